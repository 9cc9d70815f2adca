"""The medium that flips symbols by simulated or recorded noise.

A timeline says which noise model holds at which position. It begins as the schedule that the user gave, and control
requests edit it from the present position on. The flips depend only on the seed, the timeline and a symbol's position,
so a run repeats however its symbols are cut into rounds. A burst that is given in seconds is the one thing that looks
at a clock, and it is written into the timeline as positions when it ends.

A job that wants reliabilities meets the same timeline through a demodulator. See `channel.noise.demodulator`.
"""

import math
from collections import deque
from itertools import pairwise

import numpy as np

from channel.medium import Arrival
from channel.noise.averages import Averages
from channel.noise.demodulator import Demodulator, capacity_under
from channel.noise.draws import STRETCH, Flips
from channel.noise.flips import Noise
from channel.noise.models import BinarySymmetric, Flipped, Model, NoiseModel, Pattern
from channel.noise.timeline import MOST_CHANGES, Change, Timeline
from channel.settings import ChannelSettings
from channel.soft_refusals import PATTERN, refusal_of_setup
from common.code.soft.reliabilities import Reliabilities
from common.errors import InputError
from common.information import capacity
from common.link.core import NEVER
from common.link.reporting.status import GAUSSIAN, ChannelStatus

# The measured p covers the last 32 marks, which are at least 64 symbols apart, so it rests on 2,000 symbols or more.
_METER_STRETCH, _METER_MARKS = 64, 32


class SimulatedMedium:
    """A `Medium` that answers at once, with the flips that its timeline calls for.

    Attributes:
        timeline: The noise models, past and future, by position.
        edits: A count that rises whenever the timeline changes, so that a saved copy can be kept up to date.
        deadline: The clock reading at which a burst that was given in seconds ends, or `NEVER`.
        position: The position after the furthest symbol that has crossed.
        symbols: The number of the job's symbols that have crossed.
        flips: The number of those that were flipped.
        is_soft: Whether the latest job wants reliabilities.
    """

    is_holding = False

    def __init__(self, settings: ChannelSettings, own_model: NoiseModel | None) -> None:
        self._seed, self._own_model = settings.seed, own_model
        self.timeline = Timeline(BinarySymmetric(settings.p), settings.schedule)
        self.edits = 0
        self.deadline = NEVER
        self._after_burst: Timeline | None = None
        self._changed_by_hand = self._forgot = self.is_soft = False
        self._has_flipped_by_hand = False
        self._refusal_of_setup = refusal_of_setup(settings, has_own_model=own_model is not None)
        self._patterns_end = -1, 0.0  # After so many edits, no pattern plays from this position on.
        self._reset()

    @property
    def soft_refusal(self) -> str | None:
        """Why the noise has no reliabilities, for the present job or the next, or None if it has."""
        if self._patterns_end[0] != self.edits:  # A long log is searched only once, since every round asks.
            timelines = filter(None, (self.timeline, self._after_burst))
            self._patterns_end = self.edits, max(map(_end_of_patterns, timelines))
        has_pattern = self._patterns_end[1] > (self.position if self._changed_by_hand else 0)
        return self._refusal_of_setup or (PATTERN if has_pattern else None)

    def _reset(self) -> None:
        self._noise = Noise(self._seed, self._own_model)
        self._demodulator = Demodulator(self._seed)
        self.position = self.symbols = self.flips = 0
        self._averages = Averages()
        self._marks = deque([(0, 0)], _METER_MARKS)
        self._in_force: tuple[Change, int | None] | None = None
        self._arrivals: list[Arrival] = []

    def begin_job(self, *, soft: bool = False) -> None:
        """Count positions from 0 again. A schedule starts over, but noise that was set by hand stays."""
        if self._changed_by_hand and self.position:
            self.timeline = self._from_zero(self.timeline)
            self._after_burst = self._after_burst and self._from_zero(self._after_burst)
            self._forgot = False
            self.edits += 1
        self.edits += self._has_flipped_by_hand and soft != self.is_soft  # Each kind saves a flip in its own way.
        self.is_soft = soft
        self._reset()

    def end_job(self) -> None:
        """Do nothing, since the noise of a job that is over can still be saved."""

    def send(self, symbols: bytes, *, size: int, position: int, now: float) -> None:
        """Flip a round's symbols, and keep them for the next `poll`."""
        flips, reliabilities = 0, None
        if size and self.is_soft:
            wrong, reliabilities = self.demodulate(position, size)
            flips = int.from_bytes(np.packbits(wrong).tobytes())
        elif size:
            flips = self.flips_for(position, size)
        # The bits that pad the last byte meet no noise, so they are cleared: nothing slips past in them.
        padding = -size % 8
        noisy = int.from_bytes(symbols) >> padding << padding ^ flips
        self._arrivals.append(Arrival(noisy.to_bytes(len(symbols)), reliabilities))

    def probe(self, now: float) -> None:
        """Answer at the next `poll`, since simulated noise takes no time."""
        self._arrivals.append(Arrival(b""))

    def take_pace(self, pace: float | None) -> bool:
        """Leave the pace to the state machine."""
        return False

    def poll(self, now: float) -> list[Arrival]:
        """End a burst whose time is up, and return the answers to all the rounds that were sent since the last call."""
        if now >= self.deadline:
            self.end_burst()
        arrivals, self._arrivals = self._arrivals, []
        return arrivals

    def flips_for(self, position: int, count: int) -> int:
        """Draw and count the flips of `count` symbols, and return them as the packed bits of one number."""
        parts, end = [], position + count
        if position < self.position:  # Later rounds have overtaken this one.
            self._in_force = None
        while position < end:
            parts.append(self._draw(position, min(end, position - position % STRETCH + STRETCH)))
            position += len(parts[-1])
        flips = int.from_bytes(np.packbits(parts[0] if len(parts) == 1 else np.concatenate(parts)).tobytes())
        self._count(end=end, symbols=count, flips=flips.bit_count())
        return flips

    def demodulate(self, position: int, count: int) -> tuple[Flips, Reliabilities]:
        """Draw and count the soft decisions of `count` symbols: which bits are wrong, and how sure each one is."""
        parts, end = [], position + count
        while position < end:
            stop = min(end, position - position % STRETCH + STRETCH)
            part = self._demodulator.take(self.timeline.between(position, stop), position, stop)
            self._averages.add_sums(symbols=stop - position, sum_p=part.sum_p, sum_capacity=part.sum_capacity)
            parts.append(part)
            position = stop
        self._count(end=end, symbols=count, flips=sum(part.flips for part in parts))
        return np.concatenate([part.wrong for part in parts]), np.concatenate([part.reliabilities for part in parts])

    def capacity_under(self, model: Model) -> float:
        """Return the capacity that the present job has under a model: the Gaussian channel's, if the job is soft."""
        return capacity_under(model) if self.is_soft else model.capacity

    def history(self) -> list[Change]:
        """Return the whole timeline, for saving.

        Raises:
            InputError: Its beginning has been dropped to save memory.
        """
        if self._forgot or len(self.timeline.changes) > MOST_CHANGES:
            raise InputError("the channel has had too many changes to keep them all")
        if self._has_flipped_by_hand and not self.is_soft:  # Every release can read what a hard job saves.
            return [Change(symbol, model.for_hard_decisions()) for symbol, model, _ in self.timeline.changes]
        return self.timeline.changes

    def play(self, changes: list[Change]) -> None:
        """Replace the future with a schedule, whose positions count from the present one."""
        self.end_burst()
        self.timeline.play(changes, self.position)
        self._edited()

    def change(self, model: Model, length: int | None = None, until: float | None = None) -> None:
        """Change the noise from now on: for good, for `length` symbols, or until the clock shows `until`."""
        self._has_flipped_by_hand |= isinstance(model, Flipped)
        if length is not None:
            for timeline in filter(None, (self.timeline, self._after_burst)):
                timeline.burst(self.position, model, length)
        else:
            self.end_burst()
            if until is not None:
                future = self.timeline.from_on(self.position)
                self._after_burst, self.deadline = Timeline(future[0].model, future), until
                model = future[0].model.beneath(model)
            self.timeline.replace_from([Change(self.position, model)])
        self._edited()

    def end_burst(self) -> None:
        """End a burst that was given in seconds. From here on it is a matter of positions, like any other."""
        if self._after_burst is not None:
            self.timeline.replace_from(self._after_burst.from_on(self.position))
            self._after_burst, self.deadline = None, NEVER
            self._edited()

    def status(self) -> ChannelStatus:
        """Return the noise that is in force, and what the job has met so far."""
        since, model, _ = self.timeline.at(self.position)[0]
        p = model.p_after(self.position - since)
        present = capacity_under(model) if self.is_soft else capacity(p)
        mean_p, mean_capacity = self._averages.means() or (p, present)
        old_symbols, old_flips = self._marks[0]
        status = ChannelStatus(
            p=p,
            model=str(model) + ("" if self._own_model is None else ", with a model of the user's own"),
            capacity=present,
            symbols=self.symbols,
            flips=self.flips,
            position=self.position,
            measured_p=(self.flips - old_flips) / (self.symbols - old_symbols) if self.symbols else None,
            mean_p=mean_p,
            mean_capacity=mean_capacity,
        )
        if self.is_soft:
            # A pattern may be waiting for the next job, and it stands for no Gaussian channel.
            status |= ChannelStatus(capacity=present if model.states else None, capacity_of=GAUSSIAN)
        return status

    def _count(self, *, end: int, symbols: int, flips: int) -> None:
        self.position = max(self.position, end)
        self.symbols += symbols
        self.flips += flips
        if self.symbols - self._marks[-1][0] >= _METER_STRETCH:
            self._marks.append((self.symbols, self.flips))

    def _draw(self, start: int, stop: int) -> Flips:
        """Return the flips between two positions of one stretch, across any changes of model there."""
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
        # A measured log changes p every few symbols, so its steps are drawn all at once.
        models, counts = [change.model for change in changes], [end - begin for begin, end in pairwise(edges)]
        self._averages.add_steps(models, counts)
        return self._noise.steps([model.p for model in models], counts, start)

    def _edited(self) -> None:
        self._forgot |= self.timeline.forget_before(self.position)
        self._in_force, self._changed_by_hand = None, True
        self.edits += 1

    def _from_zero(self, timeline: Timeline) -> Timeline:
        """Return the future of a timeline, moved so that the present position becomes 0."""
        future = timeline.from_on(self.position)
        return Timeline(future[0].model, (Change(symbol - self.position, model) for symbol, model, _ in future))


def _end_of_patterns(timeline: Timeline) -> float:
    """Return the position from which a timeline plays no pattern, which is infinite if it ends with one."""
    end = math.inf
    for symbol, model, _ in reversed(timeline.changes):
        if type(model) is Pattern:
            return end
        end = symbol
    return 0
