"""A case and its result in words."""
