"""The random numbers behind the noise, which depend only on the seed and on the symbol's position."""

import numpy as np
from numpy.typing import NDArray

Flips = NDArray[np.bool_]
"""One value for each of some consecutive symbols, which is true where the symbol is flipped."""

# This many symbols are drawn at a time. Each stretch has its own generator, so any position can be drawn at once.
STRETCH = 1 << 16
# A channel that restarts late in a job walks a Markov chain only from this many stretches back, to start quickly.
_MOST_STRETCHES_CAUGHT_UP = 512
# Each purpose has its own stream of random numbers. These numbers are part of every seeded transcript.
_FLIP_DRAWS, _STATE_DRAWS, OWN_DRAWS, _GAUSSIAN_DRAWS = 2, 3, 4, 24


class Draws:
    """The random numbers that the noise models draw from. Each request must lie within one stretch of symbols."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._uniform_stretch, self._uniform = -1, np.empty(STRETCH)
        self._normal_stretch, self._normal = -1, np.zeros(0)
        # These are the parameters of the last chain, the next stretch, and the state at that stretch's start.
        self._chain: tuple[object, int, bool] = None, 0, False

    def generator(self, purpose: int, stretch: int) -> np.random.Generator:
        """Return a new generator for one purpose and one stretch. The same arguments give the same numbers."""
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(purpose, stretch)))

    def uniform(self, start: int, stop: int) -> NDArray[np.float64]:
        """Return a uniform number in [0, 1) for each position from `start` up to `stop`, valid until the next call."""
        stretch, offset = divmod(start, STRETCH)
        if self._uniform_stretch != stretch:
            self.generator(_FLIP_DRAWS, stretch).random(out=self._uniform)
            self._uniform_stretch = stretch
        return self._uniform[offset : offset + stop - start]

    def normal(self, start: int, stop: int) -> NDArray[np.float64]:
        """Return a standard normal number for each position from `start` up to `stop`."""
        stretch, offset = divmod(start, STRETCH)
        if self._normal_stretch != stretch:
            self._normal = self.generator(_GAUSSIAN_DRAWS, stretch).standard_normal(STRETCH)
            self._normal_stretch = stretch
        return self._normal[offset : offset + stop - start]

    def markov_chain(self, enter: float, leave: float, since: int, start: int, stop: int) -> Flips:
        """Return the states of a two-state Markov chain, which are true where it is in its bad state.

        Args:
            enter: The probability that the good state turns bad after a symbol.
            leave: The probability that the bad state turns good.
            since: The position at which the chain started, in its good state.
            start: The first position that is wanted.
            stop: The position after the last that is wanted.
        """
        stretch, offset = divmod(start, STRETCH)
        chain, first, bad = self._chain
        if chain != (enter, leave, since) or first > stretch:
            first, bad = since // STRETCH, False
        for current in range(min(max(first, stretch - _MOST_STRETCHES_CAUGHT_UP), stretch), stretch + 1):
            draws = self.generator(_STATE_DRAWS, current).random(STRETCH)
            states = _walk(enter, leave, bad, draws, skip=max(since - current * STRETCH, 0))
            bad = bool(states[-1])
        self._chain = (enter, leave, since), stretch + 1, bad
        return states[offset : offset + stop - start]


def _walk(enter: float, leave: float, bad: bool, draws: NDArray[np.float64], skip: int) -> Flips:
    """Return the chain's state before each draw and after the last. It stands still for the first `skip` draws.

    A draw either sets the state, whatever it was, or keeps it, or swaps it. So a state is that of the last
    draw that set it, swapped once for each swap since.
    """
    from_good, from_bad = draws < enter, draws < 1 - leave
    from_good[:skip], from_bad[:skip] = False, True
    sets = np.concatenate(([True], from_good == from_bad))
    values = np.concatenate(([bad], from_good))
    swaps = np.concatenate(([0], np.cumsum(from_good & ~from_bad)))
    last_set = np.maximum.accumulate(np.where(sets, np.arange(len(sets)), 0))
    states: Flips = values[last_set] ^ ((swaps - swaps[last_set]) % 2 == 1)
    return states
