"""A frame under full feedback: before each symbol, the list is cut into S0 and S1."""

import math
from collections.abc import Sequence

from common.link.inspection.answer import Moment
from pmlink.dashboard.markup import percent
from pmlink.dashboard.schemes.base import Row, Scene, SchemeView


class FullView(SchemeView):
    """The list is shown around the cut, and each symbol has the colour of the half that it names."""

    key = (
        'Both ends cut the possible messages into <b class="s0">S0</b> and <b class="s1">S1</b>. '
        'A symbol says which holds the true one. <b class="flip">Red</b> is a flip.'
    )
    seconds_per_moment = 0.9
    climbs_by_increments = False

    def path_before_list(self, *, k: int, design_p: float | None, sent: str, heard: str) -> list[tuple[int, float]]:
        # Each of the first k symbols multiplies the true message's posterior by 2q, or by 2p if it was flipped.
        if design_p is None or not 0 < design_p < 0.5 or not sent:
            return []
        log_posteriors = [float(-k)]
        for x, y in zip(sent[: k - 1], heard, strict=False):
            log_posteriors.append(log_posteriors[-1] + math.log2(2 * (1 - design_p if x == y else design_p)))
        return [(symbols, log - math.log2(1 - 2**log)) for symbols, log in enumerate(log_posteriors)]

    def draw_next_step(self, moment: Moment, rows: Sequence[Row]) -> str:
        s0 = math.fsum([moment.posterior_before, *(row.posterior * row.share_in_s0 for row in rows)])
        halves = f"<b>S0 {s0:.3f}</b><b>S1 {abs(1 - s0):.3f}</b>"
        return f'<div class="cut"><i style="width:{percent(s0)}"></i>{halves}</div>'

    def focus(self, rows: Sequence[Row]) -> int:
        return next((index for index, row in enumerate(rows) if row.share_in_s0 < 1), 0)

    def bar_parts(self, row: Row) -> dict[str, float]:
        return {"s0": row.posterior * row.share_in_s0, "s1": row.posterior * (1 - row.share_in_s0)}

    def symbol_style(self, scene: Scene, position: int, bit: str) -> str:
        return "first" if position < scene.k else f"s{bit}"
