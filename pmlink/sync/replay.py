"""Rebuild both mirrors from a capture, and find where they part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, zip_longest
from typing import TypedDict

import numpy as np

from common.code.bits import unpack
from common.errors import InputError
from common.link.mirrors.base import Mirror
from common.link.mirrors.cohorts import mirror_of
from common.link.schemes.base import Scheme
from common.link.schemes.choice import scheme_for
from common.net.endpoints import Role
from common.wire.capture import CaptureReader, Record
from common.wire.packets import Hello, Malformed, Round, Snapshot, Welcome
from common.wire.reliabilities import packed_size, unpack_reliabilities


class GroupSummary(TypedDict):
    """This is one group of a list, as a parting shows it: its level, and how many messages it has."""

    disagreements: int
    size: int


@dataclass
class Parting:
    """A parting is a place where the two ends' mirrors began to differ.

    Rounds count from 0 in each session, lanes from 0 in the round's order, and groups from the most likely.
    """

    session: int
    round: int
    cause: str
    symbol: int | None = None  # This is the round's first symbol that the ends took differently.
    lane: int | None = None
    frame: int | None = None
    group: int | None = None
    transmitter_group: GroupSummary | None = None
    receiver_group: GroupSummary | None = None
    mended_in_round: int | None = None


@dataclass
class Replay:
    """This is what a replay found. Its fields are the keys of `pmlink replay --json`."""

    sessions: int = 0
    rounds: int = 0
    compared_rounds: int = 0  # Only the rounds that both ends recorded can be compared.
    partings: int = 0
    resyncs: int = 0
    cut_short: bool = False
    parted: Parting | None = None  # This is the first parting, if there is any.
    all_partings: list[Parting] = field(default_factory=list)  # This is filled only on request.


class _Side:
    """This reads one end's records, a session and a round at a time, and rebuilds that end's mirrors from them."""

    def __init__(self, role: Role, readers: Sequence[CaptureReader]) -> None:
        self.role = role
        self.sessions = {record.packet.session for record in self._read(readers) if isinstance(record.packet, Welcome)}
        self._records = self._read(readers)
        self._next = next(self._records, None)
        self.session: bytes | None = None
        self._scheme: Scheme | None = None
        self.mirrors: list[Mirror] = []

    def next_session(self) -> None:
        """Skip to this end's next session, and make new mirrors for it. At the end, `session` becomes None."""
        self.session = hello = None
        while self._next is not None and self.session is None:
            packet, self._next = self._next.packet, next(self._records, None)
            if isinstance(packet, Hello):
                hello = packet
            elif isinstance(packet, Welcome) and hello is not None:
                self.session, self._scheme = packet.session, scheme_for(hello)
                self.mirrors = self._scheme.new_mirrors()

    def rounds(self) -> Iterator[Record]:
        """Yield the present session's remaining rounds and snapshots."""
        while (record := self._next) is not None and isinstance(record.packet, Round | Snapshot):
            self._next = next(self._records, None)
            yield record

    def apply(self, record: Record) -> bool:
        """Apply a record to its mirror, and return whether that then has the digest which the end recorded."""
        mirror = self.mirror_of(record)
        if isinstance(record.packet, Snapshot):
            mirror.restore(record.packet)
        elif isinstance(record.packet, Round):
            mirror.check(record.packet)
            mirror.apply(record.packet, unpack(record.packet.symbols, record.packet.size))
        return mirror.digest() == record.digest

    def mirror_of(self, record: Record) -> Mirror:
        """Return the mirror of the cohort that a record belongs to."""
        assert isinstance(record.packet, Round | Snapshot) and self._scheme is not None
        return mirror_of(record.packet, self.mirrors, self._scheme.wire)

    def _read(self, readers: Sequence[CaptureReader]) -> Iterator[Record]:
        return (record for record in chain(*readers) if record.side == self.role)


def replay(names: Sequence[str], list_all: bool = False) -> Replay:
    """Rebuild both mirrors from the one capture of `pmlink run`, or from one of each end, and compare them.

    Raises:
        InputError: A file cannot be read, is no capture, or is damaged.
    """
    readers = [CaptureReader(name) for name in names]
    sides = sender, listener = _Side("transmitter", readers), _Side("receiver", readers)
    result = Replay(cut_short=any(reader.cut_short for reader in readers))
    for side in sides:
        side.next_session()
    while sender.session or listener.session:
        # An end may have a session that the other never saw, or whose records are missing.
        if sender.session == listener.session:
            present = [sender, listener]
        else:
            present = [sender if sender.session and sender.session not in listener.sessions else listener]
            present = present if present[0].session else [sender]
        rounds_before = result.rounds
        try:
            _replay_session(present, result, list_all)
        except Malformed as error:
            raise InputError(f"{names[0]} is damaged: round {result.rounds} holds {error}") from None
        result.sessions += result.rounds > rounds_before
        for side in present:
            side.next_session()
    return result


def _replay_session(sides: list[_Side], result: Replay, list_all: bool) -> None:
    """Replay one session at the ends that recorded it, and add what is found to `result`."""
    parted: dict[int, Parting] = {}  # The keys are the cohorts that have parted, and are not yet mended.
    for number, records in enumerate(zip_longest(*(side.rounds() for side in sides))):
        pairs = [(side, record) for side, record in zip(sides, records, strict=True) if record is not None]
        cohort = pairs[0][0].mirror_of(pairs[0][1]).cohort
        in_step = cohort not in parted
        parting = _parting_symbol(result.sessions, number, pairs) if in_step and len(pairs) == 2 else None
        for side, record in pairs:
            if not side.apply(record) and in_step and parting is None:
                cause = f"the {side.role}'s own digest is not what its symbols lead to"
                parting = Parting(session=result.sessions, round=number, cause=cause)
        result.rounds += 1
        result.compared_rounds += len(pairs) == 2
        if parting is not None:
            parted[cohort] = parting
            result.partings += 1
            if result.parted is None or list_all:
                result.parted = result.parted or parting
                result.all_partings += [parting] * list_all
                _find_group(parting, [side.mirror_of(record) for side, record in pairs])
        if isinstance(pairs[0][1].packet, Snapshot):
            result.resyncs += 1
            if cohort in parted:
                parted.pop(cohort).mended_in_round = number


def _parting_symbol(session: int, number: int, pairs: list[tuple[_Side, Record]]) -> Parting | None:
    """Return a parting if the ends took a symbol of this round differently.

    The round must not have been applied yet, since the mirror must say whose symbol it is.
    """
    (_, sent), (listener, heard) = pairs
    round_ = heard.packet
    if not isinstance(sent.packet, Round) or not isinstance(round_, Round):
        return None
    size, echoed = round_.size, sent.packet
    differs = unpack(echoed.symbols, size) != unpack(round_.symbols, size)
    if len(echoed.reliabilities) == len(round_.reliabilities) == packed_size(size):
        differs |= unpack_reliabilities(echoed.reliabilities, size) != unpack_reliabilities(round_.reliabilities, size)
    differing = np.flatnonzero(differs)
    if not len(differing):
        return None
    symbol = int(differing[0])
    lane, frame, is_fresh = listener.mirror_of(heard).locate(round_, symbol)
    found = partial(Parting, session=session, round=number, symbol=symbol)
    if is_fresh:
        cause = "one of a frame's first k symbols was echoed wrongly, so its groups hold other messages"
        return found(cause=cause, lane=lane, frame=frame, group=0)
    if lane is None:
        return found(cause="a pilot was echoed wrongly, which no list depends on")
    return found(cause="a fed-back symbol was echoed wrongly", lane=lane, frame=frame)


def _find_group(parting: Parting, mirrors: list[Mirror]) -> None:
    """Add to a parting the first group in which its frame's two lists differ."""
    if parting.frame is None or parting.group is not None:
        return
    for index, (sent, heard) in enumerate(zip_longest(*(_groups(mirror, parting.frame) for mirror in mirrors))):
        if sent != heard:
            parting.group, parting.transmitter_group, parting.receiver_group = index, sent, heard
            return


def _groups(mirror: Mirror, frame: int) -> list[GroupSummary]:
    """Return the groups of a frame's list. There are none if the frame has ended."""
    groups = mirror.view(frame).groups if frame in mirror.numbers() else []
    return [GroupSummary(disagreements=group.disagreements, size=group.size) for group in groups]
