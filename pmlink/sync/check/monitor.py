"""The monitor works out from the packets what the link has done. Scenarios trust that, and not the ends' own word."""

import time
from collections import Counter
from hashlib import sha256

from common.code.bits import unpack
from common.wire import records
from common.wire.packets import Done, Echo, Hello, Packet, Refuse, Round, Welcome
from common.wire.versions import wire_for
from pmlink.sync.check.failure import require
from pmlink.sync.check.first_bits import first_bits_for
from pmlink.sync.check.relay import Hop

_LENGTH_BITS = 16  # A block begins with its length in bytes, in this many bits.


class SessionRecord:
    """This follows one session's rounds and echoes, and fails the scenario if an end breaks the protocol."""

    def __init__(self, hello: Hello, welcome: Welcome) -> None:
        self.hello, self.welcome = hello, welcome
        self.sent_rounds: list[Round] = []
        self.rounds_echoed = 0
        self.copies: Counter[int] = Counter()  # This counts how often each round was sent.
        self.verified = welcome.held  # The receiver has vouched for so many bytes from the input's start.
        self.decoded: dict[int, bytes] = {}  # In frames mode these are the decoded messages, by frame number.
        self._heard: dict[int, Round] = {}  # The keys are numbers, since a round that was lost comes after later ones.
        self._first_bits = first_bits_for(hello)
        self._announced_frames = 0
        self._first_frames: dict[int, int] = {}  # This has the number of each block's first frame.
        self._passed: set[int] = set()
        self._next_block = 0

    def message(self, frame: int) -> bytes:
        """Return the message that a frame carried, packed."""
        return self._first_bits.read(frame, self.hello.k)

    def transcript(self, rounds: int) -> bytes:
        """Return the hash that the receiver should have of the first so many rounds."""
        heard = (round_ for number, round_ in sorted(self._heard.items()) if number < rounds)
        return sha256(
            b"".join(unpack(each.symbols, each.size).tobytes() + each.reliabilities for each in heard)
        ).digest()

    def sent(self, round_: Round) -> None:
        """Take a round as it leaves the transmitter."""
        self.copies[round_.number] += 1
        if round_.number != len(self.sent_rounds):
            return
        window = self.hello.window
        wire = wire_for(self.hello)
        if wire.most_under_way > 1:
            is_known = round_.version == wire.number and round_.cohort < window
            require(is_known, f"round {round_.number} is of a cohort that the session lacks")
            require(round_.number < self.rounds_echoed + window, f"round {round_.number} was sent past the window")
        self.sent_rounds.append(round_)
        for index, frames in records.unpack_all(records.ANNOUNCEMENT, round_.blocks):
            require(index not in self._passed, f"the transmitter sent block {index} again after it was verified")
            self._first_frames[index] = self._announced_frames
            self._announced_frames += frames

    def heard(self, round_: Round) -> int | None:
        """Take a round as it leaves the channel. Return how many symbols were flipped, or None for a repeat."""
        if round_.number >= len(self.sent_rounds) or round_.number in self._heard:
            return None
        self._heard[round_.number] = round_
        return (int.from_bytes(round_.symbols) ^ int.from_bytes(self.sent_rounds[round_.number].symbols)).bit_count()

    def echoed(self, echo: Echo) -> None:
        """Take the first echo of a round, with its reports on frames and blocks."""
        require(echo.number < len(self.sent_rounds), f"the receiver echoed round {echo.number}, which was never sent")
        sent = self.sent_rounds[echo.number]
        require(echo.size == sent.size, f"the echo of round {echo.number} has the wrong length")
        self.rounds_echoed += 1
        self._first_bits.take(sent, echo)
        if self.hello.mode == "frames":
            rows = records.unpack_all(records.frame_report(self.hello.k), echo.reports)
            self.decoded |= {row[0]: row[-1] for row in rows}
            return
        self._passed |= {index for index, passed in records.unpack_all(records.VERDICT, echo.reports) if passed}
        require(self._passed <= self._first_frames.keys(), "the receiver verified a block that was never sent")
        while self._next_block in self._passed:
            self.verified += int.from_bytes(self._first_bits.read(self._first_frames[self._next_block], _LENGTH_BITS))
            self._next_block += 1


class ProtocolMonitor:
    """This sees every packet of a scenario, and keeps count of its jobs, sessions and progress."""

    def __init__(self) -> None:
        self.jobs: dict[bytes, Hello] = {}  # The jobs are in the order in which they appeared.
        self.sessions: dict[bytes, SessionRecord] = {}
        self.refusals: dict[bytes, str] = {}  # This has the reason for each job that was refused.
        self.done: Done | None = None
        self.counts: Counter[tuple[Hop, type]] = Counter()
        self.rounds = self.symbols = self.flips = 0  # A repeated round counts once in these.
        self.last_progress = time.monotonic()

    @property
    def verified(self) -> int:
        """The most bytes that the receiver has vouched for in any session."""
        return max((session.verified for session in self.sessions.values()), default=0)

    def watch(self, hop: Hop, packet: Packet) -> None:
        """Take a packet as it enters the relay, before any fault strikes it."""
        self.counts[hop, type(packet)] += 1
        session = self.sessions.get(getattr(packet, "session", b""))
        match hop, packet:
            case "sent", Hello() as hello:
                self.jobs[hello.job] = hello
            case "feedback", Welcome() as welcome if session is None and welcome.job in self.jobs:
                self.sessions[welcome.session] = SessionRecord(self.jobs[welcome.job], welcome)
                self.last_progress = time.monotonic()
            case "feedback", Refuse() as refusal:
                self.refusals[refusal.job] = refusal.reason
            case "sent", Round() as round_ if session is not None:
                session.sent(round_)
            case "forward", Round() as round_ if session is not None:
                if (flips := session.heard(round_)) is not None:
                    self.symbols += round_.size
                    self.flips += flips
            case "feedback", Echo() as echo if session is not None and echo.number == session.rounds_echoed:
                session.echoed(echo)
                self.rounds += 1
                self.last_progress = time.monotonic()
            case "feedback", Done() as done if session is not None and self.done is None:
                self.done, self.last_progress = done, time.monotonic()

    def standstill(self) -> str:
        """Say in words how far the link got before it stood still."""
        if not self.jobs:
            return "the transmitter has sent no Hello"
        if not self.sessions:
            return "the receiver has sent no Welcome"
        session = list(self.sessions.values())[-1]
        if self.done is not None:
            return "the receiver has said Done"
        if session.hello.job != list(self.jobs)[-1]:
            return "the receiver has not welcomed the new transmitter"
        if not session.sent_rounds:
            return "the transmitter has sent no round since its Welcome"
        number = min(session.rounds_echoed, len(session.sent_rounds) - 1)
        return (
            f"the transmitter sent round {number} "
            + ("only once" if session.copies[number] == 1 else f"{session.copies[number]} times")
            + (", and the receiver echoed it" if number < session.rounds_echoed else ", with no echo")
        )
