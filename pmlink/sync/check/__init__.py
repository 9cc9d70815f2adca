"""`pmlink check` runs real processes, with a relay between them that watches and spoils packets. See docs/check.md."""
