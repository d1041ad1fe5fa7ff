"""The version of Pollux."""

__version__ = "0.2.0"
