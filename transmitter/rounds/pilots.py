"""How many pilots go into a round. Pilots are zeros that both ends know, so the receiver can count their flips."""

from typing import Protocol

from common.wire.packets import Echo

# The receiver needs a rough p before it can hear any frame's symbols. So until it has spoken, the first round gets
# this many pilots, and every round one for each so many symbols.
_FIRST_PILOTS = 192
_FIRST_SPACING = 64


class Pilots(Protocol):
    """A session first reserves room for pilots, then fills the rest of the round, and then takes the pilots."""

    def follow(self, echo: Echo) -> None:
        """Take what an echo asks for."""

    def reserved(self, budget: int) -> int:
        """Return how many symbols of the next round to keep free for pilots."""

    def take(self, payload: int, budget: int) -> int:
        """Return how many pilots to add to a round that holds `payload` other symbols."""


class CountedPilots:
    """Each round gets as many pilots as the last echo asked for."""

    def __init__(self) -> None:
        self._count = 0

    def follow(self, echo: Echo) -> None:
        self._count = echo.pilots

    def reserved(self, budget: int) -> int:
        return min(self._count, budget)

    def take(self, payload: int, budget: int) -> int:
        return self.reserved(budget)


class SpacedPilots:
    """Each round gets one pilot for so many symbols, which suits rounds that differ much in size.

    An echo with a design p gives that spacing. An echo without one gives a count, for a round of pilots alone.
    """

    def __init__(self, budget: int) -> None:
        self._count, self._spacing = 0, _FIRST_SPACING
        self._owed = float(min(_FIRST_PILOTS, budget))  # Small rounds earn fractions of a pilot, which add up here.

    def follow(self, echo: Echo) -> None:
        self._count, self._spacing = (echo.pilots, 0) if echo.design_p is None else (0, echo.pilots)

    def reserved(self, budget: int) -> int:
        return self._due(size=budget, budget=budget)

    def take(self, payload: int, budget: int) -> int:
        size = payload + self.reserved(budget)
        pilots = self._due(size=size, budget=budget)
        if self._spacing:
            self._owed = max(self._owed + size / self._spacing - pilots, 0.0)
        return pilots

    def _due(self, size: int, budget: int) -> int:
        return min(int(self._owed + size / self._spacing) if self._spacing else self._count, budget)
