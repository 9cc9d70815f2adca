"""How many pilots go into a round: known zeros, from which the receiver learns p."""

from common.wire.packets import Echo

# Until the receiver has spoken. It needs a rough p before it can take any frame's symbols.
_FIRST_PILOTS, _FIRST_SPACING = 192, 64


class Pilots:
    """As many as the last echo asked for."""

    def __init__(self) -> None:
        self._asked = 0

    def advise(self, echo: Echo) -> None:
        self._asked = echo.pilots

    def most(self, budget: int) -> int:
        """How many symbols of the next round to keep free."""
        return min(self._asked, budget)

    def take(self, payload: int, budget: int) -> int:
        return self.most(budget)


class SparsePilots(Pilots):
    """Sparse rounds differ much in size, so while frames flow the receiver asks for one pilot in so many symbols."""

    def __init__(self, budget: int) -> None:
        super().__init__()
        self._spacing, self._owed = _FIRST_SPACING, float(min(_FIRST_PILOTS, budget))

    def advise(self, echo: Echo) -> None:
        self._asked, self._spacing = (echo.pilots, 0) if echo.design_p is None else (0, echo.pilots)

    def most(self, budget: int) -> int:
        return self._due(budget, budget)

    def take(self, payload: int, budget: int) -> int:
        size = payload + self.most(budget)
        pilots = self._due(size, budget)
        if self._spacing:
            self._owed = max(self._owed + size / self._spacing - pilots, 0.0)
        return pilots

    def _due(self, size: int, budget: int) -> int:
        return min(int(self._owed + size / self._spacing) if self._spacing else self._asked, budget)
