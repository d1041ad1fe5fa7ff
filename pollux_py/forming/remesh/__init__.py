"""When the workpiece needs a new mesh, and how it is made."""
