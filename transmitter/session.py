"""One session with one receiver: what goes into each round, and the mirror that the echoes update."""

import numpy as np

from common.code.bits import Bits, pack, unpack
from common.code.pool import EndedFrame
from common.link.mirror import Mirror
from common.wire.packets import MOST_SYMBOLS, Echo, Hello, Malformed, Round, Snapshot, Welcome
from transmitter.feed import Feed
from transmitter.lanes import LaneScheduler

_MOST_ANNOUNCED_BYTES = 1 << 14


class Session:
    def __init__(self, parameters: Hello, welcome: Welcome, feed: Feed, lanes_given: bool) -> None:
        self.parameters, self.token, self._feed = parameters, welcome.session, feed
        self.messages: dict[int, Bits] = {}  # by frame number, until the receiver is known to have ended it
        self.mirror = Mirror(parameters, self.messages)
        self.last_message: Bits | None = None
        self.number = 0  # of the round being sent
        self.design_p, self.outage = parameters.design_p, False
        self._budget, self._pilots = welcome.budget, 0
        self._taken = 0  # messages from the feed
        self._fresh_sent = 0
        self._lanes = LaneScheduler(self.mirror, lanes_given)
        self._just_ended: list[EndedFrame] = []
        self._unconfirmed = True  # an echo is still to bring the last round's digest and reports

    def next_round(self, position: int) -> Round | None:
        """None if there is nothing to send or to ask."""
        mirror, design_p = self.mirror, self.design_p
        steps, parts, announced = 0, [], b""
        pilots = min(self._pilots, self._budget)
        if design_p is None and mirror.opened:
            self._lanes.noise_changed(position)
        elif design_p is not None:
            steps = min(mirror.active, self._budget - pilots)
            parts.append(mirror.symbols()[:steps])
            allowed = self._lanes.fresh_allowed(design_p, position, self._budget)
            if wanted := min(allowed, self._budget - pilots - steps):
                announced = self._take_fresh(wanted, parts)
        payload = sum(map(len, parts))
        has_work = payload or mirror.active or self._taken > mirror.opened
        if not has_work and (self._feed.all_taken or (design_p is not None and pilots < self._budget)):
            if not self._unconfirmed and not self._feed.all_reported:
                return None
            pilots = 0
        if pilots:
            parts.append(np.zeros(pilots, np.uint8))
        symbols = pack(parts[0] if len(parts) == 1 else np.concatenate(parts)) if parts else b""
        self._unconfirmed = payload > 0
        self._fresh_sent += payload - steps
        start = (self.parameters.job, self.token, self.number, 0, position, design_p, mirror.active)
        counts = (steps, payload - steps, pilots)
        return Round(*start, *counts, announced, self._feed.all_reported, symbols, MOST_SYMBOLS)

    def advise(self, echo: Echo) -> None:
        self._budget = echo.budget
        if self.parameters.design_p is None:
            self.design_p, self._pilots, self.outage = echo.design_p, echo.pilots, echo.outage

    def apply(self, sent: Round, echo: Echo) -> list[EndedFrame]:
        """Update the mirror from an echo whose digest agrees with it."""
        for frame in self._just_ended:
            del self.messages[frame.number]
        self._just_ended = self.mirror.apply(sent, unpack(echo.symbols, sent.size))
        if self._just_ended:
            self.last_message = self.messages[self._just_ended[-1].number]
        self.number += 1
        return self._just_ended

    def restore(self, snapshot: Snapshot) -> bool:
        if snapshot.fresh != self._fresh_sent:
            raise Malformed("a snapshot of other rounds than were sent")
        agrees = self.mirror.restore(snapshot)
        still_open = {number for pool in self.mirror.pools.values() for number in pool.numbers()}
        for number in [n for n in self.messages if n < self.mirror.opened and n not in still_open]:
            del self.messages[number]
        self._just_ended, self._unconfirmed = [], True
        self.number += 1
        return agrees

    def _take_fresh(self, wanted: int, parts: list[Bits]) -> bytes:
        """Add up to `wanted` first bits to `parts`. Returns the announcements of their blocks."""
        k, announced = self.parameters.k, b""
        number, offset = divmod(self._fresh_sent, k)
        while wanted and len(announced) < _MOST_ANNOUNCED_BYTES:
            if number == self._taken:
                messages, announcement = self._feed.take(-(-wanted // k), self._budget, self._lanes.most_ahead)
                if not len(messages):
                    break
                self.messages.update(enumerate(messages, self._taken))
                self._taken += len(messages)
                announced += announcement
            parts.append(self.messages[number][offset : offset + wanted])
            wanted -= len(parts[-1])
            self._lanes.opened(len(parts[-1]) / k)
            number, offset = number + 1, 0
        return announced
