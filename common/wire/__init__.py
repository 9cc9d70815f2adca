"""What crosses the sockets, byte for byte. See docs/wire.md."""
