"""One session with one receiver: what goes into each round, and the mirrors that the echoes update.

A job is one life of the transmitter, and has a new session whenever the receiver restarts. Each session starts with
empty mirrors, and numbers its rounds and its frames from 0.

A round belongs to one cohort, which is then busy until the round's echo has been applied. The round is filled in
this order, up to the channel's budget: room is kept for the pilots, the cohort's open frames get their next symbols
(the steps), and the rest goes to the first bits of new frames (the fresh symbols). The scheme says how many pilots
and new frames there may be, and in which order the symbols cross.

An echo carries the digest and the reports from *before* its round. So after a cohort's last symbols, one more round
must go, even an empty one, to confirm them.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from common.code.bits import NO_BITS, Bits, pack, unpack
from common.code.pool import EndedFrame
from common.link.mirrors.base import Mirror
from common.link.schemes.base import Scheme
from common.wire.packets import Echo, Malformed, Round, Snapshot, Welcome
from transmitter.input.feed import Feed
from transmitter.rounds.lanes import LaneScheduler
from transmitter.rounds.outage import OutagePace
from transmitter.schemes.choice import sender_for

_MOST_ANNOUNCED_BYTES = 1 << 14  # This is half of what `Round.blocks` may hold.
# A long block is dear to repeat, so blocks stay short for this many symbols after a failed check or a change in the
# noise.
_LONG_BLOCKS_AFTER = 4_000_000


@dataclass(eq=False)
class _Cohort:
    """The frames that share rounds, and what the transmitter must remember about them beside their mirror."""

    mirror: Mirror
    lanes: LaneScheduler
    fresh_sent: int = 0  # This is the sum of `fresh` over the cohort's rounds.
    last_round: int = 0  # This is the number of its last round whose echo has been applied.
    unconfirmed: bool = False  # An echo has yet to bring the digest and the reports that follow from its last round.
    # A frame's message is kept until the receiver is known to have ended the frame, since a resync could reopen it.
    numbers: set[int] = field(default_factory=set)
    just_ended: list[EndedFrame] = field(default_factory=list)
    unsent_fresh: Bits = field(default_factory=NO_BITS.copy)  # These first bits did not fit in its last round.

    @property
    def is_busy(self) -> bool:
        """Whether the cohort needs another round, even if there are no new frames."""
        return bool(self.unconfirmed or self.mirror.active or len(self.unsent_fresh))


class _Payload(NamedTuple):
    """The symbols of a round other than its pilots."""

    parts: list[Bits]  # The steps come first, and then the fresh symbols.
    steps: int = 0
    fresh: int = 0
    announcements: bytes = b""


class Session:
    """Makes the rounds of one session, and keeps its mirrors in step with the receiver's."""

    def __init__(self, scheme: Scheme, welcome: Welcome, feed: Feed, lanes_given: bool) -> None:
        self.scheme, self.hello, self.token, self._feed = scheme, scheme.hello, welcome.session, feed
        self.budget = welcome.budget
        self.sender = sender_for(scheme, budget=self.budget, lanes_given=lanes_given)
        self.outage_pace = OutagePace()
        self.messages: dict[int, Bits] = {}  # The keys are frame numbers.
        self.mirrors = scheme.new_mirrors(self.messages)
        self._cohorts = [_Cohort(mirror, self.sender.new_scheduler(mirror)) for mirror in self.mirrors]
        self._cohorts[0].unconfirmed = True  # So that even a session with nothing to send has a first round.
        self._free = list(self._cohorts)  # These have no round under way. The one that has waited longest is first.
        self.last_message: Bits | None = None  # The first cohort's last frame to end carried this.
        self.number = 0  # The next echo to be applied is that of the round with this number.
        self._frames_taken = self._frames_begun = 0  # A frame is taken from the feed, and begins with its first symbol.
        self._long_blocks_from = 0  # This is a position in the job's symbols.

    @property
    def active(self) -> int:
        """The number of open frames in all the cohorts."""
        return sum(mirror.active for mirror in self.mirrors)

    @property
    def first_cohorts_round(self) -> int:
        """One more than the number of the first cohort's last round, which tells a watcher how fresh its mirror is."""
        return self._cohorts[0].last_round + 1 if self.number else 0

    def next_round(self, position: int) -> Round | None:
        """Make the round that starts at this position of the job.

        Returns None if the window is full, or if there is nothing to send or to ask before the next echo.
        """
        under_way, fills_outage = len(self._cohorts) - len(self._free), self.outage_pace.fills_channel
        if not self._free or (under_way and self.sender.pilots_only and not fills_outage):
            return None
        cohort, first = self._next_cohort(), self._frames_begun
        reserved = self.sender.pilots.reserved(self.budget)
        payload = self._payload_for(cohort, position, room=self.budget - reserved)
        size = payload.steps + payload.fresh
        if fills_outage:
            pilots = self.budget
        elif not size and not cohort.is_busy and under_way:
            return None
        elif size or self._wants_pilots_alone(cohort, reserved):
            pilots = self.sender.pilots.take(size, self.budget)
        elif cohort.unconfirmed or self._feed.all_reported:
            pilots = 0  # An empty round fetches the last reports, or tells the receiver that the job is over.
        else:
            return None
        cohort.unconfirmed, cohort.fresh_sent = size > 0, cohort.fresh_sent + payload.fresh
        self._free.remove(cohort)
        return self._packet(cohort.mirror, payload, pilots, self.number + under_way, position, first)

    def follow(self, sent: Round, echo: Echo, failed_checks: int) -> None:
        """Take an echo's advice for the rounds to come, and note whether it reported any failed checks."""
        self.budget = echo.budget
        self.sender.follow(sent, echo)
        self.outage_pace.hear(is_out=self.sender.outage and self.sender.pilots_only, budget=self.budget)
        if failed_checks:
            self._long_blocks_from = sent.position + echo.size + _LONG_BLOCKS_AFTER

    def last_round_before(self, sent: Round) -> int:
        """Return the number of the previous round of this round's cohort."""
        return self._cohorts[sent.cohort].last_round

    def apply(self, heard: Round) -> list[EndedFrame]:
        """Update a mirror whose digest agreed with the echo's, and return the frames that stopped.

        `heard` is the round as `Scheme.as_heard` gives it.
        """
        cohort = self._cohorts[heard.cohort]
        if cohort.just_ended:  # The digest has shown that the receiver ended these too.
            self._forget(cohort, [frame.number for frame in cohort.just_ended])
        cohort.just_ended = cohort.mirror.apply(heard, unpack(heard.symbols, heard.size))
        if cohort.just_ended and not heard.cohort and (shown := cohort.mirror.last_ended):
            self.last_message = self.messages[shown.frame.number]
        self._release(cohort)
        return cohort.just_ended

    def restore(self, sent: Round, snapshot: Snapshot) -> bool:
        """Rebuild the mirror of this round's cohort from a snapshot, and return whether the digests now agree."""
        cohort = self._cohorts[sent.cohort]
        if (snapshot.fresh, snapshot.cohort, snapshot.version) != (cohort.fresh_sent, sent.cohort, sent.version):
            raise Malformed("a snapshot of other rounds than were sent")
        agrees = cohort.mirror.restore(snapshot, cohort.numbers)
        arriving = {max(cohort.numbers)} if len(cohort.unsent_fresh) else set()
        self._forget(cohort, list(cohort.numbers.difference(cohort.mirror.numbers(), arriving)))
        cohort.just_ended, cohort.unconfirmed = [], True
        self._release(cohort)
        return agrees

    def _next_cohort(self) -> _Cohort:
        """Choose the busy cohort that has waited longest, or else the first free one, so that few are in use."""
        if len(self._free) == 1:
            return self._free[0]
        return next((each for each in self._free if each.is_busy), None) or min(self._free, key=self._cohorts.index)

    def _payload_for(self, cohort: _Cohort, position: int, room: int) -> _Payload:
        """Gather up to `room` symbols: the open frames' steps, and then first bits for the lanes that are free."""
        if self.sender.pilots_only:
            if self._frames_begun:
                self._note_change_in_noise(position)
            return _Payload([NO_BITS])
        steps = self.sender.steps(cohort.mirror, self._feed, room=room, budget=self.budget, position=position)
        allowed = cohort.lanes.fresh_allowed(self.sender.advised_p, position, self.budget)
        if self.sender.hurried_until is not None:
            allowed = min(allowed, max(self.sender.hurried_until - self._frames_begun, 0) * self.hello.k)
        if not (wanted := min(allowed, room - len(steps))):
            return _Payload([steps], steps=len(steps))
        fresh, announcements = self._take_fresh(cohort, wanted, position)
        return _Payload([steps, *fresh], steps=len(steps), fresh=sum(map(len, fresh)), announcements=announcements)

    def _wants_pilots_alone(self, cohort: _Cohort, reserved: int) -> bool:
        """Return whether a round with no payload should still carry pilots: only if some frame waits for them."""
        if cohort.mirror.active or len(cohort.unsent_fresh) or self._frames_taken > self._frames_begun:
            return True
        had_no_room_for_frames = self.sender.pilots_only or reserved >= self.budget
        return had_no_room_for_frames and not self._feed.all_taken

    def _packet(self, mirror: Mirror, payload: _Payload, pilots: int, number: int, position: int, first: int) -> Round:
        """Join a payload and its pilots into the packet of a round."""
        parts = [*payload.parts, np.zeros(pilots, np.uint8)] if pilots else payload.parts
        return Round(
            job=self.hello.job,
            session=self.token,
            number=number,
            attempt=0,
            position=position,
            design_p=self.sender.advised_p,
            active=mirror.active,
            steps=payload.steps,
            fresh=payload.fresh,
            pilots=pilots,
            blocks=payload.announcements,
            last=self._feed.all_reported,
            symbols=pack(self.scheme.in_crossing_order(parts[0] if len(parts) == 1 else np.concatenate(parts))),
            cohort=mirror.cohort,
            first=first,
            digest=mirror.digest(),
            version=self.scheme.wire.number,
        )

    def _take_fresh(self, cohort: _Cohort, wanted: int, position: int) -> tuple[list[Bits], bytes]:
        """Return up to `wanted` first bits of frames, and the announcements of the blocks that they begin."""
        k, parts, announcements, unsent = self.hello.k, [], b"", cohort.unsent_fresh
        long_blocks = self.sender.allows_long_blocks and position >= self._long_blocks_from
        while wanted and len(announcements) < _MOST_ANNOUNCED_BYTES:
            if not len(unsent):
                if self._frames_begun == self._frames_taken:
                    frames = -(-wanted // k)
                    messages, announcement = self._feed.take(frames, self.budget, cohort.lanes.most_ahead, long_blocks)
                    if not len(messages):
                        break
                    self.messages.update(enumerate(messages, self._frames_taken))
                    self._frames_taken += len(messages)
                    announcements += announcement
                cohort.numbers.add(self._frames_begun)
                unsent, self._frames_begun = self.messages[self._frames_begun], self._frames_begun + 1
            parts.append(unsent[:wanted])
            unsent, wanted = unsent[wanted:], wanted - len(parts[-1])
            cohort.lanes.opened(len(parts[-1]) / k)
        cohort.unsent_fresh = self.sender.fresh_left_over(unsent)
        return parts, announcements

    def _release(self, cohort: _Cohort) -> None:
        """Free a cohort for its next round, now that its last has been applied."""
        self._free.append(cohort)
        cohort.last_round, self.number = self.number, self.number + 1

    def _note_change_in_noise(self, position: int) -> None:
        """Grow careful, since the receiver is measuring the noise again with frames under way."""
        self._long_blocks_from = position + _LONG_BLOCKS_AFTER
        if any(each.fresh_sent >= self.hello.k for each in self._cohorts):
            for each in self._cohorts:
                each.lanes.noise_changed(position)

    def _forget(self, cohort: _Cohort, numbers: list[int]) -> None:
        """Drop the messages of frames that the receiver is known to have ended."""
        cohort.numbers.difference_update(numbers)
        for number in numbers:
            del self.messages[number]
