"""Each setting is declared once, as a field of a `Settings` class: its type, its flag, and its default.

    lanes: Annotated[int | None, Whole("N", "The most frames in flight.", 1, MAX_LANES, topic=Topic.FLOW)] = None

The flag holds the check, the help and the help's heading. The commands and the launcher derive the rest.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Annotated, Any, Self, get_args

from common.errors import InputError
from common.limits import MAX_SECONDS, MAX_SEED, MIN_TIMEOUT, check_number, check_whole, parse_choice
from common.numerals import parse_number, parse_whole

_SWITCH_WORDS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0", ""), False),
}


class Topic(StrEnum):
    """These are the headings under which `--help` lists flags, in this order."""

    JOB = "The job"
    NOISE = "The noise"
    CODE = "The code"
    PAPER = "Variants of the paper's scheme"
    FLOW = "Speed and faults"
    MEASURED = "Noise from a file"
    MODEM = "A real modem"
    EFFORT = "Trials and workers"
    WATCHING = "Results and records"
    DASHBOARD = "The dashboard"
    OTHER = "Options"
    NETWORK = "Addresses and keys"


class Flag:
    """Describes one setting's flag, and reads its values. This base class takes text as it is.

    Args:
        metavar: What stands for the value in the help.
        help: The flag's help.
        names: Flags to use in place of the one that the field's name makes.
        label: What messages call the setting, in place of the field's name.
        topic: The heading under which the help lists the flag.
    """

    choices: tuple[str, ...] = ()

    def __init__(
        self,
        metavar: str,
        help: str,
        *,
        names: tuple[str, ...] = (),
        label: str | None = None,
        topic: Topic = Topic.OTHER,
    ) -> None:
        self.metavar, self.help, self.names, self.label, self.topic = metavar, help, names, label, topic

    def read(self, name: str, value: Any, typed_as: str | None = None) -> Any:
        """Return a checked value that is plain enough for JSON to carry to a child process.

        Args:
            name: The field's name.
            value: A Python value, or text.
            typed_as: The flag that the text came from, for messages.

        Raises:
            InputError: The value will not do.
        """
        label = self.label or name.replace("_", " ")
        return self.check(label, self.parse(typed_as or label, value) if isinstance(value, str) else value)

    def parse(self, name: str, text: str) -> Any:
        """Turn text into a value, or raise an `InputError` that calls the setting `name`."""
        return text

    def check(self, name: str, value: Any) -> Any:
        """Return a value in its plain form, or raise an `InputError` that calls the setting `name`."""
        return value


class Switch(Flag):
    """A flag that takes no value, for a setting that is on or off."""

    def __init__(self, help: str, *, topic: Topic = Topic.OTHER) -> None:
        super().__init__("", help, topic=topic)

    def check(self, name: str, value: Any) -> bool:
        return read_switch(name, value)


def read_switch(name: str, value: object) -> bool:
    """Read a setting that is on or off. Text, as from a configuration file, counts by its meaning.

    >>> read_switch("restart", "False"), read_switch("restart", "yes"), read_switch("restart", 0)
    (False, True, False)

    Raises:
        InputError: The text means neither.
    """
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    if not isinstance(text, str):
        return bool(value)
    if (meaning := _SWITCH_WORDS.get(text.strip().lower())) is None:
        raise InputError(f"{name} must be true or false, not {text[:40]!r}")
    return meaning


class Choice(Flag):
    """A flag whose value is one of the strings of a `Literal` type, in any letter case."""

    def __init__(self, literal: Any, help: str, *, topic: Topic = Topic.OTHER) -> None:
        self.choices = get_args(literal)
        super().__init__(f"<{'|'.join(self.choices)}>", help, topic=topic)

    def check(self, name: str, value: Any) -> str:
        return parse_choice(name, value, self.choices)


class Number(Flag):
    """A flag whose value is a number from `low` to `high`, or one of `words`, such as "auto"."""

    is_whole = False

    def __init__(
        self,
        metavar: str,
        help: str,
        low: float,
        high: float,
        *words: str,
        label: str | None = None,
        topic: Topic = Topic.OTHER,
    ) -> None:
        super().__init__("|".join((metavar, *words)), help, label=label, topic=topic)
        self.low, self.high, self.choices = low, high, words

    def parse(self, name: str, text: str) -> Any:
        if text.strip().lower() in self.choices:
            return text.strip().lower()
        if self.choices and not any(map(str.isdigit, text)):
            raise InputError(f"{name} must be a number or {' or '.join(self.choices)}, not {text[:40]!r}")
        return parse_whole(name, text) if self.is_whole else parse_number(name, text, percent=self.high <= 1)

    def check(self, name: str, value: Any) -> Any:
        check: Any = check_whole if self.is_whole else check_number
        return value if isinstance(value, str) else check(name, value, self.low, self.high)


class Whole(Number):
    """A `Number` that must be whole."""

    is_whole = True


class File(Flag):
    """A flag that names a file. Its `label` says what the file is to the command."""

    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"the {name} must be a file's name, not a {type(value).__name__}")
        return os.fsdecode(value)


class OutputFile(File):
    """A flag that names a file to write. If that is a descriptor, it must be open."""

    def check(self, name: str, value: Any) -> str:
        from common.files.writing import check_descriptor  # Help starts faster without it.

        return check_descriptor(super().check(name, value))


class SideFile(OutputFile):
    """A flag that names a file which the command writes beside its job. It may be none of the command's other files."""


class Repeated(Flag):
    """A flag that may be given several times. Its value is a tuple of texts."""

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        return tuple(map(str, value if isinstance(value, Iterable) and not isinstance(value, str) else [value]))


@dataclass(frozen=True)
class Settings:
    """The base of a frozen dataclass whose fields have flags. Making one checks every value that is not None.

    Raises:
        InputError: A value will not do.
    """

    def __post_init__(self) -> None:
        for name, flag, _ in self.flags():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, flag.read(name, value))

    @classmethod
    def flags(cls) -> Iterator[tuple[str, Flag, Any]]:
        """Yield the name, the flag and the default of each field that has a flag."""
        return ((field.name, flag, field.default) for field in fields(cls) if (flag := flag_in(field.type)))

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """Make the settings from those of the given values that belong to this class, and ignore the others."""
        return cls(**{field.name: given[field.name] for field in fields(cls) if field.name in given})


def flag_in(annotation: Any) -> Flag | None:
    """Return the flag in an `Annotated` type, or None if it has none."""
    return next((each for each in getattr(annotation, "__metadata__", ()) if isinstance(each, Flag)), None)


def flag_name(name: str) -> str:
    """Return the command-line flag of a field, such as --design-p for `design_p`."""
    return f"--{name.replace('_', '-')}"


# Several processes have the settings below.
_SEED_HELP = "The seed of all that is random. The same seed and flags give the same run. Default: a new one."
_TIMEOUT_HELP = "Give up after S seconds in which the link makes no progress. Default: 60 under run, else never."
SEED = Whole("N", _SEED_HELP, 0, MAX_SEED, label="the seed", topic=Topic.JOB)
Timeout = Annotated[
    float | None, Number("S", _TIMEOUT_HELP, MIN_TIMEOUT, MAX_SECONDS, label="the timeout", topic=Topic.FLOW)
]
Capture = Annotated[
    str | None,
    SideFile("FILE", "Record every round of symbols, for pmlink replay.", label="capture", topic=Topic.WATCHING),
]
Log = Annotated[
    str | None,
    SideFile(
        "FILE",
        "Add the events and the status to this JSON Lines file, for pmlink plot.",
        label="log",
        topic=Topic.WATCHING,
    ),
]
Faults = Annotated[
    Sequence[str],
    Repeated(
        "SPEC",
        "Spoil whole packets on purpose, as in feedback:drop=0.05; pmlink fault --help lists the kinds. Repeatable.",
        names=("--fault",),
        topic=Topic.FLOW,
    ),
]
