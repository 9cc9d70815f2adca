"""What goes into a round and when it is sent: lanes, pilots, retries and the window."""
