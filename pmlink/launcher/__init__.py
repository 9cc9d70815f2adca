"""The launcher starts the three processes together, and leaves none behind."""
