"""Each subcommand of `pmlink` has a file here, which only reads its flags and calls the library."""
