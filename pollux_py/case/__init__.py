"""The validated case, in mm, N, MPa, s and K. Nothing here reads a file."""
