"""These are the paper's groups (section II-C), and the arithmetic of their weights."""

import math
from dataclasses import dataclass, replace


@dataclass(slots=True)
class Range:
    """A range is the paper's G = (d, n_start, N, δ): N messages at distance d from the first k symbols.

    Their indexes run from n_start on, and `size` is N. Their posterior δ would underflow (0.05^250 is 0), so we keep
    its exponent: δ is proportional to r^exponent.
    """

    d: int
    n_start: int
    size: int
    exponent: int

    def split(self, first_size: int) -> tuple["Range", "Range"]:
        """Return the two parts of section III: G⁽¹⁾ with the first `first_size` messages, and G⁽²⁾ with the rest."""
        rest = replace(self, n_start=self.n_start + first_size, size=self.size - first_size)
        return replace(self, size=first_size), rest

    def holds(self, d: int, index: int) -> bool:
        """Return whether the message at this distance and index is in the group."""
        return d == self.d and 0 <= index - self.n_start < self.size


class Powers:
    """This is a table of r^n, made by repeated products. Each is fraction × 2^exponent, so that none underflows."""

    def __init__(self, r: float) -> None:
        self.r = r
        self._table = [(1.0, 0)]

    def times(self, value: float, n: int) -> float:
        """Return value × r^n."""
        fraction, exponent = self._power(n)
        return math.ldexp(value * fraction, exponent)

    def over(self, value: float, n: int) -> float:
        """Return value ÷ r^n."""
        fraction, exponent = self._power(n)
        return math.ldexp(value / fraction, -exponent)

    def _power(self, n: int) -> tuple[float, int]:
        """Return the fraction and the exponent of r^n, and extend the table if it is too short."""
        while len(self._table) <= n:
            fraction, exponent = self._table[-1]
            fraction, shift = math.frexp(fraction * self.r)
            self._table.append((fraction, exponent + shift))
        return self._table[n]
