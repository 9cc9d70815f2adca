"""What the ends say of their frames, read so that a missing or wrongly typed value is merely absent."""

from typing import Any, NamedTuple, Self

from common.link.reporting.record import Fraction, fits
from pmlink.control import Control

_LONGEST_TEXT = 60


class Fields:
    """A map from a peer. It is false if the peer did not answer, or gave no map."""

    def __init__(self, given: object = None) -> None:
        self._given = given if isinstance(given, dict) else {}

    def __bool__(self) -> bool:
        return bool(self._given)

    def number(self, key: str, kind: Any = float) -> float | None:
        return float(self._given[key]) if fits(self._given.get(key), kind) else None

    def count(self, key: str) -> int | None:
        return self._given[key] if fits(self._given.get(key), int) else None

    def fraction(self, key: str) -> float | None:
        return self.number(key, Fraction)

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


class Mirrors(NamedTuple):
    """Each end's account of its frames: see `common.link.inspection`."""

    transmitter: Fields = Fields()
    receiver: Fields = Fields()

    @classmethod
    def read(cls, control: Control) -> Self:
        answers = control.frames()
        ours, theirs = (Fields(answers.get(role)) for role in cls._fields)
        number = ours.part("ended").count("number")
        if theirs and number not in (None, theirs.part("ended").count("number")):
            theirs = Fields(control.ask(["receiver"], "frame", lenient=True, ended=number)["receiver"])
        return cls(ours, theirs)

    @property
    def round(self) -> int | None:
        """None unless both were read in the same round of the shown cohort. Only then can they be compared."""
        number = self.transmitter.count("round")
        return number if number == self.receiver.count("round") else None

    @property
    def parted(self) -> bool:
        return self.round is not None and self.transmitter.text("digest") != self.receiver.text("digest")
