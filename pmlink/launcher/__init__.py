"""Start the three processes together, and leave none behind."""
