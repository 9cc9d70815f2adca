"""`--trace` under sparse feedback: one frame, increment by increment, told for a student of the scheme."""

import math

from common.code.bits import Bits, as_text
from common.code.frame import each_posterior
from common.code.parameters import Code
from common.code.pool import History, ListView
from common.code.sparse.frame import SparseFrame, Step, phase_of, steps_of

_GROUPS_SHOWN = 6

_KEY = """\
A group is messages of equal posterior, written count×posterior of each; * marks the true message's.
Messages of one group are alike to the receiver, so a message can send the low bits of its rank in its group,
with no feedback between them. Groups are cut into pieces, and a piece's signature tells it from the others.
An increment is those bits and then the signature. Once it is echoed, each message falls one group for each
symbol that it would have sent otherwise.
Pieces are rounded up with spare ranks, which count as messages. The stop allows for them, and so may come later."""


def trace_sparse_frame(code: Code, history: History, message: Bits) -> str:
    sender, listener = (SparseFrame(code, known, history.number) for known in (message, None))
    lines = [
        f"Frame {history.number}: message {as_text(message)}, k = {code.k}, design p = {history.designs[0][1]:g}, "
        f"slack {code.slack:g}, stop when a posterior reaches 1 − {code.epsilon:g}",
        *([_KEY] if history.number == 0 else []),
    ]
    p = history.designs[0][1]
    for step in steps_of(sender, history):
        assert step.sent is not None
        listener.hear_some(step.heard, step.p, step.wary)
        symbols = "1 symbol" if len(step.heard) == 1 else f"{len(step.heard)} symbols"
        marks = "".join(" ^"[flip] for flip in (step.sent ^ step.heard).tolist())
        lines += [
            "",
            f"Increment {step.increment.number + 1}, {phase_of(step.before, step.increment)}: {symbols}",
            f"  {_why(step, as_text(step.sent))}",
            f"  sent      {as_text(step.sent)}",
            f"  received  {as_text(step.heard)}",
            *([f"  flipped   {marks.rstrip()}"] if "^" in marks else []),
            *([f"  The receiver now takes p for {step.p:g}, and all groups are weighed anew."] if step.p != p else []),
            f"  groups    {_groups(sender.plan()[0])}",
        ]
        p = step.p
    return "\n".join([*lines, "", _verdict(listener, message), ""])


def _why(step: Step, sent: str) -> str:
    increment = step.increment
    if increment.number == 0:
        return "All messages are in one group, and a message's rank is the message itself."
    if increment.true_piece is None:
        return "The true message's group was so unlikely that it was dropped. Zeros are sent."
    if increment.confirming:
        whose = "ours" if increment.true_piece == 0 else "not ours"
        return (
            f"One message leads, with {_posterior(step.before, 0)}. It sends zeros, and all others ones. It is {whose}."
        )
    piece = increment.pieces[increment.true_piece]
    parts = [f"its rank's low bits {sent[: piece.free]}"] if piece.free else []
    parts += [f"the signature {sent[piece.free :]}"] if piece.free < len(sent) else []
    place = f"piece {increment.true_piece + 1} of {len(increment.pieces)}"
    place += f", with {piece.size - 1} more in it" if piece.size > 1 else ", alone"
    return f"Our message is in {place}. It sends {', and then '.join(parts)}."


def _posterior(view: ListView, index: int) -> str:
    """Of each message in a group. One that would be rounded to 1 is given by what it lacks."""
    if (each := each_posterior(view.groups[index])) > 0.99999:
        return f"(1 − {math.fsum(group.posterior for group in view.groups[1:]):.2g})"
    return f"{each:.{6 if index == 0 else 3}g}"


def _groups(view: ListView) -> str:
    shown = [
        f"{group.size}×{_posterior(view, i)}{'*' if i == view.true_group else ''}"
        for i, group in enumerate(view.groups)
        if i < _GROUPS_SHOWN or i == view.true_group
    ]
    return "  ".join(shown) + (f"  and {len(view.groups) - len(shown)} more" if len(view.groups) > len(shown) else "")


def _verdict(listener: SparseFrame, message: Bits) -> str:
    length = f"{len(listener.heard)} symbols in {listener.round_trips} round trips"
    if (decoded := listener.decoded()) is None:
        return f"The frame ended after {length} with no message."
    return (
        f"Stop after {length}. The receiver walks the winner back, and unranks each increment's flips.\n"
        f"Decoded {as_text(decoded)}: {'right' if (decoded == message).all() else 'WRONG'}."
    )
