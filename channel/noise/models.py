"""The noise models. To add one, add a class here: schedules and the control socket find it by its columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

from common.errors import InputError
from common.information import capacity
from common.limits import MAX_COUNT, check_probability, check_whole

if TYPE_CHECKING:  # A command that only sends a model need not wait for NumPy.
    from os import PathLike

    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from channel.noise.draws import Draws, Flips
    from channel.noise.recording import Recording

NoiseModel = Callable[["NDArray[np.int64]", "np.random.Generator"], "ArrayLike"]
"""A user's own noise is given consecutive symbol positions and a seeded generator, and says which are flipped."""

PatternSource: TypeAlias = "str | PathLike[str] | ArrayLike | Recording"
PatternFormat = Literal["text", "npy", "g192", "bytes", "int16", "int32", "float32", "packed", "packed-lsb"]

MODELS: dict[frozenset[str], type["Model"]] = {}
"""Every kind of model, under the set of its columns. A subclass of `Model` enters itself."""


@dataclass(frozen=True)
class Model(ABC):
    """A rule that says which symbols are flipped. It has no state, so the same draws always give the same flips."""

    columns: ClassVar[tuple[str, ...]]  # These are the model's columns in a schedule, one for each field.
    if TYPE_CHECKING:

        @property
        def p(self) -> float:
            """The flip rate in the long run."""

    def __init_subclass__(cls) -> None:
        if MODELS.setdefault(frozenset(cls.columns), cls) is not cls:
            raise TypeError(f"{cls.__name__} needs columns of its own, or it would be saved as another model")

    @abstractmethod
    def draw(self, draws: "Draws", since: int, start: int, stop: int) -> "Flips":
        """Return the flips of the positions from `start` up to `stop`, which lie within one stretch.

        Args:
            draws: The job's random numbers.
            since: The position from which this model has held.
            start: The first position that is wanted.
            stop: The position after the last that is wanted.
        """

    @cached_property
    def capacity(self) -> float:
        """The capacity of a memoryless channel with the same flip rate, which is what this code can reach."""
        return capacity(self.p)

    @property
    def states(self) -> tuple[tuple[float, float], ...]:
        """The model's states, each as its share of the symbols in the long run and its flip probability.

        A demodulator makes its reliabilities from these. A model that has none cannot serve soft decisions.
        """
        return ()

    def draw_states(self, draws: "Draws", since: int, start: int, stop: int) -> "NDArray[np.uint8]":
        """Return an index into `states` for each position. The arguments are those of `draw`."""
        import numpy as np

        return np.zeros(stop - start, np.uint8)

    def for_hard_decisions(self) -> "Model":
        """Return the simplest model that flips the same symbols as this one."""
        return self

    def cells(self) -> dict[str, Any]:
        """Return the model's row in a schedule, by column."""
        return {column: getattr(self, field.name) for column, field in zip(self.columns, fields(self), strict=True)}

    def after(self, symbols: int) -> "Model":
        """Return the model that carries on from this one, once it has held for so many symbols."""
        return self

    def p_after(self, symbols: int) -> float:
        """Return the flip rate around the point at which this model has held for so many symbols."""
        return self.p

    def beneath(self, burst: "Model") -> "Model":
        """Return the model that holds while a burst lies on top of this one. Most models simply give way."""
        return Flipped(self) if isinstance(burst, Flipped) else burst


def model_from(cells: Mapping[str, Any]) -> Model:
    """Return the model whose columns are just those that are filled. A pattern's row holds the model on top of it too.

    Raises:
        InputError: No model has these columns, or a value is out of range.
    """
    if cells.get("pattern") is not None:
        on_top = model_from({column: cells[column] for column in cells.keys() - Pattern.columns})
        return Pattern(cells["pattern"], cells.get("offset") or 0, on_top)
    if cells.get("flip") is not None:
        believed = model_from({column: cells[column] for column in cells.keys() - Flipped.columns})
        return Flipped(believed) if check_whole("flip", cells["flip"], 0, 1) else believed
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

    @property
    def states(self) -> tuple[tuple[float, float], ...]:
        return ((1.0, self.p),)

    def __str__(self) -> str:
        return f"p = {self.p:g}"


@dataclass(frozen=True)
class GilbertElliott(Model):
    """Symbols are flipped with probability `good` or `bad`, by a hidden state that starts good.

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
        """The flip rate in the long run, with each state weighted by its stationary probability."""
        return self.good + (self.bad - self.good) * self._bad_share

    @property
    def _bad_share(self) -> float:
        return self.enter / (self.enter + self.leave) if self.enter else 0.0

    @property
    def states(self) -> tuple[tuple[float, float], ...]:
        return (1 - self._bad_share, self.good), (self._bad_share, self.bad)

    def draw_states(self, draws: "Draws", since: int, start: int, stop: int) -> "NDArray[np.uint8]":
        return draws.markov_chain(self.enter, self.leave, since, start, stop).view("u1")

    def draw(self, draws: "Draws", since: int, start: int, stop: int) -> "Flips":
        uniform, is_bad = draws.uniform(start, stop), draws.markov_chain(self.enter, self.leave, since, start, stop)
        return (uniform < self.bad) & is_bad | (uniform < self.good) & ~is_bad

    def __str__(self) -> str:
        return f"Gilbert–Elliott: good {self.good:g}, bad {self.bad:g}, enter {self.enter:g}, leave {self.leave:g}"


@dataclass(frozen=True)
class Pattern(Model):
    """The symbols that a recording marks are flipped, from its bit `offset` on. It starts over at its end.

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
        """The flip rate over the whole recording, including the flips on top."""
        return self._in_series(self.recording.marked / self.recording.size)

    def draw(self, draws: "Draws", since: int, start: int, stop: int) -> "Flips":
        marked = self.recording.bits(self.offset + start - since, stop - start)
        return marked if self.is_exact else marked ^ self.on_top.draw(draws, since, start, stop)

    @cached_property
    def is_exact(self) -> bool:
        """Whether the recording is played as it is, with no flips on top."""
        return self.on_top == BinarySymmetric(0)

    def cells(self) -> dict[str, Any]:
        return self.on_top.cells() | {"pattern": self.recording.digest, "offset": self.offset}

    def after(self, symbols: int) -> Model:
        return replace(self, offset=self.offset + symbols)

    def p_after(self, symbols: int) -> float:
        return self._in_series(self.recording.rate_at(self.offset + symbols))

    def beneath(self, burst: Model) -> Model:
        return burst if isinstance(burst, Pattern) else replace(self, on_top=burst.for_hard_decisions())

    def _in_series(self, p: float) -> float:
        """Return the flip rate of a channel with rate p followed by the model on top."""
        return p + self.on_top.p * (1 - 2 * p)

    def __str__(self) -> str:
        words = f"a pattern of {self.recording.size:,} bits with {self.recording.marked:,} errors"
        return words if self.is_exact else f"{words}, and on top {self.on_top}"


@dataclass(frozen=True)
class Flipped(Model):
    """Every symbol arrives wrong, while the demodulator goes on taking the noise for `believed`.

    This is `noise flip`. To hard decisions it is p = 1, which a demodulator would know of, and would invert.
    """

    believed: Model = BinarySymmetric(1)
    columns = ("flip",)

    @property
    def p(self) -> float:
        """The flip rate, which is 1."""
        return 1.0

    def draw(self, draws: "Draws", since: int, start: int, stop: int) -> "Flips":
        return self.for_hard_decisions().draw(draws, since, start, stop)

    @property
    def states(self) -> tuple[tuple[float, float], ...]:
        return self.believed.states

    def draw_states(self, draws: "Draws", since: int, start: int, stop: int) -> "NDArray[np.uint8]":
        return self.believed.draw_states(draws, since, start, stop)

    def for_hard_decisions(self) -> Model:
        return BinarySymmetric(1)

    def cells(self) -> dict[str, Any]:
        return self.believed.cells() | {"flip": 1}

    def beneath(self, burst: Model) -> Model:
        return self.believed.beneath(burst)

    def __str__(self) -> str:
        return str(self.for_hard_decisions())
