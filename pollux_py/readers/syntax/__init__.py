"""Text, TOML, CSV, units and expressions, whichever file they stand in."""
