"""The channel: noise models, pacing, control, and its process."""
