"""The keys of geometry.toml, and the drawings and point lists that it names."""
