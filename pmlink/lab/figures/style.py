"""Tell curves apart by colour and marker."""

from typing import Any

# These are Okabe and Ito's colours, for colour-blind readers. The markers tell curves apart in black and white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "oxs+^vD*"
NEUTRAL = "#444444"


def colour(i: int) -> str:
    return _COLOURS[i % len(_COLOURS)]


def curve_style(i: int) -> dict[str, Any]:
    """Return Matplotlib's keywords for the curve of this index."""
    return {"color": colour(i), "marker": _MARKERS[i % len(_MARKERS)], "markerfacecolor": "none"}
