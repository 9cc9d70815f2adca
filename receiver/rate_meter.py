"""The recent rate, for someone who is watching."""

from collections import deque

_SPACING, _WINDOW = 0.1, 5.0  # seconds
_LEAST_MARKS = 5  # bits come in lumps, so a slow link needs a longer window


class RateMeter:
    def __init__(self) -> None:
        self._marks: deque[tuple[float, int, int]] = deque()

    def delivered(self, now: float, bits: int, symbols: int) -> None:
        """Both counts are running totals."""
        if not self._marks or now - self._marks[-1][0] >= _SPACING:
            self._marks.append((now, bits, symbols))
            while len(self._marks) > _LEAST_MARKS and now - self._marks[0][0] > _WINDOW:
                self._marks.popleft()

    def rate(self) -> float | None:
        if len(self._marks) < 2:
            return None
        (_, first_bits, first_symbols), (_, bits, symbols) = self._marks[0], self._marks[-1]
        return (bits - first_bits) / (symbols - first_symbols) if symbols > first_symbols else None
