"""One session with one receiver: what goes into each round, and the mirrors that the echoes update."""

from dataclasses import dataclass, field

import numpy as np

from common.code.bits import NO_BITS, Bits, pack, unpack
from common.code.pool import EndedFrame
from common.link.mirrors.cohorts import AnyMirror, new_mirrors
from common.wire.packets import MOST_SYMBOLS, Echo, Hello, Malformed, Round, Snapshot, Welcome
from transmitter.input.feed import Feed
from transmitter.rounds.lanes import LaneScheduler, scheduler_for
from transmitter.rounds.pilots import Pilots, SparsePilots

_MOST_ANNOUNCED_BYTES = 1 << 14
_CALM_AFTER = 4_000_000  # symbols since the last failed check or change in the noise


@dataclass(eq=False)
class _Cohort:
    mirror: AnyMirror
    lanes: LaneScheduler
    fresh_sent: int = 0
    last_round: int = 0  # that was applied
    unconfirmed: bool = False  # an echo is still to bring its last round's digest, and the reports
    # The frames whose messages we keep: until the receiver is known to have ended them.
    numbers: set[int] = field(default_factory=set)
    just_ended: list[EndedFrame] = field(default_factory=list)
    unfinished: Bits = field(default_factory=NO_BITS.copy)  # the rest of a frame's first k symbols

    @property
    def is_busy(self) -> bool:
        return bool(self.unconfirmed or self.mirror.active or len(self.unfinished))


class Session:
    def __init__(self, parameters: Hello, welcome: Welcome, feed: Feed, lanes_given: bool) -> None:
        self.parameters, self.token, self._feed = parameters, welcome.session, feed
        self.messages: dict[int, Bits] = {}  # by frame number
        self.mirrors = new_mirrors(parameters, self.messages)
        self._cohorts = [_Cohort(mirror, scheduler_for(mirror, lanes_given)) for mirror in self.mirrors]
        self._cohorts[0].unconfirmed = True
        self._idle = list(self._cohorts)  # with no round under way, the longest idle first
        self._is_sparse = parameters.feedback == "sparse"
        self.last_message: Bits | None = None  # of the first cohort's last frame
        self.number = 0  # of the next round whose echo is to be applied
        self.design_p, self.outage, self.budget = parameters.design_p, False, welcome.budget
        self._advised_p = self.design_p
        # The first k symbols need no p, and a sparse frame is told its p with them.
        self._holds_frames = self.design_p is None and not self._is_sparse
        self._pilots = SparsePilots(self.budget) if self._is_sparse and self.design_p is None else Pilots()
        self._taken = self._begun = 0  # messages from the feed, and frames with a symbol sent
        self._calm_from = 0  # a position

    @property
    def active(self) -> int:
        return sum(mirror.active for mirror in self.mirrors)

    @property
    def first_cohorts_round(self) -> int:
        """One more than the number of its last."""
        return self._cohorts[0].last_round + 1 if self.number else 0

    def next_round(self, position: int) -> Round | None:
        """None if there is nothing to send or to ask, or not before the next echo."""
        if not self._idle or ((under_way := len(self._cohorts) - len(self._idle)) and self._holds_frames):
            return None
        cohort = self._idle[0] if len(self._idle) == 1 else self._next_cohort()
        mirror, first, pilots = cohort.mirror, self._begun, self._pilots.most(self.budget)
        steps, parts, announced = 0, [NO_BITS], b""
        if self._holds_frames and self._begun:
            self._noise_changed(position)
        elif not self._holds_frames:
            parts = [mirror.symbols(self.budget - pilots)]
            steps, allowed = len(parts[0]), cohort.lanes.fresh_allowed(self._advised_p, position, self.budget)
            if wanted := min(allowed, self.budget - pilots - steps):
                announced = self._take_fresh(cohort, wanted, parts, position)
        payload = sum(map(len, parts))
        if not payload and not cohort.is_busy and under_way:
            return None
        has_work = payload or mirror.active or len(cohort.unfinished) or self._taken > self._begun
        if not has_work and (self._feed.all_taken or (not self._holds_frames and pilots < self.budget)):
            if not cohort.unconfirmed and not self._feed.all_reported:
                return None
            pilots = 0
        elif pilots := self._pilots.take(payload, self.budget):
            parts.append(np.zeros(pilots, np.uint8))
        cohort.unconfirmed, cohort.fresh_sent = payload > 0, cohort.fresh_sent + payload - steps
        self._idle.remove(cohort)
        start = (self.parameters.job, self.token, self.number + under_way, 0, position, self._advised_p, mirror.active)
        rest = (announced, self._feed.all_reported, pack(self._in_crossing_order(parts)), MOST_SYMBOLS)
        header = Round(*start, steps, payload - steps, pilots, *rest)
        if self.parameters.version == 1:
            return header
        return header._replace(cohort=mirror.cohort, first=first, digest=mirror.digest())

    def advise(self, sent: Round, echo: Echo, failed: int, position: int) -> None:
        self.budget = echo.budget
        if self.parameters.design_p is None:
            # A sparse job's last small rounds are heard with a p that is high on purpose, and tells nothing.
            if (
                not self._is_sparse
                or sent.fresh
                or 16 * sent.size >= self.budget
                or None in (echo.design_p, self.design_p)
            ):
                self.design_p = echo.design_p
            self._advised_p, self.outage, self._holds_frames = echo.design_p, echo.outage, echo.design_p is None
            self._pilots.advise(echo)
        if failed:
            self._calm_from = position + _CALM_AFTER

    def mirror_of(self, sent: Round) -> AnyMirror:
        return self.mirrors[sent.cohort or 0]

    def last_round_before(self, sent: Round) -> int:
        """Of the same cohort."""
        return self._cohorts[sent.cohort or 0].last_round

    def as_heard(self, sent: Round, echo: Echo) -> Round:
        """The round as the receiver took it."""
        if self._is_sparse:
            return sent._replace(symbols=echo.symbols, design_p=echo.design_p, wary=echo.wary)
        return sent._replace(symbols=echo.symbols)

    def apply(self, sent: Round, echo: Echo) -> list[EndedFrame]:
        """Update a mirror from an echo whose digest agrees with it."""
        cohort = self._cohorts[sent.cohort or 0]
        if cohort.just_ended:
            self._forget(cohort, [frame.number for frame in cohort.just_ended])
        header = self.as_heard(sent, echo) if self._is_sparse else sent
        cohort.just_ended = cohort.mirror.apply(header, unpack(echo.symbols, echo.size))
        if cohort.just_ended and not sent.cohort:
            self.last_message = self.messages[cohort.just_ended[-1].number]
        self._release(cohort)
        return cohort.just_ended

    def restore(self, sent: Round, snapshot: Snapshot) -> bool:
        cohort = self._cohorts[sent.cohort or 0]
        if snapshot.fresh != cohort.fresh_sent or snapshot.cohort != sent.cohort:
            raise Malformed("a snapshot of other rounds than were sent")
        agrees = cohort.mirror.restore(snapshot, cohort.numbers)
        arriving = {max(cohort.numbers)} if len(cohort.unfinished) else set()
        self._forget(cohort, list(cohort.numbers.difference(cohort.mirror.numbers(), arriving)))
        cohort.just_ended, cohort.unconfirmed = [], True
        self._release(cohort)
        return agrees

    def _next_cohort(self) -> _Cohort:
        return next((each for each in self._idle if each.is_busy), None) or min(self._idle, key=self._cohorts.index)

    def _release(self, cohort: _Cohort) -> None:
        self._idle.append(cohort)
        cohort.last_round, self.number = self.number, self.number + 1

    def _noise_changed(self, position: int) -> None:
        self._calm_from = position + _CALM_AFTER
        if any(each.fresh_sent >= self.parameters.k for each in self._cohorts):
            for each in self._cohorts:
                each.lanes.noise_changed(position)

    def _in_crossing_order(self, parts: list[Bits]) -> Bits:
        symbols = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if not self._is_sparse:
            return symbols
        from common.code.sparse.interleaving import interleave

        return interleave(symbols)

    def _forget(self, cohort: _Cohort, numbers: list[int]) -> None:
        cohort.numbers.difference_update(numbers)
        for number in numbers:
            del self.messages[number]

    def _take_fresh(self, cohort: _Cohort, wanted: int, parts: list[Bits], position: int) -> bytes:
        """Add up to `wanted` first bits to `parts`. Returns the announcements of their blocks."""
        k, announced, rest = self.parameters.k, b"", cohort.unfinished
        long_blocks = self._is_sparse and position >= self._calm_from
        while wanted and len(announced) < _MOST_ANNOUNCED_BYTES:
            if not len(rest):
                if self._begun == self._taken:
                    frames, most_ahead = -(-wanted // k), cohort.lanes.most_ahead
                    messages, announcement = self._feed.take(frames, self.budget, most_ahead, long_blocks)
                    if not len(messages):
                        break
                    self.messages.update(enumerate(messages, self._taken))
                    self._taken += len(messages)
                    announced += announcement
                cohort.numbers.add(self._begun)
                rest, self._begun = self.messages[self._begun], self._begun + 1
            parts.append(rest[:wanted])
            rest, wanted = rest[wanted:], wanted - len(parts[-1])
            cohort.lanes.opened(len(parts[-1]) / k)
        # The rest of a sparse frame's first k symbols is its next increment, like any other.
        cohort.unfinished = NO_BITS if self._is_sparse else rest
        return announced
