"""Draw the flips. They are a function of the seed and the position, never of timing or of packet sizes."""

import numpy as np
from numpy.typing import NDArray

from channel.models import Model, NoiseModel
from common.errors import LinkError

Flips = NDArray[np.bool_]

STRETCH = 1 << 16  # symbols drawn at a time, each stretch from a generator of its own
_MOST_STRETCHES_CAUGHT_UP = 512
_FLIP_DRAWS, _STATE_DRAWS, _OWN_DRAWS = 2, 3, 4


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


class Noise:
    """The noise of one job."""

    def __init__(self, seed: int, own_model: NoiseModel | None = None) -> None:
        self._draws, self._own_model = Draws(seed), own_model
        self._key: tuple[int, Model] | None = None
        self._start, self._flips = 0, np.zeros(0, bool)  # drawn ahead, under that key
        self._own_stretch, self._own = -1, np.zeros(STRETCH, bool)

    def take(self, model: Model, position: int, count: int, since: int = 0, until: int | None = None) -> Flips:
        """`count` flips from `position` on, under a model that holds from `since` to `until`."""
        if self._key != (since, model) or not 0 <= position - self._start < len(self._flips):
            stop = min(position - position % STRETCH + STRETCH, until or position + STRETCH)
            flips = self._with_own(model.draw(self._draws, since, position, stop), position)
            self._key, self._start, self._flips = (since, model), position, flips
        parts = [self._flips[position - self._start :][:count]]
        while count := count - len(parts[-1]):
            position += len(parts[-1])
            parts.append(self.take(model, position, min(count, STRETCH - position % STRETCH), since, until))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def steps(self, levels: list[float], counts: list[int], position: int) -> Flips:
        """Many steps of independent flips within one stretch: as `take` gives them one by one, but at once."""
        p = np.repeat(levels, counts)
        return self._with_own(self._draws.uniform(position, position + len(p)) < p, position)

    def _with_own(self, flips: Flips, position: int) -> Flips:
        if self._own_model is None:
            return flips
        stretch, offset = divmod(position, STRETCH)
        if self._own_stretch != stretch:
            self._own_stretch, self._own = stretch, self._own_flips(self._own_model, stretch)
        return flips ^ self._own[offset : offset + len(flips)]

    def _own_flips(self, model: NoiseModel, stretch: int) -> Flips:
        positions = np.arange(stretch * STRETCH, (stretch + 1) * STRETCH)
        flips = np.asarray(model(positions, self._draws.generator(_OWN_DRAWS, stretch)))
        if flips.shape != positions.shape or not np.isin(flips, (0, 1)).all():
            raise LinkError("a noise model must return one true or false for each position that it is given")
        return flips.astype(bool)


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
