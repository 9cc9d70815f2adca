"""Every scheme's trace is laid out by these functions, so that all traces look alike and fit a terminal."""

import math
import textwrap
from collections.abc import Sequence

from common.code.bits import Bits, as_text
from common.code.frame import each_posterior
from common.code.parameters import Code
from common.code.pool import ListView

WIDTH = 79  # A line of this length fits a terminal of 80 columns.
_LEVELS_SHOWN = 5  # So many columns fit beside the labels.
_NEARLY_CERTAIN = 0.9999  # A higher posterior would be rounded to 1, so it is written as 1 minus the rest.
_NO_BREAK = "\N{NO-BREAK SPACE}"

_NEVER_COMMUNICATED = (
    "This frame never reached the communication phase: one message was always well ahead, so the later symbols only "
    "asked whether it was the true one. More noise, or a larger k, makes that rarer."
)


def paragraph(text: str, indent: int = 0) -> str:
    """Wrap a text to the trace's width, and keep formulas such as "k = 8" on one line."""
    for sign in "=−":
        text = text.replace(f" {sign} ", f"{_NO_BREAK}{sign}{_NO_BREAK}")
    margin = " " * indent
    wrapped = textwrap.fill(text, WIDTH, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False)
    return wrapped.replace(_NO_BREAK, " ")


def table(rows: Sequence[Sequence[str]], indent: int) -> list[str]:
    """Return the lines of a table whose rows all have the same number of cells. The first column holds labels."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)
    return [(" " * indent + line).rstrip() for line in lines]


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 symbol" or "2 symbols"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def opening(code: Code, number: int, message: Bits, *, parameters: str, key: Sequence[str]) -> list[str]:
    """Return a frame's title. The first frame's is followed by the paragraphs of the `key`, which explain the trace."""
    title = paragraph(f"Frame {number}: message {as_text(message)}, k = {code.k}, {parameters}, ε = {code.epsilon:g}")
    if number > 0:
        return [title]
    goal = (
        f"The receiver must find out which of {2**code.k:,} messages was sent. It keeps each one's posterior, which is "
        "its probability after the symbols so far, and stops when one reaches 1 − ε. It echoes all that arrives, so "
        "the transmitter knows the posteriors too. A * marks the true message."
    )
    return [title, *(f"\n{paragraph(text)}" for text in (goal, *key))]


def shown_groups(view: ListView) -> list[int]:
    """Return the indices of the groups that get a column: the likeliest few, and the true message's."""
    shown = list(range(min(len(view.groups), _LEVELS_SHOWN)))
    if view.true_group is not None and view.true_group not in shown:
        shown[-1] = view.true_group
    return shown


def level_table(view: ListView, rows: Sequence[Sequence[str]], indent: int, label: str = "level") -> list[str]:
    """Return a table with a column for each of the `shown_groups`, where `rows` follow the levels and posteriors."""
    shown = shown_groups(view)
    levels = [label, *(f"{view.groups[index].disagreements} " for index in shown)]
    posteriors = ["posterior of each", *(f"{posterior_in(view, index)} " for index in shown)]
    lines = table([levels, *rows, posteriors], indent)
    if len(shown) < len(view.groups):
        lines[0] += "  ..."
    return lines


def starred(value: object, is_true: bool) -> str:
    """Write a table's cell, with the mark of the true message or a space in its place."""
    return f"{value}{'*' if is_true else ' '}"


def posterior_in(view: ListView, index: int) -> str:
    """Write the posterior of one message of a group, and never round it up to certainty."""
    each = each_posterior(view.groups[index])
    if each <= _NEARLY_CERTAIN:
        return f"{each:.4g}" if index == 0 else f"{each:.2g}"
    return _all_but(math.fsum(group.posterior for group in view.groups[1:]))


def share(own: float, other: float) -> str:
    """Write one of two probabilities that add up to 1, and round it neither to 0 nor to 1."""
    if own > _NEARLY_CERTAIN:
        return _all_but(other)
    return f"{own:.2g}" if other > _NEARLY_CERTAIN else f"{own:.4f}"


def _all_but(rest: float) -> str:
    return f"1 − {rest:.2g}" if rest else "nearly 1"


def closing(length: str, decoding: str, decoded: Bits | None, message: Bits, *, communicated: bool) -> list[str]:
    """Return a frame's last lines. They give its `length`, and its `decoding` if it ended with a message."""
    if decoded is None:
        return ["", paragraph(f"The frame ended after {length} with no message."), ""]
    is_right = bool((decoded == message).all())
    return [
        "",
        paragraph(f"Stop after {length}. {decoding}"),
        f"Decoded {as_text(decoded)}: {'right' if is_right else 'WRONG'}.",
        *([] if communicated else [paragraph(_NEVER_COMMUNICATED)]),
        "",
    ]
