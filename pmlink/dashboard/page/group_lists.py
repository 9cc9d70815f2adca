"""The two ends' group lists, side by side, with the cut into S0 and S1."""

import math
from typing import NamedTuple

from pmlink.dashboard.answers import Fields
from pmlink.dashboard.page.increments import draw_plan, draw_sends
from pmlink.dashboard.page.markup import magnitude, percent
from pmlink.dashboard.scene import Increment, Scene

_ROWS = 6
_MOST_GROUPS = 64


class _Group(NamedTuple):
    size: float
    posterior: float  # of the whole group
    share_in_s0: float
    free: int | None  # under sparse feedback: the bits of their rank that most of its messages send

    @property
    def halves(self) -> tuple[float, float]:
        return self.posterior * self.share_in_s0, self.posterior * (1 - self.share_in_s0)


def draw_lists(scene: Scene) -> str:
    ours, theirs = _groups(scene.transmitter.groups), _groups(scene.receiver.groups)
    # The receiver is right by definition: it heard what arrived.
    wrong = {place for place, group in ours.items() if scene.in_one_round and theirs and theirs.get(place) != group}
    # A wrong bit of a rank moves messages between groups, and leaves their sizes as they were.
    differs = bool(wrong) or (scene.parted and scene.transmitter.heard != scene.receiver.heard)
    return (
        f'<div class="lists">{_draw_list("transmitter", scene, scene.transmitter.groups, ours, wrong, differs)}'
        f"{_draw_list('receiver', scene, scene.receiver.groups, theirs, set(), False)}</div>"
    )


def _groups(view: Fields) -> dict[int, _Group]:
    """By their places in the whole list."""
    groups = {}
    for place, group in enumerate(view.parts("groups")[:_MOST_GROUPS], view.count("first_group") or 0):
        size, in_s0, posterior = group.number("size"), group.number("in_s0"), group.number("posterior")
        if size and size >= 1 and in_s0 is not None and 0 <= in_s0 <= size and posterior is not None:
            groups[place] = _Group(size, min(max(posterior, 0), 1), in_s0 / size, group.count("free"))
    return groups


def _draw_list(role: str, scene: Scene, view: Fields, groups: dict[int, _Group], wrong: set[int], differs: bool) -> str:
    if not groups:
        arriving = scene.symbols < scene.k
        why = f"The first {scene.k} symbols are the message itself. Then the list begins." if arriving else "No list."
        body = f'<p class="empty">{why}</p>'
    else:
        body = _draw_cut(view, groups, scene.is_sparse) + _draw_rows(view, groups, wrong, scene.is_sparse)
    knows = "knows the message, ★" if role == "transmitter" else "knows only what arrived"
    heading = f"<h3>{role.title()} <small>{'differs from the receiver' if differs else knows}</small></h3>"
    return f'<div class="list{" differs" * differs}" id="{role}-list">{heading}{body}</div>'


def _draw_cut(view: Fields, groups: dict[int, _Group], is_sparse: bool) -> str:
    """All of the posterior as one bar."""
    if view.text("phase") == "done":
        return f'<div class="cut done">{"gave up at the cap" if view.flag("capped") else "one message has won"}</div>'
    if is_sparse:
        return draw_plan(Increment.read(view.part("increment")))
    s0 = math.fsum([view.fraction("posterior_before") or 0.0, *(group.halves[0] for group in groups.values())])
    return f'<div class="cut"><i style="width:{percent(s0)}"></i><b>S0 {s0:.3f}</b><b>S1 {abs(1 - s0):.3f}</b></div>'


def _draw_rows(view: Fields, groups: dict[int, _Group], wrong: set[int], is_sparse: bool) -> str:
    places, true_place = list(groups), view.count("true_group")
    cut = next((i for i, group in enumerate(groups.values()) if group.share_in_s0 < 1), 0)
    if is_sparse:
        cut = places.index(max(places, key=lambda place: groups[place].posterior))
    start = max(0, cut - _ROWS // 2)
    shown = places[start : start + _ROWS]
    increment = Increment.read(view.part("increment"))
    names = ("", "messages", "each", *["sends"] * is_sparse, "together")
    row = "row sparse" if is_sparse else "row"
    rows = [f'<div class="{row} head">{"".join(f"<span>{name}</span>" for name in names)}</div>']
    for place in shown:
        group = groups[place]
        parts = dict(zip(("s0", "s1"), group.halves, strict=True))
        if (is_done := view.text("phase") == "done") or is_sparse:  # nothing is cut in two
            parts = {"won" if is_done and place == 0 and not view.flag("capped") else "whole": group.posterior}
        sends = draw_sends(increment, group.free, leads=place == 0) if is_sparse else ""
        bar = "".join(f'<i class="{style}" style="width:{percent(mass)}"></i>' for style, mass in parts.items())
        rows.append(
            f'<div class="{row}{" wrong" * (place in wrong)}"><span class="star">{"★" * (place == true_place)}</span>'
            f"<span>{magnitude(group.size)}</span><span>{magnitude(group.posterior / group.size)}</span>"
            f'{sends}<span class="bar">{bar}</span></div>'
        )
    above, below = shown[0], max(0, (view.count("group_count") or 0) - shown[-1] - 1)
    hidden = [
        f"{count:,} more {where}{', with ★' * holds_true}"
        for count, where, holds_true in (
            (above, "above", true_place is not None and true_place < shown[0]),
            (below, "below", true_place is not None and true_place > shown[-1]),
        )
        if count
    ]
    return f'{"".join(rows)}<div class="more">{" · ".join(hidden)}</div>'
