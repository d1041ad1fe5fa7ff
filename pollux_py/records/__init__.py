"""What a run hands back: its increments and its result."""
