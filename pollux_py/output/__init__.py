"""What one run writes: its verdict, tables, fields, plots, report and checkpoints."""
