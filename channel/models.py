"""The noise models."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from common.information import capacity
from common.limits import check_probability

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class BinarySymmetric:
    """Each symbol is flipped with probability p, independently of all others."""

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", check_probability("p", self.p))

    @cached_property
    def capacity(self) -> float:
        return capacity(self.p)

    def __str__(self) -> str:
        return f"p = {self.p:g}"


@dataclass(frozen=True)
class GilbertElliott:
    """Flips with probability `good` or `bad`, by a hidden state that starts good.

    After each symbol the good state turns bad with probability `enter`, and the bad one good with `leave`.

    >>> GilbertElliott(good=0.0, bad=0.5, enter=0.01, leave=0.03).p
    0.125
    """

    good: float
    bad: float
    enter: float
    leave: float

    def __post_init__(self) -> None:
        for name in ("good", "bad", "enter", "leave"):
            object.__setattr__(self, name, check_probability(name, getattr(self, name)))

    @cached_property
    def p(self) -> float:
        """The flip rate in the long run."""
        bad_share = self.enter / (self.enter + self.leave) if self.enter else 0.0
        return self.good + (self.bad - self.good) * bad_share

    @cached_property
    def capacity(self) -> float:
        """That of a memoryless channel with the same flip rate, which is what this code can reach."""
        return capacity(self.p)

    def __str__(self) -> str:
        return f"Gilbert–Elliott: good {self.good:g}, bad {self.bad:g}, enter {self.enter:g}, leave {self.leave:g}"


Model = BinarySymmetric | GilbertElliott

NoiseModel = Callable[["NDArray[np.int64]", "np.random.Generator"], "ArrayLike"]
"""A user's own noise: given consecutive symbol positions and a seeded generator, say which are flipped."""
