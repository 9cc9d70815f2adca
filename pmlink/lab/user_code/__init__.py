"""A user's own functions: finding them, telling when they have changed, and sending them to workers."""
