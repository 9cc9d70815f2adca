"""Turn one process's events into the lines of a log, for `--log`. See docs/log.md."""

import os
import zlib
from collections import Counter
from collections.abc import Callable
from typing import Any

from common.link.reporting import events
from common.link.reporting.events import LinkEvent
from common.link.reporting.status import State, Status

FORMAT_VERSION = 1

Line = dict[str, Any]

_LISTED = 10  # So many events of one kind are listed between two samples. More are a flood.
_MOST_REASONS = 8  # A flood counts only so many reasons apart, since a peer can make up any number.
_WAITING = Status(state=State.WAITING).words
_ADDED_UP = ("frames", "packets")  # A flood's line has the sums of these keys.


class EventLog:
    """Writes a line for each event. A flood of one kind becomes one line at each sample: the last, with their `count`.

    Args:
        role: The role of this process.
        write: It is called with each line, as a dictionary.
    """

    def __init__(self, role: str, write: Callable[[Line], None]) -> None:
        self._write = write
        self._job: str | None = None
        self._listed: Counter[str] = Counter()
        self._held: dict[tuple[str, str | None], Line] = {}
        self._idle_sample: Line | None = None
        self._put({"role": role, "event": "open", "position": None})

    def add(self, event: LinkEvent) -> None:
        """Write an event's line, or count the event if it is part of a flood."""
        line = event.as_dict()
        if isinstance(event, events.Started):
            self._release()
            # The wire's name is all digits in hex, which pandas would round as a number.
            self._job = f"job-{zlib.crc32(line.pop('job').encode()):08x}"
        if isinstance(event, events.Sampled | events.Finished | events.Stopped):
            self._release()
            self._put_status(line.pop("status", {}) | line)
        elif self._listed[event.event] < _LISTED:
            self._listed[event.event] += 1
            self._put(line | {"count": 1})
        else:
            self._hold(line)

    def _put_status(self, line: Line) -> None:
        if line["event"] == "sample":
            line.pop("sha256", None)  # The hash of a part tells nobody anything.
        if line != self._idle_sample:  # A channel may wait for days, and should not fill the log meanwhile.
            self._put(line)
        self._idle_sample = line if line.get("state") == _WAITING else None

    def _hold(self, line: Line) -> None:
        """Merge an event of a flood into the line that stands for its kind and reason."""
        key = line["event"], line.get("reason")
        if key not in self._held and key[1] is not None and len(self._held) >= _MOST_REASONS:
            key, line["reason"] = (key[0], "others"), "others"
        earlier = self._held.pop(key, {})
        sums = {name: line[name] + earlier.get(name, 0) for name in _ADDED_UP if name in line}
        self._held[key] = line | sums | {"count": earlier.get("count", 0) + 1}

    def _release(self) -> None:
        """Write the lines that stand for floods, and start counting afresh."""
        held, self._held = self._held, {}
        self._listed = Counter({name: _LISTED for name, _ in held})  # A flood is over once it skips a sample.
        for line in held.values():
            self._put(line)

    def _put(self, line: Line) -> None:
        start = {name: line[name] for name in ("role", "event", "position")}
        self._write(start | line | {"job": self._job, "pid": os.getpid(), "version": FORMAT_VERSION})
