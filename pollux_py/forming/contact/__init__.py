"""Contact and friction between the workpiece and rigid tools."""
