"""The noise models. A new one is one class here: schedules and the control socket find it by its columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from common.errors import InputError
from common.information import capacity
from common.limits import check_probability

if TYPE_CHECKING:  # a command that only sends a model need not wait for NumPy
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from channel.noise import Draws, Flips

NoiseModel = Callable[["NDArray[np.int64]", "np.random.Generator"], "ArrayLike"]
"""A user's own noise: given consecutive symbol positions and a seeded generator, say which are flipped."""

MODELS: dict[frozenset[str], type["Model"]] = {}


@dataclass(frozen=True)
class Model(ABC):
    columns: ClassVar[tuple[str, ...]]  # of its row in a schedule, one for each field
    if TYPE_CHECKING:

        @property
        def p(self) -> float:
            """The flip rate in the long run."""

    def __init_subclass__(cls) -> None:
        if MODELS.setdefault(frozenset(cls.columns), cls) is not cls:
            raise TypeError(f"{cls.__name__} needs columns of its own, or it would be saved as another model")

    @abstractmethod
    def draw(self, draws: "Draws", since: int, start: int, stop: int) -> "Flips":
        """The flips from `start` to `stop`, within one stretch of `draws`. The model has held from `since` on."""

    @cached_property
    def capacity(self) -> float:
        """That of a memoryless channel with the same flip rate, which is what this code can reach."""
        return capacity(self.p)

    def cells(self) -> dict[str, Any]:
        return {column: getattr(self, field.name) for column, field in zip(self.columns, fields(self), strict=True)}


def model_from(cells: Mapping[str, Any]) -> Model:
    """The model whose columns are just those that are filled."""
    filled = frozenset(column for column, cell in cells.items() if cell is not None)
    if (kind := MODELS.get(filled)) is None:
        nearest = min(MODELS.values(), key=lambda kind: (len(filled - set(kind.columns)), len(kind.columns)))
        raise InputError(f"this kind of noise needs all of {', '.join(nearest.columns)}, and no more")
    return kind(*(cells[column] for column in kind.columns))


@dataclass(frozen=True)
class BinarySymmetric(Model):
    """Each symbol is flipped with probability p, independently of all others."""

    p: float
    columns = ("p",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", check_probability("p", self.p))

    def draw(self, draws: "Draws", since: int, start: int, stop: int) -> "Flips":
        return draws.uniform(start, stop) < self.p

    def __str__(self) -> str:
        return f"p = {self.p:g}"


@dataclass(frozen=True)
class GilbertElliott(Model):
    """Flips with probability `good` or `bad`, by a hidden state that starts good.

    After each symbol the good state turns bad with probability `enter`, and the bad one good with `leave`.

    >>> GilbertElliott(good=0.0, bad=0.5, enter=0.01, leave=0.03).p
    0.125
    """

    good: float
    bad: float
    enter: float
    leave: float
    columns = ("p", "bad", "enter", "leave")

    def __post_init__(self) -> None:
        for name in ("good", "bad", "enter", "leave"):
            object.__setattr__(self, name, check_probability(name, getattr(self, name)))

    @cached_property
    def p(self) -> float:
        bad_share = self.enter / (self.enter + self.leave) if self.enter else 0.0
        return self.good + (self.bad - self.good) * bad_share

    def draw(self, draws: "Draws", since: int, start: int, stop: int) -> "Flips":
        uniform, is_bad = draws.uniform(start, stop), draws.markov_chain(self.enter, self.leave, since, start, stop)
        return (uniform < self.bad) & is_bad | (uniform < self.good) & ~is_bad

    def __str__(self) -> str:
        return f"Gilbert–Elliott: good {self.good:g}, bad {self.bad:g}, enter {self.enter:g}, leave {self.leave:g}"
