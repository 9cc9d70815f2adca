"""The noise as a job meets it: the timeline, the changes made to it by hand, and the counts."""

from collections import deque
from itertools import pairwise
from typing import Any

import numpy as np

from channel.noise.averages import Averages
from channel.noise.draws import STRETCH, Flips
from channel.noise.flips import Noise
from channel.noise.models import BinarySymmetric, Model, NoiseModel
from channel.noise.timeline import MOST_CHANGES, Change, Timeline
from channel.settings import ChannelSettings
from common.errors import InputError
from common.information import capacity
from common.link.core import NEVER

_METER_STRETCH, _METER_MARKS = 64, 32


class Medium:
    def __init__(self, settings: ChannelSettings, own_model: NoiseModel | None) -> None:
        self._seed, self._own_model = settings.seed, own_model
        self.timeline = Timeline(BinarySymmetric(settings.p), settings.schedule)
        self.edits = 0  # rises whenever the timeline does not stay as it was
        self.burst_until = NEVER
        self._after_burst: Timeline | None = None
        self._changed_by_hand = self._forgot = False
        self._reset()

    def _reset(self) -> None:
        self._noise = Noise(self._seed, self._own_model)
        self.position = self.symbols = self.flips = 0
        self._averages = Averages()
        self._marks = deque([(0, 0)], _METER_MARKS)
        self._in_force: tuple[Change, int | None] | None = None

    def begin_job(self) -> None:
        """Positions count from 0 again. A schedule starts over; noise that was set by hand stays."""
        if self._changed_by_hand and self.position:
            self.timeline = self._from_zero(self.timeline)
            self._after_burst = self._after_burst and self._from_zero(self._after_burst)
            self._forgot = False
            self.edits += 1
        self._reset()

    def flips_for(self, position: int, count: int) -> int:
        """The flips of the next symbols, as the packed bits of one number."""
        parts, end = [], position + count
        if position < self.position:  # a round that later ones have overtaken
            self._in_force = None
        while position < end:
            parts.append(self._draw(position, min(end, position - position % STRETCH + STRETCH)))
            position += len(parts[-1])
        flips = int.from_bytes(np.packbits(parts[0] if len(parts) == 1 else np.concatenate(parts)).tobytes())
        self.position = max(self.position, end)
        self.symbols += count
        self.flips += flips.bit_count()
        if self.symbols - self._marks[-1][0] >= _METER_STRETCH:
            self._marks.append((self.symbols, self.flips))
        return flips

    def history(self) -> list[Change]:
        if self._forgot or len(self.timeline.changes) > MOST_CHANGES:
            raise InputError("the channel has had too many changes to keep them all")
        return self.timeline.changes

    def play(self, changes: list[Change]) -> None:
        self.end_burst()
        self.timeline.play(changes, self.position)
        self._edited()

    def change(self, model: Model, length: int | None = None, until: float | None = None) -> None:
        """For good, or as a burst: for `length` symbols, or until the clock shows `until`."""
        if length is not None:
            for timeline in filter(None, (self.timeline, self._after_burst)):
                timeline.burst(self.position, model, length)
        else:
            self.end_burst()
            if until is not None:
                future = self.timeline.from_on(self.position)
                self._after_burst, self.burst_until = Timeline(future[0].model, future), until
                model = future[0].model.beneath(model)
            self.timeline.replace_from([Change(self.position, model)])
        self._edited()

    def end_burst(self) -> None:
        """End a burst that was given in seconds. From here on it is a matter of positions, like any other."""
        if self._after_burst is not None:
            self.timeline.replace_from(self._after_burst.from_on(self.position))
            self._after_burst, self.burst_until = None, NEVER
            self._edited()

    def status(self) -> dict[str, Any]:
        since, model, _ = self.timeline.at(self.position)[0]
        p = model.p_after(self.position - since)
        mean_p, mean_capacity = self._averages.means(p)
        old_symbols, old_flips = self._marks[0]
        return {
            "p": p,
            "model": str(model) + ("" if self._own_model is None else ", with a model of the user's own"),
            "capacity": capacity(p),
            "symbols": self.symbols,
            "flips": self.flips,
            "position": self.position,
            "measured_p": (self.flips - old_flips) / (self.symbols - old_symbols) if self.symbols else None,
            "mean_p": mean_p,
            "mean_capacity": mean_capacity,
        }

    def _draw(self, start: int, stop: int) -> Flips:
        if self._in_force is None or (self._in_force[1] is not None and start >= self._in_force[1]):
            self._in_force = self.timeline.at(start)
        change, until = self._in_force
        if until is None or until >= stop:
            flips = self._noise.take(change.model, start, stop - start, change.symbol, until)
            self._averages.add(change, start, flips)
            return flips
        changes = self.timeline.between(start, stop)
        edges = [start, *(change.symbol for change in changes[1:]), stop]
        if any(type(change.model) is not BinarySymmetric for change in changes):
            return np.concatenate([self._draw(*part) for part in pairwise(edges)])
        models, counts = [change.model for change in changes], [end - begin for begin, end in pairwise(edges)]
        self._averages.add_steps(models, counts)
        return self._noise.steps([model.p for model in models], counts, start)

    def _edited(self) -> None:
        self._forgot |= self.timeline.forget_before(self.position)
        self._in_force, self._changed_by_hand = None, True
        self.edits += 1

    def _from_zero(self, timeline: Timeline) -> Timeline:
        future = timeline.from_on(self.position)
        return Timeline(future[0].model, (Change(symbol - self.position, model) for symbol, model, _ in future))
