"""The lab simulates the code with no sockets, sets it beside the known bounds, and draws it.

See docs/lab.md.
"""

from pmlink.lab.figures.paper import reproduce
from pmlink.lab.figures.plotting import plot
from pmlink.lab.results import Result, Results
from pmlink.lab.storage.reading import read_results
from pmlink.lab.sweep import simulate
from pmlink.lab.theory.summary import FeedbackBounds, FixedLengthBounds, bounds

__all__ = [
    "FeedbackBounds",
    "FixedLengthBounds",
    "Result",
    "Results",
    "bounds",
    "plot",
    "read_results",
    "reproduce",
    "simulate",
]
