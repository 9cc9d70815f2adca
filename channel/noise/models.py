"""The noise models. A new one is one class here: schedules and the control socket find it by its columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

from common.errors import InputError
from common.information import capacity
from common.limits import MAX_COUNT, check_probability, check_whole

if TYPE_CHECKING:  # a command that only sends a model need not wait for NumPy
    from os import PathLike

    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from channel.noise.draws import Draws, Flips
    from channel.noise.recording import Recording

NoiseModel = Callable[["NDArray[np.int64]", "np.random.Generator"], "ArrayLike"]
"""A user's own noise: given consecutive symbol positions and a seeded generator, say which are flipped."""

PatternSource: TypeAlias = "str | PathLike[str] | ArrayLike | Recording"
PatternFormat = Literal["text", "npy", "g192", "bytes", "packed", "packed-lsb"]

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

    def after(self, symbols: int) -> "Model":
        """What takes over from this model, once it has held for so many symbols."""
        return self

    def p_after(self, symbols: int) -> float:
        """The flip rate around that point."""
        return self.p

    def beneath(self, burst: "Model") -> "Model":
        """What holds during a burst."""
        return burst


def model_from(cells: Mapping[str, Any]) -> Model:
    """The model whose columns are just those that are filled. A pattern's row holds the model on top of it too."""
    if cells.get("pattern") is not None:
        on_top = model_from({column: cells[column] for column in cells.keys() - Pattern.columns})
        return Pattern(cells["pattern"], cells.get("offset") or 0, on_top)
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

    def __init__(self, p: float) -> None:
        object.__setattr__(self, "p", check_probability("p", p))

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


@dataclass(frozen=True)
class Pattern(Model):
    """Flips the symbols that a recording marks, from its bit `offset` on, and starts over at its end.

    The flips of `on_top` are those of a second channel in series: a symbol that both flip arrives right.
    """

    recording: "Recording"
    offset: int = 0
    on_top: Model = BinarySymmetric(0)
    columns = ("pattern", "offset")

    def __post_init__(self) -> None:
        object.__setattr__(self, "offset", check_whole("offset", self.offset, 0, MAX_COUNT) % self.recording.size)

    @cached_property
    def p(self) -> float:
        return self._in_series(self.recording.marked / self.recording.size)

    def draw(self, draws: "Draws", since: int, start: int, stop: int) -> "Flips":
        marked = self.recording.bits(self.offset + start - since, stop - start)
        return marked if self.is_exact else marked ^ self.on_top.draw(draws, since, start, stop)

    @cached_property
    def is_exact(self) -> bool:
        return self.on_top == BinarySymmetric(0)

    def cells(self) -> dict[str, Any]:
        return self.on_top.cells() | {"pattern": self.recording.digest, "offset": self.offset}

    def after(self, symbols: int) -> Model:
        return replace(self, offset=self.offset + symbols)

    def p_after(self, symbols: int) -> float:
        return self._in_series(self.recording.rate_at(self.offset + symbols))

    def beneath(self, burst: Model) -> Model:
        return burst if isinstance(burst, Pattern) else replace(self, on_top=burst)

    def _in_series(self, p: float) -> float:
        return p + self.on_top.p * (1 - 2 * p)

    def __str__(self) -> str:
        words = f"a pattern of {self.recording.size:,} bits with {self.recording.marked:,} errors"
        return words if self.is_exact else f"{words}, and on top {self.on_top}"
