"""A run's results, read back from its folder, and the two files that are written only for that."""
