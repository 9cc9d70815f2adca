"""The demodulator for simulated noise, which gives each symbol of a soft job a bit and a reliability.

Each model's p stands for a Gaussian channel: see `common.gaussian`. The demodulator knows the p in force at every
symbol, and so also the state of Gilbert–Elliott noise. Only the model `Flipped` takes it by surprise.

A symbol's Gaussian draw depends only on the seed and on its position. So a run repeats however its symbols are cut
into rounds, and a change of the noise moves no other draw.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.noise.draws import STRETCH, Draws, Flips
from channel.noise.models import BinarySymmetric, Flipped, Model
from channel.noise.timeline import Change
from common.code.soft.reliabilities import Reliabilities
from common.gaussian import Floats, amplitude_of, capacities_at, demodulate

# A pattern can be played while a soft job is silent. The job is refused then, but some of its rounds may still wait.
_ERASING = ((1.0, 0.5),)


class Demodulated(NamedTuple):
    """What some consecutive symbols met.

    Attributes:
        wrong: For each symbol, whether the demodulator's bit is wrong.
        reliabilities: How sure the demodulator is of each.
        flips: The number of symbols that the noise flipped. Above p = 1/2 the demodulator turns those right again.
        sum_p: The sum over the symbols of the p in force.
        sum_capacity: The sum over the symbols of the Gaussian channel's capacity.
    """

    wrong: Flips
    reliabilities: Reliabilities
    flips: int
    sum_p: float
    sum_capacity: float


def capacity_under(model: Model) -> float:
    """Return the Gaussian channel's capacity under a model, as the mean over its states in the long run."""
    return sum(share * float(capacities_at(amplitude_of(p))) for share, p in model.states)


class Demodulator:
    """Makes the soft decisions of one job, from the seed of all its randomness."""

    def __init__(self, seed: int) -> None:
        self._draws = Draws(seed)
        # A model's states are worked out for a whole stretch at a time, because a Markov chain must be walked.
        self._states_of: tuple[Change, int] | None = None
        self._states = np.zeros(0, np.uint8)

    def take(self, changes: list[Change], start: int, stop: int) -> Demodulated:
        """Demodulate the positions from `start` up to `stop`, which lie within one stretch, under these changes."""
        p, counts, surprises = self._runs(changes, start, stop)
        amplitudes = np.array([amplitude_of(each) for each in p.tolist()])
        by_symbol = float(amplitudes[0]) if len(p) == 1 else np.repeat(amplitudes, counts)
        wrong, reliabilities = demodulate(by_symbol, self._draws.normal(start, stop))
        flips = wrong if amplitudes.min() >= 0 else wrong ^ (by_symbol < 0)
        sum_p = float((p * counts).sum())
        for surprise in surprises:
            wrong[surprise] = flips[surprise] = True
            sum_p += float((1 - np.repeat(p, counts)[surprise]).sum())
        return Demodulated(
            wrong=wrong,
            reliabilities=reliabilities,
            flips=int(np.count_nonzero(flips)),
            sum_p=sum_p,
            sum_capacity=float((capacities_at(amplitudes) * counts).sum()),
        )

    def _runs(self, changes: list[Change], start: int, stop: int) -> tuple[Floats, NDArray[np.int64], list[slice]]:
        """Cut the positions into runs that the demodulator takes to have one p each.

        Returns:
            Each run's p, each run's length, and the stretches that are flipped by surprise, counted from `start`.
        """
        surprises: list[slice] = []
        levels: list[float] = []
        counts: list[int] = []
        edges = pairwise([start, *(change.symbol for change in changes[1:]), stop])
        for change, (begin, end) in zip(changes, edges, strict=True):
            if type(model := change.model) is BinarySymmetric:  # A long log has only these, and they must be quick.
                levels.append(model.p)
                counts.append(end - begin)
                continue
            if isinstance(model, Flipped):
                surprises.append(slice(begin - start, end - start))
            states = self._states_between(change, begin, end)
            firsts = np.flatnonzero(np.concatenate(([True], states[1:] != states[:-1])))
            levels += np.array([p for _, p in model.states or _ERASING])[states[firsts]].tolist()
            counts += np.diff(firsts, append=len(states)).tolist()
        return np.array(levels, float), np.array(counts), surprises

    def _states_between(self, change: Change, start: int, stop: int) -> NDArray[np.uint8]:
        first = start - start % STRETCH
        if self._states_of != (change, first):
            self._states = change.model.draw_states(self._draws, change.symbol, first, first + STRETCH)
            self._states_of = change, first
        return self._states[start - first : stop - first]
