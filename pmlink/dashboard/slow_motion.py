"""Choose the frame to show.

A slow or paused link is shown live. Any other is too fast to see, so a frame that has just ended is replayed,
from lists that each end rebuilds out of its own record. A pause holds the replay, and each step moves it on.
"""

from collections import deque
from collections.abc import Callable

from common.link.reporting.status import LinkStatus
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.scene import Scene, arriving_scene, find_frame, live_scene, replay_of

FASTEST_LIVE_PACE = 5.0

_BEAT, _SPARSE_BEAT = 0.9, 3.0  # seconds for each moment of a replay; an increment takes some reading
_LINGER = 2.5  # on its last, and before another try if there was none to be had
_TRIES = 3  # to catch both ends of a fast link with the same frame


class SlowMotion:
    def __init__(self, read_mirrors: Callable[[], Mirrors]) -> None:
        self._read_mirrors = read_mirrors
        self.mirrors = Mirrors()  # empty unless they were read in the last update
        self.scene: Scene | None = None
        self._to_come: deque[Scene] = deque()
        self._next_beat = 0.0
        self._round: int | None = None

    def update(self, status: LinkStatus, now: float) -> None:
        self.mirrors = Mirrors()
        if not (status.transmitter and status.receiver):
            self._to_come.clear()
            self.scene = None
        elif status.channel.paused or (status.channel.pace is not None and status.channel.pace <= FASTEST_LIVE_PACE):
            self._follow_rounds(status)
        elif now >= self._next_beat:
            self._round = None
            self._play(status)
            is_sparse = self.scene is not None and self.scene.is_sparse and self.scene.is_replay
            self._next_beat = now + (_SPARSE_BEAT if is_sparse else _BEAT if self._to_come else _LINGER)

    def _play(self, status: LinkStatus) -> None:
        for _ in range(_TRIES):
            if not self._to_come:
                self.mirrors = self._read_mirrors()
                self._to_come.extend(replay_of(self.mirrors))
        self.scene = self._to_come.popleft() if self._to_come else self._live(status, moved=True)

    def _follow_rounds(self, status: LinkStatus) -> None:
        self.mirrors = mirrors = self._read_mirrors()
        if mirrors.round is None and self._round is not None and self.scene is not None:
            return  # between two rounds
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
        # A frame is seen to its end, though another may already have the first lane.
        if shown is not None and not shown.is_replay and not mirrors.parted:
            seen_to_end = moved and shown.receiver.groups.text("phase") == "done"
            # One that ended while the mirrors were apart is on record at the receiver only.
            ours, theirs = (find_frame(end, shown.number).bits("heard") for end in mirrors)
            if not seen_to_end and ours and ours == theirs:
                return live_scene(mirrors, shown.number)
        if numbers := [number for end in mirrors if (number := end.part("open").count("number")) is not None]:
            return live_scene(mirrors, min(numbers))
        if mirrors.transmitter.part("arriving").bits("heard"):
            return arriving_scene(mirrors, status.transmitter.design_p)
        number = mirrors.receiver.part("ended").count("number")
        return None if number is None else live_scene(mirrors, number)
