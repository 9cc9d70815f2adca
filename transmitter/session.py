"""One session with one receiver: what goes into each round, and the mirror that the echoes update."""

import math
from functools import lru_cache

import numpy as np

from common.code.bits import Bits, pack, unpack
from common.code.pool import EndedFrame
from common.information import capacity
from common.link.mirror import Mirror
from common.wire.packets import MOST_SYMBOLS, Echo, Hello, Malformed, Round, Snapshot, Welcome
from transmitter.feed import Feed

_BUDGET_PER_LANE = 32  # a paced channel is kept full by few lanes, whose frames end soon enough to watch
_MOST_ANNOUNCED_BYTES = 1 << 14

# When the noise may change, frames in flight are at risk. So their symbols are limited, and they are
# opened evenly, so that a change finds few of them in their first k symbols. More is faster, but a channel
# that has changed is likely to change again.
_IN_FLIGHT_WHEN_CALM, _IN_FLIGHT_AFTER_A_CHANGE = 3_000_000, 1_500_000
_CALM_AFTER = 30_000_000  # symbols since the last change
_OPENING_BURST = 8
# Bytes are delivered in order. New frames that ran far ahead of slow old ones would only pile up behind them.
_AHEAD_PER_LANE = 1.5


@lru_cache(maxsize=256)
def _cautious_lanes(k: int, design_p: float, lanes: int, symbols: int) -> tuple[int, float]:
    """How many frames to have open, and how many to open in a round."""
    length = k / capacity(design_p)
    lanes = min(lanes, max(1, int(symbols / length)))
    return lanes, 1.1 * lanes / (length - k + 1)


class Session:
    def __init__(self, terms: Hello, welcome: Welcome, feed: Feed, lanes_given: bool) -> None:
        self.terms, self.token, self._feed, self._lanes_given = terms, welcome.session, feed, lanes_given
        self.messages: dict[int, Bits] = {}  # by frame number, until the receiver is known to have ended it
        self.mirror = Mirror(terms, self.messages)
        self.last_message: Bits | None = None
        self.number = 0  # of the round being sent
        self.design_p, self.outage = terms.design_p, False
        self._budget, self._pilots = welcome.budget, 0
        self._taken = 0  # messages from the feed
        self._fresh_sent = 0
        self._may_open, self._most_ahead = float(_OPENING_BURST), math.inf
        self._calm_from = 0  # a position
        self._just_ended: list[EndedFrame] = []
        self._unconfirmed = True  # an echo is still to bring the last round's digest and reports

    def next_round(self, position: int) -> Round | None:
        """None if there is nothing to send or to ask."""
        mirror, design_p = self.mirror, self.design_p
        steps, parts, announced = 0, [], b""
        pilots = min(self._pilots, self._budget)
        if design_p is None and mirror.opened:
            self._calm_from = position + _CALM_AFTER
        elif design_p is not None:
            steps = min(mirror.active, self._budget - pilots)
            parts.append(mirror.symbols()[:steps])
            if wanted := min(self._fresh_allowed(design_p, position), self._budget - pilots - steps):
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
        start = (self.terms.job, self.token, self.number, 0, position, design_p, mirror.active)
        counts = (steps, payload - steps, pilots)
        return Round(*start, *counts, announced, self._feed.all_reported, symbols, MOST_SYMBOLS)

    def advise(self, echo: Echo) -> None:
        self._budget = echo.budget
        if self.terms.design_p is None:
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

    def _fresh_allowed(self, design_p: float, position: int) -> int:
        """How many first bits of new frames the lanes have room for."""
        mirror, lanes = self.mirror, self.terms.lanes
        lanes = min(lanes, self._budget if self._lanes_given else max(1, self._budget // _BUDGET_PER_LANE))
        if self.terms.design_p is None:
            symbols = _IN_FLIGHT_WHEN_CALM if position >= self._calm_from else _IN_FLIGHT_AFTER_A_CHANGE
            slowest_p = max([design_p, *mirror.pools])  # its frames hold up the delivery of all later ones
            lanes, per_round = _cautious_lanes(self.terms.k, slowest_p, lanes, symbols)
            self._most_ahead = _AHEAD_PER_LANE * lanes
            self._may_open = min(self._may_open, _OPENING_BURST) + per_round
            lanes = min(lanes, mirror.active + max(0, int(self._may_open)))
        if lanes <= mirror.active:
            return 0
        frames = min(lanes - mirror.active, mirror.room(design_p))
        return max(0, frames * self.terms.k - len(mirror.partial))

    def _take_fresh(self, wanted: int, parts: list[Bits]) -> bytes:
        """Add up to `wanted` first bits to `parts`. Returns the announcements of their blocks."""
        k, announced = self.terms.k, b""
        number, offset = divmod(self._fresh_sent, k)
        while wanted and len(announced) < _MOST_ANNOUNCED_BYTES:
            if number == self._taken:
                messages, announcement = self._feed.take(-(-wanted // k), self._budget, self._most_ahead)
                if not len(messages):
                    break
                self.messages.update(enumerate(messages, self._taken))
                self._taken += len(messages)
                announced += announcement
            parts.append(self.messages[number][offset : offset + wanted])
            wanted -= len(parts[-1])
            self._may_open -= len(parts[-1]) / k
            number, offset = number + 1, 0
        return announced
