"""Draw the flips. They are a function of the seed and the position, never of timing or of packet sizes."""

import numpy as np
from numpy.typing import NDArray

from channel.models import BinarySymmetric, GilbertElliott, NoiseModel
from channel.timeline import Change
from common.errors import LinkError

Flips = NDArray[np.bool_]

STRETCH = 1 << 16  # symbols drawn at a time, each stretch from a generator of its own
_MOST_STRETCHES_CAUGHT_UP = 512
_FLIP_DRAWS, _STATE_DRAWS, _OWN_DRAWS = 2, 3, 4


class Noise:
    """The noise of one job."""

    def __init__(self, seed: int, own_model: NoiseModel | None = None) -> None:
        self._seed, self._own_model = seed, own_model
        self._key: tuple[int, Change] | None = None
        self._flips: Flips = np.zeros(0, bool)
        self._uniform_stretch, self._uniform = -1, np.zeros(0)
        self._own: Flips = np.zeros(STRETCH, bool)
        self._state: tuple[Change, int, bool] | None = None  # was this chain bad at the start of this stretch?

    def flips(self, change: Change, position: int, count: int) -> Flips:
        """Up to `count` flips from `position` on, under `change`: fewer at the end of a stretch."""
        stretch, offset = divmod(position, STRETCH)
        if self._key != (stretch, change):
            self._key, self._flips = (stretch, change), self._draw(change, stretch)
        return self._flips[offset : offset + count]

    def _draw(self, change: Change, stretch: int) -> Flips:
        if self._uniform_stretch != stretch:
            self._uniform_stretch, self._uniform = (stretch, self._generator(_FLIP_DRAWS, stretch).random(STRETCH))
            if self._own_model is not None:
                self._own = self._own_flips(self._own_model, stretch)
        model = change.model
        if isinstance(model, BinarySymmetric):
            flips = self._uniform < model.p
        else:
            flips = self._uniform < np.where(self._bad_states(change, model, stretch), model.bad, model.good)
        return flips ^ self._own

    def _own_flips(self, model: NoiseModel, stretch: int) -> Flips:
        positions = np.arange(stretch * STRETCH, (stretch + 1) * STRETCH)
        flips = np.asarray(model(positions, self._generator(_OWN_DRAWS, stretch)))
        if flips.shape != positions.shape or not np.isin(flips, (0, 1)).all():
            raise LinkError("a noise model must return one true or false for each position that it is given")
        return flips.astype(bool)

    def _bad_states(self, change: Change, model: GilbertElliott, stretch: int) -> Flips:
        first, bad = change.symbol // STRETCH, False
        if self._state is not None and self._state[0] == change and self._state[1] <= stretch:
            _, first, bad = self._state
        # A channel that restarts late in a job does not walk the whole chain again.
        for current in range(min(max(first, stretch - _MOST_STRETCHES_CAUGHT_UP), stretch), stretch + 1):
            draws = self._generator(_STATE_DRAWS, current).random(STRETCH)
            states = _walk(model, bad, draws, skip=max(change.symbol - current * STRETCH, 0))
            bad = bool(states[-1])
        self._state = change, stretch + 1, bad
        return states[:-1]

    def _generator(self, purpose: int, stretch: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(purpose, stretch)))


def _walk(model: GilbertElliott, bad: bool, draws: NDArray[np.float64], skip: int) -> Flips:
    """The state before each draw and after the last. The chain stands still for the first `skip`.

    A draw either sets the state, whatever it was, or keeps it, or swaps it. So a state is that of the last
    draw that set it, swapped once for each swap since.
    """
    from_good, from_bad = draws < model.enter, draws < 1 - model.leave
    from_good[:skip], from_bad[:skip] = False, True
    sets = np.concatenate(([True], from_good == from_bad))
    values = np.concatenate(([bad], from_good))
    swaps = np.concatenate(([0], np.cumsum(from_good & ~from_bad)))
    last_set = np.maximum.accumulate(np.where(sets, np.arange(len(sets)), 0))
    states: Flips = values[last_set] ^ ((swaps - swaps[last_set]) % 2 == 1)
    return states
