"""Choose the frame to show.

A slow or paused link is shown live. Any other is too fast to see, so a frame that has just ended is replayed,
from lists that each end rebuilds out of its own record. A pause holds the replay, and each step moves it on.
"""

from collections import deque
from collections.abc import Callable

from common.link.reporting.status import LinkStatus
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.scene import arriving_scene, live_scene, replay_of
from pmlink.dashboard.schemes.base import Scene

FASTEST_LIVE_PACE = 5.0

_LINGER = 2.5  # A replay's last moment stays for this many seconds, as does a frame that could not be replayed.
_TRIES = 3  # The two ends of a fast link may have to be asked again before they tell of the same frame.


def is_slow_enough_to_follow(pace: float | None) -> bool:
    """Say whether a link at this pace is shown live."""
    return pace is not None and pace <= FASTEST_LIVE_PACE


def has_old_frames(status: LinkStatus) -> bool:
    """Say whether a slow link still has frames in flight that were opened at a faster pace."""
    transmitter = status.transmitter
    return is_slow_enough_to_follow(status.channel.pace) and (transmitter.active_lanes or 0) > (transmitter.window or 1)


class SlowMotion:
    def __init__(self, read_mirrors: Callable[[], Mirrors]) -> None:
        self._read_mirrors = read_mirrors
        self.mirrors = Mirrors()  # These are empty unless the last update read them.
        self.scene: Scene | None = None
        self._to_come: deque[Scene] = deque()
        self._next_beat = 0.0
        self._round: int | None = None

    def update(self, status: LinkStatus, now: float) -> None:
        self.mirrors = Mirrors()
        if not (status.transmitter and status.receiver):
            self._to_come.clear()
            self.scene = None
        elif status.channel.paused or is_slow_enough_to_follow(status.channel.pace):
            self._follow_rounds(status)
        elif now >= self._next_beat:
            self._round = None
            self._play(status)
            seconds = self.scene.view.seconds_per_moment if self.scene else 0.0
            self._next_beat = now + (seconds if self._to_come else max(seconds, _LINGER))

    def _play(self, status: LinkStatus) -> None:
        for _ in range(_TRIES):
            if not self._to_come:
                self.mirrors = self._read_mirrors()
                self._to_come.extend(replay_of(self.mirrors))
        self.scene = self._to_come.popleft() if self._to_come else self._live(status, moved=True)

    def _follow_rounds(self, status: LinkStatus) -> None:
        self.mirrors = mirrors = self._read_mirrors()
        if mirrors.round is None and self._round is not None and self.scene is not None:
            return  # The ends were read between two rounds, so the last scene stays.
        moved = self._round is not None and mirrors.round != self._round
        self._round, self._next_beat = mirrors.round, 0.0
        holds_replay = self.scene is not None and self.scene.is_replay and status.channel.paused and not mirrors.parted
        if holds_replay and not moved:
            return
        if not holds_replay:
            self._to_come.clear()
        self.scene = self._to_come.popleft() if self._to_come else self._live(status, moved)

    def _live(self, status: LinkStatus, moved: bool) -> Scene | None:
        mirrors, shown = self.mirrors, self.scene
        if mirrors.parted and (spoiled := mirrors.spoiled_frame()) is not None:
            return live_scene(mirrors, spoiled)
        # A frame is seen to its end, though another may already have the first lane.
        if shown is not None and not shown.is_replay and not mirrors.parted:
            seen_to_end = moved and shown.receiver.moment.phase == "done"
            # One that ended while the mirrors were apart is on record at the receiver only.
            ours, theirs = (end.frame(shown.number).heard for end in mirrors)
            if not seen_to_end and ours and ours == theirs:
                return live_scene(mirrors, shown.number)
        if numbers := [end.open.number for end in mirrors if end.open and end.open.number is not None]:
            return live_scene(mirrors, min(numbers))
        if mirrors.transmitter.arriving and mirrors.transmitter.arriving.heard:
            return arriving_scene(mirrors, status.transmitter.design_p)
        ended = mirrors.receiver.ended
        return None if ended is None or ended.number is None else live_scene(mirrors, ended.number)
