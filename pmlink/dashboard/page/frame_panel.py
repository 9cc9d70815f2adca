"""One frame in slow motion: the lists, the symbols, and the true message's climb to the threshold."""

import math

from pmlink.dashboard.markup import magnitude, percent
from pmlink.dashboard.page.group_lists import draw_lists
from pmlink.dashboard.schemes.base import Scene

_COLUMNS = 36  # symbols in the strip; while the frame fits, the climb is drawn to the same scale
_MOST_POINTS = 200
HURRYING = '<p class="empty" id="hurrying">The frames in flight are being finished. A fresh one follows.</p>'
_PHASES = {
    "systematic": "the message goes out as it is",
    "": "the message goes out as it is",
    "communication": "searching",
    "confirmation": "confirming the leader",
    "done": "ended",
}


def draw_frame(scene: Scene | None) -> str:
    """Draw the whole panel."""
    if scene is None:
        return '<p class="empty" id="no-frame">No frame yet. One shows when both ends are up and sending.</p>'
    story = scene.view.draw_story(scene)
    parts = _draw_heading(scene), draw_lists(scene), story, _draw_symbols(scene), _draw_climb(scene)
    return f'<p class="key">{scene.view.key}</p>{"".join(parts)}'


def _draw_heading(scene: Scene) -> str:
    phase = _PHASES.get(scene.receiver.moment.phase, "") if scene.in_one_round else "read a moment apart"
    mode = "replay" if scene.is_replay else "live"
    return (
        f'<div class="moment"><b id="mode" class="{mode}">{mode}</b>'
        f'<span id="moment">frame {scene.number:,} · symbol {scene.symbols:,}</span><span>{phase}</span></div>'
    )


def _draw_symbols(scene: Scene) -> str:
    """The strip goes on, pale, into the symbols that the transmitter has planned and not yet sent."""
    coming = scene.transmitter.moment.coming[: max(_COLUMNS - scene.symbols, _COLUMNS // 2)]
    coming = coming if scene.in_one_round else ""
    width = min(_COLUMNS - len(coming), scene.symbols)
    first = scene.symbols - width
    sent, received, echoed = (
        bits[-width:].rjust(width) if width else ""
        for bits in (scene.sent, scene.receiver.heard, scene.transmitter.heard)
    )
    if not scene.in_one_round:
        received = echoed  # the transmitter's record, which is of the same moment as what it sent

    def style(name: str, position: int, bit: str) -> str:
        arrival = "" if name == "sent" else scene.view.received_style(scene, position)
        classes = scene.view.symbol_style(scene, position, bit), "coming" * (position >= scene.symbols), arrival
        return " ".join(filter(None, classes))

    def row(name: str, bits: str, against: str) -> str:
        cells = "".join(
            f'<i class="{style(name, first + i, bit)}{" flip" * ({bit, other} == {"0", "1"})}">{bit}</i>'
            for i, (bit, other) in enumerate(zip(bits, against, strict=True))
        )
        return f'<span>{name}</span><div id="{name}">{cells}</div>'

    rows = row("sent", sent + coming, sent + coming) + row("received", received, sent) + row("echoed", echoed, received)
    return f'<div class="symbols" style="--columns:{_COLUMNS}">{rows}</div>'


def _draw_climb(scene: Scene) -> str:
    """The scale is of log odds, where a posterior near 0 and one near 1 both have room."""
    if not scene.path or not scene.epsilon or scene.epsilon >= 0.5:
        return ""
    threshold = math.log2(1 - scene.epsilon) - math.log2(scene.epsilon)
    points = scene.path[:: -(len(scene.path) // _MOST_POINTS + 1)][::-1]
    low = min(-scene.k, *(odds for _, odds in points))
    high = max(threshold + 0.12 * (threshold - low), *(odds for _, odds in points))
    last_symbol = max(_COLUMNS, scene.symbols, 1.5 * scene.k)

    def x(symbols: int) -> str:
        return percent((symbols - 0.5 * (not scene.view.climbs_by_increments)) / last_symbol)

    def y(odds: float) -> str:
        return percent(0.04 + 0.92 * (high - odds) / (high - low))

    def level(odds: float, style: str, label: str) -> str:
        return f'<div class="level {style}" style="top:{y(odds)}"><span>{label}</span></div>'

    levels = level(threshold, "threshold", "1 − ε") + level(-scene.k, "", f"2<sup>−{scene.k}</sup>")
    if threshold > 0.15 * (high - low):
        levels += level(0, "", "½")
    line = " ".join(f"{x(symbols)[:-1]},{y(odds)[:-1]}" for symbols, odds in points)
    if scene.view.climbs_by_increments:
        levels += "".join(f'<i class="dot" style="left:{x(at)};top:{y(odds)}"></i>' for at, odds in points[1:-1])
    symbols, odds = points[-1]
    return (
        f'<div class="climb">{levels}'
        f'<svg viewBox="0 0 100 100" preserveAspectRatio="none"><polyline points="{line}"/></svg>'
        f'<i class="star" style="left:{x(symbols)};top:{y(odds)}">★</i>'
        f'<p id="posterior">the true message’s posterior: <b>{_posterior(odds)}</b></p></div>'
    )


def _posterior(log_odds: float) -> str:
    smaller = 2 ** -abs(log_odds) / (1 + 2 ** -abs(log_odds))
    if log_odds <= 0:
        return magnitude(smaller)
    return magnitude(1 - smaller) if smaller > 1e-3 else f"1 − {magnitude(smaller)}"
