"""The tables, plots and report of a study."""
