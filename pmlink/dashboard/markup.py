"""Small pieces that the panels share."""

import math

ABSENT = "–"


def figure(value: float | None, style: str = ",") -> str:
    return ABSENT if value is None else format(value, style)


def magnitude(value: float | None) -> str:
    """Return short HTML for a count or a probability, anywhere from 2^-1000 to 2^1000.

    >>> magnitude(560), magnitude(0.01234), magnitude(2.5e-9)
    ('560', '0.0123', '2.5·10<sup>−9</sup>')
    """
    if value is None or not math.isfinite(value):
        return ABSENT
    if value == 0 or 1e-3 <= value < 1e5:
        return f"{value:,.0f}" if value >= 1 else f"{value:.3g}" if value < 0.999 else f"{value:.6f}".rstrip("0")
    mantissa, _, exponent = f"{value:.1e}".partition("e")
    power = f"10<sup>{str(int(exponent)).replace('-', '−')}</sup>"
    return power if mantissa == "1.0" else f"{mantissa}·{power}"


def percent(share: float) -> str:
    return f"{100 * min(max(share, 0), 1):.2f}%"
