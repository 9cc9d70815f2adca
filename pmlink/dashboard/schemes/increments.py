"""What the views share whose frames send increments: what each increment sends, and why."""

from collections.abc import Sequence
from typing import ClassVar

from common.link.inspection.answer import IncrementAccount, Moment
from pmlink.dashboard.markup import magnitude
from pmlink.dashboard.schemes.base import Row, Scene, SchemeView


class IncrementView(SchemeView):
    """The list is shown around its heaviest group, with what each group sends in the next increment."""

    key = (
        'Between two echoes, a message sends low bits of its <b class="s0">rank</b> in its group, '
        'then a <b class="s1">signature</b>. <b class="flip">Red</b> is a flip.'
    )
    seconds_per_moment = 3.0  # An increment takes some reading.
    extra_columns = ("sends",)
    climbs_by_increments = True
    effect_of_mismatch: ClassVar[str]  # This sentence tells what an echo does to the list.

    def path_before_list(self, *, k: int, design_p: float | None, sent: str, heard: str) -> list[tuple[int, float]]:
        return []  # The first k symbols are an increment like any other, so the transmitter reports them.

    def draw_next_step(self, moment: Moment, rows: Sequence[Row]) -> str:
        plan = moment.increment
        words = f"increment {plan.number}: {_count(plan.length, 'symbol')}" if plan else ""
        return f'<div class="cut plan">{words}</div>'

    def focus(self, rows: Sequence[Row]) -> int:
        return max(range(len(rows)), key=lambda index: rows[index].posterior)

    def bar_parts(self, row: Row) -> dict[str, float]:
        return {"whole": row.posterior}

    def symbol_style(self, scene: Scene, position: int, bit: str) -> str:
        for each in (*scene.increments, scene.increment):
            if each is not None and 0 <= (offset := position - each.start) < each.length:
                kind = "vote" if each.confirming or each.true_free is None else f"s{int(offset >= each.true_free)}"
                return ("first" if each.number == 0 else kind) + " start" * (offset == 0)
        return "vote"

    def draw_extra_cells(self, moment: Moment, row: Row) -> str:
        increment = moment.increment
        if increment is None or row.free is None or row.free > increment.length:
            return "<span></span>"
        if increment.confirming:
            return f'<span class="sends">{"zeros" if row.place == 0 else "ones"}</span>'
        counts = {"s0": row.free, "s1": increment.length - row.free}
        parts = (f'<b class="{style}">{count}</b>' for style, count in counts.items() if count)
        return f'<span class="sends">{" + ".join(parts)}</span>'

    def draw_story(self, scene: Scene) -> str:
        coming = _tell_next(scene.increment, scene.transmitter.moment) if scene.increment else _tell_end(scene)
        return f'<div id="story"><p>{self._tell_last_increment(scene)}</p><p>{coming}</p></div>'

    def _tell_last_increment(self, scene: Scene) -> str:
        """Tell how the last increment came back, and what that does to the list."""
        if not scene.increments or len(scene.sent) != scene.symbols:
            return ""
        last = scene.increments[-1]
        part = slice(last.start, last.start + last.length)
        flips = sum(x != y for x, y in zip(scene.sent[part], scene.transmitter.heard[part], strict=False))
        echoed = f"Increment {last.number} came back with {_count(flips, 'flip') if flips else 'no flip'}."
        return f"<span>{echoed} {self.effect_of_mismatch}</span>"


def _tell_next(increment: IncrementAccount, moment: Moment) -> str:
    free, length = increment.true_free, increment.length
    if increment.number == 0:
        return "<b>Now:</b> all messages are in one group, so ★’s rank is the message itself."
    if free is None or free > length:
        return "<b>Now:</b> ★ was so unlikely that its group was dropped. This frame will be wrong."
    if increment.confirming:  # A leader is confirmed from 0.4 on, so it need not have most of the posterior.
        lead = f"one message leads, at {magnitude(moment.leader_posterior)}"
        whose = "It is ★." if increment.true_leads else "★ denies it with ones."
        return f"<b>Now:</b> {lead}, and sends zeros to confirm. {whose}"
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
