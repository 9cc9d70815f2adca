"""Readers of the files that describe noise: schedules, logs of signal strength, and error patterns."""
