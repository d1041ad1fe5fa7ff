"""One module for each calculator of `pollux life`."""
