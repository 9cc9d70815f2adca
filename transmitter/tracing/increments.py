"""A frame that is sent in increments is told one increment at a time, under hard and soft decisions alike."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Generic, TypeVar

from common.code.bits import Bits, as_text
from common.code.frame import each_posterior
from common.code.parameters import Code
from common.code.pool import History, ListView
from common.code.sparse.frame import IncrementFrame, phase_of
from common.code.sparse.increment_pool import Piece
from common.link.core import Traced
from common.link.inspection.increments import Step
from transmitter.tracing import text
from transmitter.tracing.text import counted, paragraph, starred

_INDENT = 2
_PIECES_SHOWN = 5  # The true message's piece is shown besides, wherever it is.
_SYMBOLS_SHOWN = 20  # A piece's symbols are cut off here, so that its row fits the terminal.

_KEY = (
    "Several symbols, an increment, are sent between two echoes. The receiver cannot tell the messages of a level "
    "apart, so they are simply numbered: that number is a message's rank. Both ends cut the levels into pieces of "
    "consecutive ranks. A message first sends low bits of its rank, lowest first. These free bits (x) tell it from "
    "others in its piece. It fills up the increment with the piece's signature, a pseudo-random word that tells the "
    "pieces apart. A piece's mass is the sum of its messages' posteriors.",
    "A longer increment saves round trips, but the symbols that follow once a message stands out are wasted. The slack "
    "is the number of symbols that an increment may be expected to waste.",
    "Such increments form the communication phase. While one message leads clearly, the confirmation phase only asks "
    "whether it is the true one. Counts are sometimes rounded up, so a level may have spare ranks that no message "
    "holds.",
)

_CONFIRMATION_LENGTH = "The length is what is likely to end the frame, or less while the leader may well be wrong."

SchemeStep = TypeVar("SchemeStep", bound=Step)


class IncrementTrace(ABC, Generic[SchemeStep]):
    """Tells one frame that has ended. Each kind of decision adds how its symbols are heard.

    Args:
        code: The frame's code.
        history: All that the receiver echoed for the frame.
        message: The bits that the frame carried.
    """

    level_key: ClassVar[str]  # This paragraph tells the reader what a level is under the scheme.
    length_reason: ClassVar[str]  # This tells why an increment of the communication phase has its length.

    def __init__(self, code: Code, history: History, message: Bits) -> None:
        self.code, self.history, self.message = code, history, message

    @abstractmethod
    def rebuild(self, message: Bits | None) -> tuple[IncrementFrame[Any], Iterator[SchemeStep]]:
        """Return a new frame, which is a receiver's if it has no message, and the steps of its history."""

    @abstractmethod
    def parameters(self) -> str:
        """Return the scheme's own part of the frame's title."""

    @abstractmethod
    def costs(self, step: SchemeStep) -> list[int]:
        """Return, for each symbol of an increment, how many levels a message falls if it disagrees with it."""

    @abstractmethod
    def arrival(self, step: SchemeStep, sent: Bits) -> list[str]:
        """Return the lines that show what was sent, and how it arrived."""

    def tell(self) -> Traced:
        """Return the whole story of the frame."""
        title = f"{self.parameters()}, slack = {self.code.slack:g}"
        lines = text.opening(
            self.code, self.history.number, self.message, parameters=title, key=(self.level_key, *_KEY)
        )
        sender, steps = self.rebuild(self.message)
        places, communicated, flipped = [], False, False
        for step in steps:
            assert step.sent is not None
            phase = phase_of(step.before, step.increment)
            communicated |= phase == "communication"
            flipped |= bool((step.sent != step.heard).any())
            if step.increment.number and step.before.true_group is not None:
                places.append((step.before.groups[step.before.true_group].disagreements, step.increment.true_rank))
            lines += [
                "",
                f"Increment {step.increment.number}, {phase}: {counted(len(step.heard), 'symbol')}",
                *self._why_so_long(phase),
                paragraph(_what_is_sent(step, as_text(step.sent)), _INDENT),
                *(self._pieces(step) if phase == "communication" else []),
                *self.arrival(step, step.sent),
                *_levels(sender.plan()[0]),
            ]
        listener, listeners_steps = self.rebuild(None)
        round_trips = len(list(listeners_steps))
        decoded = listener.decoded()
        length = f"{counted(len(listener.heard), 'symbol')} in {counted(round_trips, 'round trip')}"
        # The places are the true message's, so they are the winner's only if the frame is right.
        decoding = _decoding(places if decoded is not None and (decoded == self.message).all() else [])
        lines += text.closing(length, decoding, decoded, self.message, communicated=communicated)
        return Traced("\n".join(lines), communicated=communicated, flipped=flipped)

    def _why_so_long(self, phase: str) -> list[str]:
        """Say how an increment's length was chosen. The first one needs no reason, since it is just the message."""
        reason = {"communication": self.length_reason, "confirmation": _CONFIRMATION_LENGTH}.get(phase)
        return [] if reason is None else [paragraph(reason, _INDENT)]

    def _pieces(self, step: SchemeStep) -> list[str]:
        """Tabulate what the likeliest pieces and the true one send, and how far the echo makes them fall."""
        pieces, true_piece = step.increment.pieces, step.increment.true_piece
        rows = [["piece ", "level", "ranks", "mass", "sends", "falls by"]]
        first_ranks: dict[int, int] = {}
        for number, piece in enumerate(pieces):
            first = first_ranks.get(piece.group, 0)
            first_ranks[piece.group] = first + piece.size
            if number < _PIECES_SHOWN or number == true_piece:
                group = step.before.groups[piece.group]
                rows.append(
                    [
                        starred(number, number == true_piece),
                        str(group.disagreements),
                        _span(first, first + piece.size - 1),
                        f"{min(piece.size, group.size - first) * each_posterior(group):.2g}",
                        _word(piece, len(step.heard)),
                        _fall(piece, step.heard.tolist(), self.costs(step)),
                    ]
                )
        lines = text.table(rows, 2 * _INDENT)
        hidden = len(pieces) - (len(rows) - 1)
        return lines + [f"{' ' * 2 * _INDENT}(+{hidden} more)"] * (hidden > 0)


def _what_is_sent(step: Step, sent: str) -> str:
    """Say where the true message stands before an increment, and why it sends these symbols."""
    increment, view = step.increment, step.before
    if increment.number == 0:
        return "All messages are equally likely, so ours sends its own bits."
    if increment.true_piece is None or view.true_group is None:
        return "Our message fell so far that its level was dropped from the list. It is lost, and zeros are sent."
    place = f"Our message has rank {increment.true_rank} on level {view.groups[view.true_group].disagreements}"
    if increment.confirming:
        if increment.true_piece == 0:
            return f"{place}, and leads. The leader sends zeros, and all others ones."
        return f"{place}, and another leads. The leader sends zeros, and all others ones."
    free = increment.pieces[increment.true_piece].free
    parts = [f"the low bits of its rank, {sent[:free]}"] if free else []
    parts += [f"that piece's signature, {sent[free:]}"] if free < len(sent) else []
    return f"{place}, so it is in piece {increment.true_piece}. It sends {', and then '.join(parts)}."


def _span(low: int, high: int) -> str:
    return str(low) if low == high else f"{low} to {high}"


def _word(piece: Piece, length: int) -> str:
    """Write what a piece sends, with an x for each free bit."""
    shown = range(min(length, _SYMBOLS_SHOWN))
    word = "".join("x" if position < piece.free else str(piece.signature >> position & 1) for position in shown)
    return word + "..." * (length > _SYMBOLS_SHOWN)


def _fall(piece: Piece, heard: list[int], costs: list[int]) -> str:
    """Write how many levels a piece's messages fall. One of them has the free bits that arrived, and one has none."""
    if len(heard) > _SYMBOLS_SHOWN:
        return "-"  # Only the beginning of the signature is at hand.
    signed = range(piece.free, len(heard))
    least = sum(costs[position] for position in signed if piece.signature >> position & 1 != heard[position])
    return _span(least, least + sum(costs[: piece.free]))


def _levels(view: ListView) -> list[str]:
    """Tabulate the list as an increment has left it."""
    sizes = (starred(view.groups[index].size, index == view.true_group) for index in text.shown_groups(view))
    return text.level_table(view, [["messages", *sizes]], _INDENT, label="now on level")


def _decoding(places: list[tuple[int, int | None]]) -> str:
    """Say how the receiver finds the winner's bits. `places` are its level and rank before each later increment."""
    path = ", ".join(f"({level},{rank})" for level, rank in reversed(places))
    through = f", through the (level,rank) of {path}" if places else ""
    return (
        f"The receiver knows only the winner's place. It undoes the increments from last to first{through}. The place "
        "after the first increment tells which of the first k symbols were flipped."
    )
