"""The flip rate and the capacity that a job has met, as means over its symbols."""

import numpy as np

from channel.noise.draws import Flips
from channel.noise.models import Model, Pattern
from channel.noise.timeline import Change
from common.information import capacity


class Averages:
    """Running means of the flip rate and of the capacity, weighted by symbols.

    A random model counts with its own p. A recorded pattern counts with the errors in the part that was played,
    one segment at a time, because that part may be unlike the rest of the recording.
    """

    def __init__(self) -> None:
        self._symbols, self._sum_p, self._sum_capacity = 0, 0.0, 0.0
        self._segment: tuple[str, int] | None = None
        self._segment_symbols = self._segment_flips = 0

    def add(self, change: Change, position: int, flips: Flips) -> None:
        """Count the symbols from `position` on, which got these `flips` while `change` was in force."""
        model, count = change.model, len(flips)
        self._symbols += count
        if type(model) is not Pattern:
            self._sum_p += model.p * count
            self._sum_capacity += model.capacity * count
        elif not model.is_exact:
            self._sum_p += (p := model.p_after(position - change.symbol)) * count
            self._sum_capacity += capacity(p) * count
        else:
            segment = model.recording.digest, model.recording.segment_at(model.offset + position - change.symbol)
            if segment != self._segment:
                self._sum_p, self._sum_capacity = self._sums()
                self._segment, self._segment_symbols, self._segment_flips = segment, 0, 0
            self._segment_symbols += count
            self._segment_flips += int(np.count_nonzero(flips))

    def add_steps(self, models: list[Model], counts: list[int]) -> None:
        """Count several steps of independent flips at once: `counts[i]` symbols under `models[i]`."""
        self._symbols += sum(counts)
        for model, count in zip(models, counts, strict=True):
            self._sum_p += model.p * count
            self._sum_capacity += model.capacity * count

    def add_sums(self, *, symbols: int, sum_p: float, sum_capacity: float) -> None:
        """Count symbols whose flip rates and capacities have been added up already."""
        self._symbols += symbols
        self._sum_p += sum_p
        self._sum_capacity += sum_capacity

    def means(self) -> tuple[float, float] | None:
        """Return the mean flip rate and the mean capacity, or None before any symbol."""
        sum_p, sum_capacity = self._sums()
        return (sum_p / self._symbols, sum_capacity / self._symbols) if self._symbols else None

    def _sums(self) -> tuple[float, float]:
        """Return the sums of p and of the capacity, including the pattern's segment that is still being played."""
        rate = self._segment_flips / max(self._segment_symbols, 1)
        return self._sum_p + self._segment_flips, self._sum_capacity + capacity(rate) * self._segment_symbols
