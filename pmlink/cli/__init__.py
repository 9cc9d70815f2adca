"""The `pmlink` command: a file for each subcommand, each a thin shell over the library."""
