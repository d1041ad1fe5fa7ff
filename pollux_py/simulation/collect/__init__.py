"""From the increments of a run to its result."""
