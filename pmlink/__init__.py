"""Posterior matching over a binary symmetric channel with feedback."""
