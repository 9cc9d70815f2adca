"""The widgets. Each shows the link's own state, so that a change from a terminal or another tab moves it too."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from bokeh.models import InlineStyleSheet
from bokeh.models.widgets import Button, CheckboxButtonGroup, RadioButtonGroup, Slider, Widget

from common.link.reporting.status import LinkStatus
from pmlink.dashboard.page.assets import asset
from pmlink.dashboard.steering import BURST_SECONDS, Steering

_EITHER_PATH = {"drop": 0.05, "duplicate": 0.2, "reorder": 0.2, "delay": 20.0, "down": 5.0}
FAULTS = {"forward": _EITHER_PATH, "feedback": _EITHER_PATH | {"corrupt": 0.01}}
"""What each button sets its fault to."""

_PACES = {"2": 2.0, "1,000": 1000.0, "100,000": 100_000.0, "no limit": None}
_LONGEST_DELAY_MS = 1000
_SETTLING = 1.0  # seconds after a touch, in which a reading may be older than the change


class Controls:
    def __init__(self, steering: Steering) -> None:
        self._steering = steering
        self._touched: dict[Widget, float] = {}
        self._is_following = self._is_paused = False
        self._style = InlineStyleSheet(css=asset("widgets.css"))
        self.widgets: list[Widget] = []

        self._noise = self._add(Slider, "noise", start=0, end=1, step=0.005, value=0, title="True p", format="0.000")
        self._on_touch(self._noise, "value", lambda _, p: steering.set_noise(round(p, 6)))
        self._delay = self._add(
            Slider, "delay", start=0, end=_LONGEST_DELAY_MS, step=10, value=0, title="Feedback delay, ms", format="0"
        )
        self._on_touch(self._delay, "value", lambda _, ms: steering.set_fault("feedback", "delay", ms))
        self._pace = self._add(RadioButtonGroup, "pace", labels=list(_PACES), active=None)
        self._on_touch(self._pace, "active", self._set_pace)
        self._faults = {path: self._add(CheckboxButtonGroup, path, labels=list(FAULTS[path])) for path in FAULTS}
        for path, buttons in self._faults.items():
            self._on_touch(buttons, "active", partial(self._set_faults, path))
        self._button("burst", f"Burst of noise, {BURST_SECONDS:g} s", steering.burst)
        self._button("wrong_bit", "One wrong feedback bit", steering.wrong_bit)
        self._pause = self._button("pause", "Pause", lambda: steering.resume() if self._is_paused else steering.pause())
        self._button("step", "Step", steering.step)

    def follow(self, status: LinkStatus, read_at: float) -> None:
        self._is_paused = status.channel.paused
        self._pause.label = "Resume" if status.channel.paused else "Pause"
        for widget in self.widgets:
            is_receivers = widget in (self._faults["feedback"], self._delay)
            widget.disabled = not (status.receiver if is_receivers else status.channel)
        paces = list(_PACES.values())
        pace = paces.index(status.channel.pace) if status.channel and status.channel.pace in paces else None
        self._set(self._pace, read_at, active=pace)
        if (added_p := status.channel.added_p) is not None:  # The slider cannot set a modem's own noise.
            self._set(self._noise, read_at, value=added_p, title="Added p")
        elif (p := status.channel.p) is not None:
            self._set(self._noise, read_at, value=p, title="True p")
        delay = min(status.faults("feedback").get("delay", 0), _LONGEST_DELAY_MS)
        self._set(self._delay, read_at, value=delay)
        for path, buttons in self._faults.items():
            in_force = [i for i, kind in enumerate(FAULTS[path]) if status.faults(path).get(kind)]
            self._set(buttons, read_at, active=in_force)

    def _add(self, kind: Any, name: str, **properties: Any) -> Any:
        widget = kind(name=name, sizing_mode="stretch_width", margin=0, stylesheets=[self._style], **properties)
        widget.disabled = True  # until the link has been read
        self.widgets.append(widget)
        return widget

    def _button(self, name: str, label: str, action: Callable[[], None]) -> Any:
        button = self._add(Button, name, label=label)
        button.on_click(lambda: action())
        return button

    def _on_touch(self, widget: Widget, name: str, action: Callable[[Any, Any], None]) -> None:
        def changed(attr: str, old: Any, new: Any) -> None:
            if not self._is_following:
                self._touched[widget] = time.monotonic()
                action(old, new)

        widget.on_change(name, changed)

    def _set(self, widget: Widget, read_at: float, **values: Any) -> None:
        if read_at > self._touched.get(widget, -math.inf) + _SETTLING:
            self._is_following = True
            try:
                widget.update(**values)
            finally:
                self._is_following = False

    def _set_pace(self, _: int | None, chosen: int | None) -> None:
        for i, pace in enumerate(_PACES.values()):
            if i == chosen:
                self._steering.set_pace(pace)

    def _set_faults(self, path: str, before: list[int], after: list[int]) -> None:
        for i, (kind, value) in enumerate(FAULTS[path].items()):
            if (i in before) != (i in after):
                self._steering.set_fault(path, kind, value if i in after else 0)
