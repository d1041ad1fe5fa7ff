"""The workpiece's equations for one increment, and their solution."""
