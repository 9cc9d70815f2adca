"""The two ways in which a receiver may hear a channel: as bits alone, or as bits with reliabilities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel.simulated_medium import SimulatedMedium
from common.code.soft.layout import RELIABILITY_BITS
from common.gaussian import gaussian_capacity
from common.information import capacity

Noise = NDArray[Any]
"""What some consecutive symbols meet. It does not depend on what they are, since every channel here is symmetric.

Under hard decisions each entry is a `bool`, which is true for a flip. Under soft decisions it is a `uint8` that holds
`wrong << 4 | reliability`.
"""


@dataclass(frozen=True)
class Decisions:
    """One way of hearing a channel.

    Attributes:
        name: The value of the setting `decisions`.
        capacity: Gives the bits that a symbol can carry, from the rate p at which hard decisions are wrong.
        capacity_name: What a plot calls that capacity where the channel is known to be Gaussian.
        needs_reliabilities: Whether the noise must say how sure each symbol is. A recording of errors cannot.
        noise_type: The type of one entry of `Noise`.
        draw: Takes the noise of so many symbols from the link's medium. It is given a position and a count.
        count_wrong: Tells how many bits some noise makes wrong.
    """

    name: str
    capacity: Callable[[float], float]
    capacity_name: str
    needs_reliabilities: bool
    noise_type: type[np.generic]
    draw: Callable[[SimulatedMedium, int, int], Noise]
    count_wrong: Callable[[Noise], int]

    def no_noise(self) -> Noise:
        """Return the noise of no symbols."""
        return np.zeros(0, self.noise_type)


def _draw_flips(medium: SimulatedMedium, position: int, count: int) -> Noise:
    packed = medium.flips_for(position, count).to_bytes((count + 7) // 8)
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count).view(bool)


def _draw_soft(medium: SimulatedMedium, position: int, count: int) -> Noise:
    wrong, reliabilities = medium.demodulate(position, count)
    return wrong.astype(np.uint8) << RELIABILITY_BITS | reliabilities


HARD = Decisions(
    name="hard",
    capacity=capacity,
    capacity_name="capacity of hard decisions",
    needs_reliabilities=False,
    noise_type=np.bool_,
    draw=_draw_flips,
    count_wrong=lambda noise: int(np.count_nonzero(noise)),
)
SOFT = Decisions(
    name="soft",
    capacity=gaussian_capacity,
    capacity_name="capacity of the Gaussian channel",
    needs_reliabilities=True,
    noise_type=np.uint8,
    draw=_draw_soft,
    count_wrong=lambda noise: int(np.count_nonzero(noise >> RELIABILITY_BITS)),
)
DECISIONS = (HARD.name, SOFT.name)
