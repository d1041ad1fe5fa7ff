"""One module for each subcommand of `pollux`."""
