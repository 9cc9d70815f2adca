"""The live rate as it is shown: by `status`, on the dashboard and in the plot of a log."""

_MOST_LUCK = 1.15  # of the capacity


def live_rate(recent_rate: float | None, recent_error_rate: float | None, capacity: float | None) -> float | None:
    """From what the receiver, the transmitter and the channel each know. None while it is settling.

    In frames mode only the transmitter knows which frames were wrong. And a receiver without pilots cannot see
    the noise rise, so a rate that the present channel cannot carry is that of an earlier one.

    >>> live_rate(0.7, 0.5, 0.4), live_rate(0.7, None, 0.4), live_rate(0.0, None, 0.0)
    (0.35, None, 0.0)
    """
    if recent_rate is None:
        return None
    rate = recent_rate * (1 - (recent_error_rate or 0))
    return None if capacity is not None and round(rate, 3) > _MOST_LUCK * capacity else rate
