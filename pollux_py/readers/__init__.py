"""From TOML, CSV and DXF files to a validated case. Units and expressions end here."""
