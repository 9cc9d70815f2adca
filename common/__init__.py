"""What the three processes share: the code, the wire and the sockets. Internal to pmlink."""
