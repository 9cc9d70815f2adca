"""The live rate as it is shown: by `status`, on the dashboard and in the plot of a log."""

# A rate over a few thousand bits can pass the capacity by chance, but not by more than this factor.
_MOST_LUCK = 1.15


def live_rate(recent_rate: float | None, recent_error_rate: float | None, capacity: float | None) -> float | None:
    """Combine what the receiver, the transmitter and the channel know. The result is None while it is settling.

    In frames mode only the transmitter knows which frames were wrong. And a receiver without pilots cannot see
    the noise rise, so a rate that the present channel cannot carry is that of an earlier one. `capacity` is None
    where no such limit is known, as under noise that comes in bursts.

    >>> live_rate(0.7, 0.5, 0.4), live_rate(0.7, None, 0.4), live_rate(0.0, None, 0.0)
    (0.35, None, 0.0)
    """
    if recent_rate is None:
        return None
    rate = recent_rate * (1 - (recent_error_rate or 0))
    return None if capacity is not None and round(rate, 3) > _MOST_LUCK * capacity else rate
