"""Checks on a whole case: what cannot be forged, and what its author may not mean."""
