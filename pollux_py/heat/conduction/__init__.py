"""Finite-volume conduction on layered grids. Nothing here knows of a case."""
