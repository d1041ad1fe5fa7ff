"""The keys of process.toml."""
