"""`--trace`: one frame, symbol by symbol, told for a student of the scheme."""

import math

from common.code.bits import Bits, as_text, unpack
from common.code.frame import Frame, each_posterior, phase_of
from common.code.parameters import Code
from common.code.pool import EndedFrame, Group, ListView
from common.code.ranking import rank

_GROUPS_SHOWN = 4  # on each side of the cut

_KEY = """\
A group is messages of equal posterior, written count×posterior of each; * marks the true message's.
Both ends cut the list into halves, S0 and S1. The transmitter sends which half holds its message.
The half that agrees with the symbol that arrives gains, and the other loses."""


def trace_frame(code: Code, ended: EndedFrame, message: Bits, coin_seed: int) -> str:
    """Tell a frame that has ended, by playing the symbols that the receiver echoed to two new lists."""
    heard = unpack(ended.heard, ended.symbols).tolist()
    sender, listener = (Frame(code, known, coin_seed, ended.number) for known in (message, None))
    lines = [
        f"Frame {ended.number}: message {as_text(message)}, k = {code.k}, design p = {code.p:g}, "
        f"stop when a posterior reaches 1 − {code.epsilon:g}",
        *([_KEY] if ended.number == 0 else []),
        "",
        "  t  phase          sent  received   leader's posterior",
    ]
    for t, y in enumerate(heard, 1):
        before, x = sender.view(), sender.symbol()
        if before is not None:
            lines += _halves(before, x)
        sender.hear(y)
        listener.hear(y)
        leader = sender.leader_posterior()
        phase = "systematic" if before is None else phase_of(before)
        lines.append(f"{t:3}  {phase:13}  {x:4}  {y} {'' if x == y else 'flipped':8} {leader:.6g}")
        if t == code.k:
            flips = [position for position in range(code.k) if message[position] != heard[position]]
            lines.append(
                f"     The first {code.k} symbols arrived as {''.join(map(str, heard[:t]))}. The true message "
                f"is at distance d = {len(flips)} from that, with index {rank(flips)}."
            )
    return "\n".join([*lines, "", _verdict(listener, message, ended), ""])


def _halves(view: ListView, x: int) -> list[str]:
    lines = []
    for half in (0, 1):
        parts = [
            (size, group, i == view.true_group and half == x)
            for i, group in enumerate(view.groups)
            if (size := group.size - group.in_s0 if half else group.in_s0)
        ]
        mass = math.fsum(size * each_posterior(group) for size, group, _ in parts)
        lines.append(f"       S{half} = {mass:.4f}: {_groups(parts)}")
    return ["", *lines]


def _groups(parts: list[tuple[int, Group, bool]]) -> str:
    shown = [
        f"{size}×{each_posterior(group):.3g}{'' if group.d is None else f'(d={group.d})'}{'*' if true else ''}"
        for i, (size, group, true) in enumerate(parts)
        if i < _GROUPS_SHOWN or true
    ]
    return "  ".join(shown) + (f"  and {len(parts) - len(shown)} more" if len(parts) > len(shown) else "")


def _verdict(listener: Frame, message: Bits, ended: EndedFrame) -> str:
    decoded = listener.decoded()
    if decoded is None:
        return f"The frame ended after {ended.symbols} symbols with no message."
    flips = [position for position, bit in enumerate(decoded) if bit != listener.heard[position]]
    return (
        f"Stop after {ended.symbols} symbols. The winner has d = {len(flips)} and index {rank(flips)}, which "
        f"unranks to {f'flips at the positions {flips}' if flips else 'no flips'}.\n"
        f"Decoded {as_text(decoded)}: {'right' if (decoded == message).all() else 'WRONG'}."
    )
