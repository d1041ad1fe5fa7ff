"""Radiation between surfaces of revolution. Nothing here knows of a case."""
