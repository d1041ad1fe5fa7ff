"""The workpiece's state, its surface and its nodal fields."""
