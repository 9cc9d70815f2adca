"""The requests that steer a channel, and its answers. See docs/wire.md.

Each request is a class that knows its `operation` on the wire. The sender turns it into `arguments`, and the channel
turns those back with `read_request`, which checks every value, since anybody may have sent them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from channel.files.rows import COLUMNS, change_from
from channel.noise.models import Model
from channel.settings import LEAST_BURST_SECONDS, check_pace
from common.errors import InputError, LinkError
from common.limits import MAX_COUNT, MAX_SECONDS, check_number, check_whole
from common.wire.control import Fields

Rows = Sequence[Sequence[Any]]
"""A schedule's rows, as `channel.files.rows` makes and checks them."""

MOST_STEPS = 1_000_000  # Whoever wants more rounds than this wants to resume.


@dataclass(frozen=True, kw_only=True)
class ChannelRequest:
    """One thing that a channel is asked to do."""

    operation: ClassVar[str]

    def arguments(self) -> Fields:
        """Return the request's arguments as they go on the wire."""
        return vars(self)


@dataclass(frozen=True, kw_only=True)
class ChangeNoise(ChannelRequest):
    """Apply `model` from now on, or as a burst that lasts for some `symbols` or `seconds`."""

    operation = "noise"
    model: Model
    symbols: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.symbols is not None:
            object.__setattr__(self, "symbols", check_whole("a burst's length", self.symbols, 1, MAX_COUNT))
        if self.seconds is not None:
            seconds = check_number("a burst's seconds", self.seconds, LEAST_BURST_SECONDS, MAX_SECONDS)
            object.__setattr__(self, "seconds", seconds)
            if self.symbols is not None:
                raise InputError("give a burst's symbols or its seconds, not both")

    def arguments(self) -> Fields:
        is_burst = self.symbols is not None or self.seconds is not None
        return self.model.cells() | ({"symbols": self.symbols, "seconds": self.seconds} if is_burst else {})


@dataclass(frozen=True, kw_only=True)
class PlayRows(ChannelRequest):
    """Play a short schedule, with its positions counted from now."""

    operation = "play"
    rows: Rows


@dataclass(frozen=True, kw_only=True)
class UploadStep(ChannelRequest):
    """One step in sending a long schedule. The sender picks the `token`, and numbers each `part` from 0."""

    token: int
    part: int


@dataclass(frozen=True, kw_only=True)
class UploadData(UploadStep):
    """Add a piece of a pattern's stored form to an upload. `last` marks the pattern's last piece."""

    operation = "upload"
    data: bytes
    last: bool = False

    def arguments(self) -> Fields:
        return {name: value for name, value in vars(self).items() if value is not False}


@dataclass(frozen=True, kw_only=True)
class UploadRows(UploadStep):
    """Add rows to an upload. They may name the patterns that it has brought."""

    operation = "upload"
    rows: Rows


@dataclass(frozen=True, kw_only=True)
class PlayUpload(UploadStep):
    """End an upload and play it, with its positions counted from now."""

    operation = "play"


@dataclass(frozen=True, kw_only=True)
class GetSchedule(ChannelRequest):
    """Ask for a page of the present job's noise, from row `start` on. With no `start`, ask for all of it."""

    operation = "schedule"
    start: int | None

    def arguments(self) -> Fields:
        return {} if self.start is None else vars(self)


@dataclass(frozen=True, kw_only=True)
class GetPattern(ChannelRequest):
    """Ask for a piece of the stored form of the pattern with this `digest`, from byte `start` on."""

    operation = "pattern"
    digest: str
    start: int


@dataclass(frozen=True, kw_only=True)
class SetPace(ChannelRequest):
    """Let at most `pace` symbols cross in a second. None lifts the limit."""

    operation = "pace"
    pace: float | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "pace", check_pace(self.pace))


@dataclass(frozen=True, kw_only=True)
class SetPaused(ChannelRequest):
    """Hold the next round in the channel, or stop holding it."""

    operation = "pause"
    paused: bool


@dataclass(frozen=True, kw_only=True)
class Step(ChannelRequest):
    """Let some `rounds` through, and then pause."""

    operation = "step"
    rounds: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "rounds", check_whole("rounds", self.rounds, 1, MOST_STEPS))


def read_request(operation: str, arguments: Fields) -> ChannelRequest | None:
    """Return the request that came as this operation and these arguments, or None if it is not one of this module's.

    Raises:
        InputError: An argument is missing, of the wrong type, or out of range.
    """
    match operation:
        case "noise":
            cells = {**arguments, "symbol": 0, "length": None}
            model = change_from([cells.get(column) for column in COLUMNS]).model
            return ChangeNoise(model=model, symbols=arguments.get("symbols"), seconds=arguments.get("seconds"))
        case "play" if "token" in arguments:
            return PlayUpload(token=_count(arguments, "token"), part=_count(arguments, "part"))
        case "play":
            return PlayRows(rows=_rows(arguments))
        case "upload":
            token, part = _count(arguments, "token"), _count(arguments, "part")
            if "rows" in arguments:
                return UploadRows(token=token, part=part, rows=_rows(arguments))
            if isinstance(data := arguments.get("data"), bytes) and data:
                return UploadData(token=token, part=part, data=data, last=bool(arguments.get("last")))
            raise InputError("a part of an upload holds rows or data")
        case "schedule":
            return GetSchedule(start=_count(arguments, "start") if "start" in arguments else None)
        case "pattern":
            if not isinstance(digest := arguments.get("digest"), str):
                raise InputError("the channel holds no such pattern")
            return GetPattern(digest=digest, start=_count(arguments, "start"))
        case "pace":
            return SetPace(pace=arguments.get("pace"))
        case "pause":
            if not isinstance(paused := arguments.get("paused"), bool):
                raise InputError("paused must be true or false")
            return SetPaused(paused=paused)
        case "step":
            return Step(rounds=arguments.get("rounds", 1))
    return None


def _count(arguments: Fields, name: str) -> int:
    return check_whole(name, arguments.get(name), 0, MAX_COUNT)


def _rows(arguments: Fields) -> Rows:
    """Return the list of rows. Its rows are checked later, against the patterns that they may name."""
    return rows if isinstance(rows := arguments.get("rows"), list | tuple) else []


@dataclass(frozen=True, kw_only=True)
class ChannelAnswer:
    """The result of a request. A field that is None is left off the wire."""

    _wire_types: ClassVar[Mapping[str, type | tuple[type, ...]]]

    def as_dict(self) -> dict[str, Any]:
        """Return the result as it goes on the wire."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @classmethod
    def read(cls, result: Fields) -> Self:
        """Read a result from the wire. Keys that a later release may add are ignored.

        Raises:
            LinkError: A value is missing or of the wrong type.
        """
        for name, kind in cls._wire_types.items():
            if not isinstance(result.get(name), kind):
                raise LinkError(f"the channel's answer has no valid {name!r}")
        return cls(**{name: result.get(name) for name in cls._wire_types})


@dataclass(frozen=True, kw_only=True)
class Applied(ChannelAnswer):
    """A change was made, and holds from the symbol at position `symbol` on."""

    _wire_types: ClassVar = {"symbol": int}
    symbol: int


@dataclass(frozen=True, kw_only=True)
class SchedulePage(ChannelAnswer):
    """Some of the `total` rows of a job's noise.

    `edits` rises with each change, so pages with the same count belong together. An answer that holds all the rows at
    once, as the first release's does, has neither number.
    """

    _wire_types: ClassVar = {"rows": list, "total": (int, type(None)), "edits": (int, type(None))}
    rows: Rows
    total: int | None = None
    edits: int | None = None


@dataclass(frozen=True, kw_only=True)
class PatternPiece(ChannelAnswer):
    """A piece of a pattern's stored form. It is empty past the end."""

    _wire_types: ClassVar = {"data": bytes}
    data: bytes
