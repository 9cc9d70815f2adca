"""Draw the flips. They are a function of the seed and the position, never of timing or of packet sizes."""

import numpy as np

from channel.noise.draws import OWN_DRAWS, STRETCH, Draws
from channel.noise.draws import Flips as Flips
from channel.noise.models import Model, NoiseModel
from common.errors import LinkError


class Noise:
    """The flips of one job.

    Args:
        seed: The seed of all its randomness.
        own_model: A user's function, whose flips are added to those of every model.
    """

    def __init__(self, seed: int, own_model: NoiseModel | None = None) -> None:
        self._draws, self._own_model = Draws(seed), own_model
        self._key: tuple[int, Model] | None = None
        self._start, self._flips = 0, np.zeros(0, bool)  # These were drawn ahead, for the model in `_key`.
        self._own_stretch, self._own = -1, np.zeros(STRETCH, bool)

    def take(self, model: Model, position: int, count: int, since: int = 0, until: int | None = None) -> Flips:
        """Return `count` flips from `position` on, under a model that holds from `since` up to `until`.

        Raises:
            LinkError: The user's own model did not return one truth value for each position.
        """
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
        """Return the flips of many steps of independent noise, which must lie within one stretch.

        From `position` on, `counts[i]` symbols have the flip rate `levels[i]`. The result is what `take` would give
        step by step, but it is much quicker for a log with a reading every few symbols.
        """
        p = np.repeat(levels, counts)
        return self._with_own(self._draws.uniform(position, position + len(p)) < p, position)

    def _with_own(self, flips: Flips, position: int) -> Flips:
        """Add the flips of the user's own model, which is asked for a whole stretch at a time."""
        if self._own_model is None:
            return flips
        stretch, offset = divmod(position, STRETCH)
        if self._own_stretch != stretch:
            self._own_stretch, self._own = stretch, self._own_flips(self._own_model, stretch)
        return flips ^ self._own[offset : offset + len(flips)]

    def _own_flips(self, model: NoiseModel, stretch: int) -> Flips:
        positions = np.arange(stretch * STRETCH, (stretch + 1) * STRETCH)
        flips = np.asarray(model(positions, self._draws.generator(OWN_DRAWS, stretch)))
        if flips.shape != positions.shape or not np.isin(flips, (0, 1)).all():
            raise LinkError("a noise model must return one true or false for each position that it is given")
        return flips.astype(bool)
