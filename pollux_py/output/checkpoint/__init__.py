"""A run's progress on disk, from which it can be resumed."""
