"""A frame under sparse feedback: what each increment sends, and why."""

from pmlink.dashboard.page.markup import magnitude
from pmlink.dashboard.scene import Increment, Scene

KEY = (
    'Between two echoes, a message sends low bits of its <b class="s0">rank</b> in its group, '
    'then a <b class="s1">signature</b>. <b class="flip">Red</b> is a flip.'
)


def draw_plan(increment: Increment | None) -> str:
    """In place of the cut into S0 and S1."""
    words = "" if increment is None else f"increment {increment.number + 1}: {_count(increment.length, 'symbol')}"
    return f'<div class="cut plan">{words}</div>'


def draw_sends(increment: Increment | None, free: int | None, leads: bool) -> str:
    """What most of one group's messages would send."""
    if increment is None or free is None or free > increment.length:
        return "<span></span>"
    if increment.confirming:
        return f'<span class="sends">{"zeros" if leads else "ones"}</span>'
    parts = (f'<b class="s{kind}">{count}</b>' for kind, count in enumerate((free, increment.length - free)) if count)
    return f'<span class="sends">{" + ".join(parts)}</span>'


def style_of(scene: Scene, position: int) -> str:
    """Of one symbol in the strip."""
    for each in (*scene.increments, scene.increment):
        if each is not None and 0 <= (offset := position - each.start) < each.length:
            kind = "vote" if each.confirming or each.true_free is None else f"s{int(offset >= each.true_free)}"
            return ("first" if each.number == 0 else kind) + " start" * (offset == 0)
    return "vote"


def tell(scene: Scene) -> str:
    lines = (_tell_last(scene), _tell_next(scene.increment) if scene.increment else _tell_end(scene))
    return f'<div id="story">{"".join(f"<p>{line}</p>" for line in lines)}</div>'


def _tell_last(scene: Scene) -> str:
    if not scene.increments or len(scene.sent) != scene.symbols:
        return ""
    last = scene.increments[-1]
    part = slice(last.start, last.start + last.length)
    flips = sum(x != y for x, y in zip(scene.sent[part], scene.transmitter.heard[part], strict=False))
    echoed = f"Increment {last.number + 1} came back with {_count(flips, 'flip') if flips else 'no flip'}."
    return f"<span>{echoed} Each mismatch with the echo takes a message down a group.</span>"


def _tell_next(increment: Increment) -> str:
    free, length = increment.true_free, increment.length
    if increment.number == 0:
        return "<b>Now:</b> all messages are in one group, so ★’s rank is the message itself."
    if free is None or free > length:
        return "<b>Now:</b> ★ was so unlikely that its group was dropped. This frame will be wrong."
    if increment.confirming:
        whose = "It is ★." if increment.true_leads else "★ denies it with ones."
        return f"<b>Now:</b> one message has most of the posterior, and sends zeros to confirm. {whose}"
    rank, signature = f'<b class="s0">{_count(free, "bit")} of its rank</b>', _count(length - free, "symbol")
    parts = [rank] * (free > 0) + [f'<b class="s1">{signature} of signature</b>'] * (free < length)
    among = "alone" if increment.true_among == 1 else f"one of {magnitude(increment.true_among)}"
    return f"<b>Now:</b> ★ is {among} in its group, and sends {' and '.join(parts)}."


def _tell_end(scene: Scene) -> str:
    if not scene.increments or scene.symbols < scene.k:
        return ""
    trips = _count(len(scene.increments), "round trip")
    return f"<b>Ended</b> in {trips}. An echo after each of these symbols would take {scene.symbols - scene.k + 1:,}."


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
