"""The trace of the paper's scheme tells one frame symbol by symbol."""

import math
import operator

from common.code.bits import Bits, unpack
from common.code.frame import Frame, each_posterior, phase_of
from common.code.parameters import Code
from common.code.pool import EndedFrame, ListView
from common.code.ranking import rank
from common.link.core import Traced
from transmitter.tracing.text import (
    closing,
    counted,
    level_table,
    opening,
    paragraph,
    posterior_in,
    share,
    shown_groups,
    starred,
)

_INDENT = 5  # Explanations and tables start under the name of the phase.

_KEY = (
    "A message's level is the number of symbols that arrived otherwise than it would have sent them. All messages on "
    "a level have the same posterior, so both ends need only count them.",
    "In the systematic phase the message's own bits are sent. Before each later symbol, both ends cut the messages "
    "into two halves of about equal probability, S0 and S1, and the transmitter sends 0 or 1 for the half that holds "
    "its message. The half that disagrees with what arrives falls one level. This is the communication phase, or the "
    "confirmation phase while one message has over half the probability, and so is S0 by itself.",
)


def trace_frame(code: Code, ended: EndedFrame, message: Bits, coin_seed: int) -> Traced:
    """Tell a frame that has ended, by playing the symbols that the receiver echoed to two new lists."""
    heard = unpack(ended.heard, ended.symbols).tolist()
    sender, listener = (Frame(code, known, coin_seed, ended.number) for known in (message, None))
    lines = opening(code, ended.number, message, parameters=f"design p = {code.p:g}", key=_KEY)
    lines += ["", "  t  phase          sent  received   highest posterior"]
    communicated = flipped = False
    for t, y in enumerate(heard):
        before, x = sender.view(), sender.symbol()
        if before is not None:
            lines += ["", *_halves(before, x)]
        sender.hear(y)
        listener.hear(y)
        after = sender.view()
        leader = f"{sender.leader_posterior():.4g}" if after is None else posterior_in(after, 0)
        phase = "systematic" if before is None else phase_of(before)
        communicated |= phase == "communication"
        flipped |= x != y
        lines.append(f"{t:3}  {phase:13}  {x:4}  {y} {'' if x == y else 'flipped':8} {leader}")
        if t + 1 == code.k:
            lines.append(paragraph(_first_symbols(message, heard[: code.k]), _INDENT))
    decoded = listener.decoded()
    decoding = "" if decoded is None else _decoding(decoded, heard[: code.k])
    lines += closing(counted(ended.symbols, "symbol"), decoding, decoded, message, communicated=communicated)
    return Traced("\n".join(lines), communicated=communicated, flipped=flipped)


def _halves(view: ListView, x: int) -> list[str]:
    """Tabulate how many messages of each level are in S0 and in S1. The true message is in the half `x`."""
    shown, rows = shown_groups(view), []
    if view.groups[0].d is not None:  # The paper's list keeps a level's messages apart by their first distance.
        rows.append(["distance d", *(f"{view.groups[index].d} " for index in shown)])
    halves = [group.in_s0 for group in view.groups], [group.size - group.in_s0 for group in view.groups]
    posteriors = [each_posterior(group) for group in view.groups]
    masses = [math.fsum(map(operator.mul, sizes, posteriors)) for sizes in halves]
    for half, sizes in enumerate(halves):
        cells = (starred(sizes[index] or "-", index == view.true_group and half == x) for index in shown)
        rows.append([f"S{half} = {share(masses[half], masses[1 - half])} holds", *cells])
    return level_table(view, rows, _INDENT)


def _flips(message: Bits, first: list[int]) -> list[int]:
    """Return the positions where a message differs from the first k symbols that arrived."""
    return [position for position, bit in enumerate(first) if message[position] != bit]


def _first_symbols(message: Bits, first: list[int]) -> str:
    """Say where the systematic phase has left the true message."""
    flips = _flips(message, first)
    return (
        f"These symbols arrived as {''.join(map(str, first))}. The true message differs from that in d = {len(flips)} "
        f"of its bits, so it starts on level {len(flips)}. That level has "
        f"{counted(math.comb(len(first), len(flips)), 'message')}, and ours has the index {rank(flips)} among them."
    )


def _decoding(decoded: Bits, first: list[int]) -> str:
    """Say how the receiver turns the winner's place into its bits."""
    flips, arrived = _flips(decoded, first), "".join(map(str, first))
    start = f"The receiver traces the winner back to where it started: d = {len(flips)}, index {rank(flips)}."
    if not flips:
        return f"{start} That stands for no flips, so it is {arrived}, just as it arrived."
    places = " and ".join(f"t = {position}" for position in flips)
    return f"{start} That stands for {counted(len(flips), 'flip')}, at {places}, which it undoes in {arrived}."
