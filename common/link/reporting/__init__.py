"""What a process tells about itself: its events, its status, and the log that records both."""
