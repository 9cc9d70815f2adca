"""Read what `--log` has written. See docs/log.md."""
