"""Send frames over a simulated channel, with the link's lists or with a baseline."""
