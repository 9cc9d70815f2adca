"""The two ends' group lists, side by side."""

from common.link.inspection.answer import Moment
from pmlink.dashboard.markup import magnitude, percent
from pmlink.dashboard.schemes.base import Row, Scene, SchemeView

_ROWS = 6
_MOST_GROUPS = 64


def draw_lists(scene: Scene) -> str:
    """Draw both lists, and mark where the transmitter's differs from the receiver's."""
    ours, theirs = _rows_of(scene.transmitter.moment), _rows_of(scene.receiver.moment)
    # The receiver is right by definition: it heard what arrived.
    wrong = set(ours).difference(theirs) if scene.in_one_round and theirs else set()
    # A wrong bit of a rank moves messages between groups, and leaves their sizes as they were.
    differs = bool(wrong) or (scene.parted and scene.transmitter.heard != scene.receiver.heard)
    return (
        f'<div class="lists">{_draw_list("transmitter", scene, scene.transmitter.moment, ours, wrong, differs)}'
        f"{_draw_list('receiver', scene, scene.receiver.moment, theirs, set(), False)}</div>"
    )


def _rows_of(moment: Moment) -> list[Row]:
    return [
        Row(
            place=place,
            size=float(group.size),
            posterior=min(max(group.posterior, 0), 1),
            share_in_s0=group.in_s0 / group.size,
            free=group.free,
        )
        for place, group in enumerate(moment.groups[:_MOST_GROUPS], moment.first_group)
        if group.size >= 1 and 0 <= group.in_s0 <= group.size
    ]


def _draw_list(role: str, scene: Scene, moment: Moment, rows: list[Row], wrong: set[Row], differs: bool) -> str:
    if not rows:
        body = f'<p class="empty">{_why_no_list(scene, moment)}</p>'
    elif moment.phase == "done":
        words = "gave up at the cap" if moment.capped else "one message has won"
        body = f'<div class="cut done">{words}</div>{_draw_rows(scene.view, moment, rows, wrong)}'
    else:
        body = scene.view.draw_next_step(moment, rows) + _draw_rows(scene.view, moment, rows, wrong)
    knows = "knows the message, ★" if role == "transmitter" else "knows only what arrived"
    heading = f"<h3>{role.title()} <small>{'differs from the receiver' if differs else knows}</small></h3>"
    return f'<div class="list{" differs" * differs}" id="{role}-list">{heading}{body}</div>'


def _why_no_list(scene: Scene, moment: Moment) -> str:
    if scene.symbols < scene.k:
        return f"The first {scene.k} symbols are the message itself. Then the list begins."
    if moment:
        return "This frame is too long for its list to be rebuilt."
    return "This end does not hold the frame at this moment."


def _draw_rows(view: SchemeView, moment: Moment, rows: list[Row], wrong: set[Row]) -> str:
    start = max(0, view.focus(rows) - _ROWS // 2)
    shown = rows[start : start + _ROWS]
    style = "row wide" if view.extra_columns else "row"
    names = ("", "messages", "each", *view.extra_columns, "together")
    drawn = [f'<div class="{style} head">{"".join(f"<span>{name}</span>" for name in names)}</div>']
    for row in shown:
        parts = view.bar_parts(row)
        if moment.phase == "done":
            parts = {"won" if row.place == 0 and not moment.capped else "whole": row.posterior}
        bar = "".join(f'<i class="{part}" style="width:{percent(mass)}"></i>' for part, mass in parts.items())
        star = "★" * (row.place == moment.true_group)
        drawn.append(
            f'<div class="{style}{" wrong" * (row in wrong)}"><span class="star">{star}</span>'
            f"<span>{magnitude(row.size)}</span><span>{magnitude(row.posterior / row.size)}</span>"
            f'{view.draw_extra_cells(moment, row)}<span class="bar">{bar}</span></div>'
        )
    return f'{"".join(drawn)}<div class="more">{_tell_hidden(moment, shown[0].place, shown[-1].place)}</div>'


def _tell_hidden(moment: Moment, first: int, last: int) -> str:
    true = moment.true_group
    sides = (
        (first, "above", true is not None and true < first),
        (max(0, moment.group_count - last - 1), "below", true is not None and true > last),
    )
    return " · ".join(f"{count:,} more {where}{', with ★' * has_true}" for count, where, has_true in sides if count)
