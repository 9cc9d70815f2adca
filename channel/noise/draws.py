"""The randomness of the noise: a function of the seed and the position."""

import numpy as np
from numpy.typing import NDArray

Flips = NDArray[np.bool_]

STRETCH = 1 << 16  # symbols drawn at a time, each stretch from a generator of its own
_MOST_STRETCHES_CAUGHT_UP = 512
_FLIP_DRAWS, _STATE_DRAWS, OWN_DRAWS = 2, 3, 4


class Draws:
    """The randomness that a model draws from. Each request lies within one stretch."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._uniform_stretch, self._uniform = -1, np.zeros(0)
        self._chain: tuple[object, int, bool] = None, 0, False  # this chain's state at the start of this stretch

    def generator(self, purpose: int, stretch: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(purpose, stretch)))

    def uniform(self, start: int, stop: int) -> NDArray[np.float64]:
        stretch, offset = divmod(start, STRETCH)
        if self._uniform_stretch != stretch:
            self._uniform_stretch, self._uniform = stretch, self.generator(_FLIP_DRAWS, stretch).random(STRETCH)
        return self._uniform[offset : offset + stop - start]

    def markov_chain(self, enter: float, leave: float, since: int, start: int, stop: int) -> Flips:
        """The states of a two-state chain that was False at `since`."""
        stretch, offset = divmod(start, STRETCH)
        chain, first, bad = self._chain
        if chain != (enter, leave, since) or first > stretch:
            first, bad = since // STRETCH, False
        # A channel that restarts late in a job does not walk the whole chain again.
        for current in range(min(max(first, stretch - _MOST_STRETCHES_CAUGHT_UP), stretch), stretch + 1):
            draws = self.generator(_STATE_DRAWS, current).random(STRETCH)
            states = _walk(enter, leave, bad, draws, skip=max(since - current * STRETCH, 0))
            bad = bool(states[-1])
        self._chain = (enter, leave, since), stretch + 1, bad
        return states[offset : offset + stop - start]


def _walk(enter: float, leave: float, bad: bool, draws: NDArray[np.float64], skip: int) -> Flips:
    """The state before each draw and after the last. The chain stands still for the first `skip`.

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
