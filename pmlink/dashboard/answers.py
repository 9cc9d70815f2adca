"""What the processes say, read so that a missing or wrongly typed value is merely absent."""

from typing import NamedTuple, Self

from pmlink.control import Control

_LONGEST_TEXT = 60
_LARGEST_NUMBER = 1e305  # this keeps NaN and infinity out, and lets a group of 2^1000 messages in


class Fields:
    """A map from a peer. It is false if the peer did not answer, or gave no map."""

    def __init__(self, given: object = None) -> None:
        self._given = given if isinstance(given, dict) else {}

    def __bool__(self) -> bool:
        return bool(self._given)

    def number(self, key: str) -> float | None:
        value = self._given.get(key)
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= _LARGEST_NUMBER:
            return None
        return float(value)

    def count(self, key: str) -> int | None:
        value = self._given.get(key)
        return value if type(value) is int and 0 <= value < 2**64 else None

    def fraction(self, key: str) -> float | None:
        value = self.number(key)
        return value if value is not None and 0 <= value <= 1 else None

    def flag(self, key: str) -> bool:
        return self._given.get(key) is True

    def text(self, key: str) -> str:
        """Still to be escaped."""
        value = self._given.get(key)
        return value[:_LONGEST_TEXT].encode(errors="replace").decode() if isinstance(value, str) else ""

    def bits(self, key: str) -> str:
        value = self._given.get(key)
        return value if isinstance(value, str) and not value.strip("01") else ""

    def part(self, key: str) -> "Fields":
        return Fields(self._given.get(key))

    def parts(self, key: str) -> list["Fields"]:
        value = self._given.get(key)
        return [Fields(item) for item in value] if isinstance(value, list) else []


class Status(NamedTuple):
    transmitter: Fields = Fields()
    channel: Fields = Fields()
    receiver: Fields = Fields()

    @classmethod
    def read(cls, control: Control) -> Self:
        answers = control.status()
        return cls(*(Fields(answers.get(role)) for role in cls._fields))

    @property
    def paused(self) -> bool:
        return self.channel.flag("paused")

    @property
    def pace(self) -> float | None:
        return self.channel.number("pace")

    def faults(self, path: str) -> Fields:
        return (self.channel if path == "forward" else self.receiver).part("faults")


class Mirrors(NamedTuple):
    """Each end's account of its frames: see `common.link.inspection`."""

    transmitter: Fields = Fields()
    receiver: Fields = Fields()

    @classmethod
    def read(cls, control: Control) -> Self:
        answers = control.frames()
        return cls(*(Fields(answers.get(role)) for role in cls._fields))

    @property
    def round(self) -> int | None:
        """None unless both were read in the same round. Only then can they be compared."""
        number = self.transmitter.count("round")
        return number if number == self.receiver.count("round") else None

    @property
    def parted(self) -> bool:
        return self.round is not None and self.transmitter.text("digest") != self.receiver.text("digest")
