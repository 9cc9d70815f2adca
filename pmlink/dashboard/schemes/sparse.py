"""A frame under sparse feedback: increments of hard decisions."""

from pmlink.dashboard.schemes.increments import IncrementView


class SparseView(IncrementView):
    """Every symbol counts alike, so a group holds the messages with one count of mismatches."""

    effect_of_mismatch = "Each mismatch with the echo takes a message down a group."
