"""Read the link in a thread, once for all the open pages, and not at all while there is none."""

import threading
import time
from functools import partial
from typing import NamedTuple

from common.errors import PmlinkError
from common.link.reporting.status import LinkStatus
from pmlink.control import Control
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.history import History, Sample
from pmlink.dashboard.job import Ending, Job
from pmlink.dashboard.outcomes import Outcomes
from pmlink.dashboard.schemes.base import Scene
from pmlink.dashboard.slow_motion import FASTEST_LIVE_PACE, SlowMotion

# Seconds between readings. A link that runs flat out needs the processor that the browser would draw with.
_WHEN_LIVE, _WHEN_PACED, _WHEN_FLAT_OUT = 0.15, 0.5, 2.0
_FLAT_OUT_PACE = 1e6
_UNWATCHED_AFTER = 2.0
_SECONDS_TO_DRAW, _SECONDS_FOR_OTHER_PAGES = 3.0, 0.3


class Snapshot(NamedTuple):
    time: float  # The reading began at this time.
    status: LinkStatus
    mirrors: Mirrors
    scene: Scene | None
    samples: tuple[Sample, ...]
    trouble: str = ""
    job: Job = Job()
    is_last: bool = False  # This is true if the server is about to stop.


class Monitor:
    def __init__(self, control: Control) -> None:
        self._control = control
        self._history, self._slow_motion = History(), SlowMotion(partial(Mirrors.read, control))
        self._snapshot: Snapshot | None = None
        self._watched_at = -_UNWATCHED_AFTER
        self._wake = threading.Event()
        self._closed = False
        self._job, self._outcomes = Job(), Outcomes(control.endpoints, self.read_soon)
        self._last: Snapshot | None = None
        self.last_is_shown = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def latest(self) -> Snapshot | None:
        """Return the newest snapshot at once. The link is read for as long as somebody keeps asking."""
        was_watched, self._watched_at = self._is_watched(), time.monotonic()
        if not was_watched:
            self.read_soon()
        return self._last or self._snapshot

    def conclude(self, ending: Ending | None, seconds_for_a_page: float) -> None:
        """Wait until the open pages have shown how it ended. If there is none, one may yet be opening."""
        self._outcomes.close()
        last = self._snapshot or Snapshot(time.monotonic(), LinkStatus(), Mirrors(), None, ())
        if ending is not None:
            job = self._job.updated(LinkStatus(), self._outcomes.told, self._outcomes.seen, ending)
            last = last._replace(status=LinkStatus(), mirrors=Mirrors(), trouble="", job=job)
        self._last = last._replace(is_last=True)
        if self.last_is_shown.wait(max(seconds_for_a_page, _SECONDS_TO_DRAW * self._is_watched())):
            time.sleep(_SECONDS_FOR_OTHER_PAGES)

    def read_soon(self) -> None:
        self._wake.set()

    def close(self) -> None:
        self._closed = True
        self._wake.set()
        self._outcomes.close()
        self._thread.join()

    def _is_watched(self) -> bool:
        return time.monotonic() - self._watched_at < _UNWATCHED_AFTER

    def _run(self) -> None:
        while not self._closed and self._last is None:
            self._snapshot = snapshot = self._read() if self._is_watched() else None
            self._wake.wait(None if snapshot is None else _interval(snapshot.status))
            self._wake.clear()

    def _read(self) -> Snapshot:
        now = time.monotonic()
        try:
            status = LinkStatus.read(self._control.status())
            self._slow_motion.update(status, now)
        except PmlinkError as error:
            return Snapshot(now, LinkStatus(), Mirrors(), None, self._history.samples, str(error))
        self._history.add(status, now)
        self._job = job = self._job.updated(status, self._outcomes.told, self._outcomes.seen)
        return Snapshot(now, status, self._slow_motion.mirrors, self._slow_motion.scene, self._history.samples, job=job)


def _interval(status: LinkStatus) -> float:
    pace = _FLAT_OUT_PACE if status.channel.pace is None else status.channel.pace
    if status.channel.paused or pace <= FASTEST_LIVE_PACE:
        return _WHEN_LIVE
    return _WHEN_FLAT_OUT if pace >= _FLAT_OUT_PACE and all(status) else _WHEN_PACED
