"""One session with one transmitter: each round is echoed first, and worked through afterwards.

`accept` checks a round and makes its echo at once, from the symbols as they arrived. `work` then updates the mirror,
decodes the frames that stop, and checks the blocks that they complete. The transmitter updates its own mirror
meanwhile, so both ends compute at the same time. The price is that an echo's digest and reports are those from before
its round.
"""

from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

from common.code.bits import Bits, pack, unpack
from common.code.pool import EndedFrame
from common.link.checks import CheckWatch
from common.link.inspection.answer import FrameAnswer
from common.link.mirrors.base import LastEnded
from common.link.mirrors.cohorts import mirror_of
from common.link.schemes.base import Scheme
from common.wire import records
from common.wire.packets import Echo, Malformed, Round, Snapshot
from receiver.adaptation.base import Adaptation
from receiver.adaptation.estimate import Evidence
from receiver.output.assembly import Assembly
from receiver.output.sinks import Sink
from receiver.rate_meter import RateMeter
from receiver.steady_noise import SteadyNoise


@dataclass
class Totals:
    """What one job has brought, over all its sessions."""

    symbols: int = 0
    rounds: int = 0
    frames: int = 0  # These have ended. The next two fields sum their symbols and their round trips.
    frame_symbols: int = 0
    round_trips: int = 0
    bits: int = 0  # These are verified or, in frames mode, decoded.
    repeated_frames: int = 0
    noise: SteadyNoise = field(default_factory=SteadyNoise)
    transcript: Any = field(default_factory=sha256)  # This hashes every symbol received.


class Session:
    """Takes the rounds of one session in order, and keeps its mirrors."""

    def __init__(self, scheme: Scheme, token: bytes, sink: Sink, totals: Totals, adaptation: Adaptation) -> None:
        self.scheme, self.hello, self.token, self.sink = scheme, scheme.hello, token, sink
        self.totals, self.adaptation = totals, adaptation
        hello = scheme.hello
        self.mirrors = scheme.new_mirrors(decode=True)
        self.number = 0  # The next new round has this number.
        self.echoes: dict[int, Echo] = {}  # The last window of echoes is kept by number, to be repeated as they are.
        self.complete = False
        self.unworked: tuple[Round, Bits] | None = None  # This round has been echoed, and awaits `work`.
        self.meter, self.checks = RateMeter(hello.k), CheckWatch(scheme)
        self._assembly = None if hello.mode == "frames" else Assembly(hello.k, sink, scheme.most_block_bits)
        self._frame_report = records.frame_report(hello.k)
        self._reports = b""  # The next echo carries these.
        self._next_frame = 0
        self._last_rounds = [-1] * hello.window  # These are the numbers of each cohort's last round.
        self._ended_before: LastEnded | None = None  # This was the first cohort's last frame before its last round.

    @property
    def waiting_bytes(self) -> int | None:
        """The checked bytes that wait behind an earlier block. This is None in frames mode, which has no blocks."""
        return None if self._assembly is None else self._assembly.waiting_bytes

    def accept(self, round_: Round) -> Echo:
        """Check the next round and return its echo, or raise `Malformed`. `work` must follow before another round."""
        mirror = mirror_of(round_, self.mirrors, self.scheme.wire)
        mirror.check(round_)
        self._number_frames(round_, mirror.new_frames(round_))
        heard, symbols = unpack(round_.symbols, round_.size), round_.symbols
        advice = self.adaptation.advise(round_, heard, self._next_frame)
        if advice.inverted:
            heard ^= 1
            symbols = pack(heard)
        echo = Echo(
            job=round_.job,
            session=self.token,
            number=round_.number,
            attempt=round_.attempt,
            budget=round_.budget,
            digest=mirror.digest(),
            design_p=advice.design_p,
            pilots=advice.pilots,
            outage=advice.outage,
            reports=self._reports,
            steps=round_.steps,
            size=len(heard),
            symbols=symbols,
            inverted=advice.inverted,
            wary=advice.wary,
            reliabilities=round_.reliabilities,
            void=advice.void,
            version=self.scheme.wire.echo_number,
        )
        self.unworked, self._last_rounds[mirror.cohort] = (self.scheme.as_heard(round_, echo), heard), self.number
        self.echoes[self.number], self._reports = echo, b""
        self.echoes.pop(self.number - self.hello.window, None)
        self.number += 1
        return echo

    def work(self) -> tuple[int, int]:
        """Update the mirror from the round just echoed. Return how many checks passed, and how many failed."""
        assert self.unworked is not None
        (round_, heard), self.unworked = self.unworked, None
        totals, mirror = self.totals, self.mirrors[round_.cohort]
        totals.symbols += len(heard)
        totals.rounds += 1
        totals.transcript.update(heard)
        totals.transcript.update(round_.reliabilities)
        self.complete = round_.last and self._assembly is None
        if not round_.cohort:
            self._ended_before = mirror.last_ended
        ended = mirror.apply(round_, heard)
        passed, failed = self._take_ended(ended) if ended else (0, 0)
        self._meter_round(round_, passed, failed)
        return passed, failed

    def describe(self, wanted: object) -> FrameAnswer:
        """Answer the control request `frame`.

        The transmitter is an echo behind, so it may take an earlier frame for the last to end. A watcher that
        compares the two ends names that frame as `wanted`.
        """
        before, mirror = self._ended_before, self.mirrors[0]
        ended = before if before is not None and before.frame.number == wanted else mirror.last_ended
        return FrameAnswer(round=self._last_rounds[0] + 1) | self.scheme.describe(mirror, ended)

    def snapshot(self, number: int) -> Snapshot | None:
        """Return a snapshot of the cohort whose last round has this number, or None if there is no such cohort."""
        if number not in self._last_rounds:
            return None
        return self.mirrors[self._last_rounds.index(number)].snapshot(self.token, number)

    def _number_frames(self, round_: Round, count: int) -> None:
        """Give a round's new frames their numbers and their blocks, or raise `Malformed` and change nothing."""
        if self.scheme.wire.frame_number(stated=round_.first, counted=self._next_frame) != self._next_frame:
            raise Malformed("frames out of order")
        if self._assembly is None:
            if round_.blocks:
                raise Malformed("blocks in frames mode")
        elif round_.blocks or round_.fresh:
            self._assembly.announce(round_.blocks, count)
        self._next_frame += count

    def _meter_round(self, heard: Round, passed: int, failed: int) -> None:
        """Count a round towards the live rate, which starts over if the frames so far met another channel."""
        assembly = self._assembly
        self.meter.count_round(payload=heard.steps + heard.fresh, pilots=heard.pilots)
        is_stale = self.adaptation.has_met_a_change(heard)
        self.totals.noise.hear_round(is_unsettled=is_stale, is_outage=self.adaptation.outage)
        if assembly is not None and self.checks.hear_round(heard.size, passed, failed, assembly.frames_in_flight):
            is_stale |= self.checks.failing
        if is_stale:
            self.meter.start_over(self._next_frame if assembly is None else assembly.announced_frames)

    def _take_ended(self, ended: list[EndedFrame]) -> tuple[int, int]:
        """Count frames that have stopped, and report on them. Return how many checks passed, and how many failed."""
        totals = self.totals
        totals.frames += len(ended)
        for frame in ended:
            totals.frame_symbols += frame.symbols
            totals.round_trips += frame.round_trips
        self.adaptation.hear_frames(ended)
        return self._report_frames(ended) if self._assembly is None else self._check_blocks(self._assembly, ended)

    def _report_frames(self, ended: list[EndedFrame]) -> tuple[int, int]:
        """Report what each frame decoded to, for the transmitter to count the errors. All count as passed here."""
        self._reports = b"".join(
            self._frame_report.pack(frame.number, frame.symbols, _outcome(frame), frame.residual, frame.message or b"")
            for frame in ended
        )
        self.totals.bits += self.hello.k * len(ended)
        for frame in ended:
            self.meter.credit_frame(frame)
        return len(ended), 0

    def _check_blocks(self, assembly: Assembly, ended: list[EndedFrame]) -> tuple[int, int]:
        """Check and report the blocks that these frames complete. Return how many passed, and how many failed."""
        totals, bytes_before = self.totals, self.sink.size
        verdicts = assembly.take(ended)
        self.complete = assembly.complete
        totals.bits += 8 * (self.sink.size - bytes_before)
        passed = 0
        for verdict in verdicts:
            self._reports += records.VERDICT.pack(verdict.index_, verdict.passed)
            self.meter.credit_block(verdict.first_frame, verdict.frames, verdict.bits, verdict.symbols)
            totals.noise.hear_block(passed=verdict.passed, flips=verdict.flips, symbols=verdict.symbols)
            passed += verdict.passed
            totals.repeated_frames += 0 if verdict.passed else verdict.frames
            flips = Evidence(flips=verdict.flips, symbols=verdict.symbols) if verdict.passed else None
            self.adaptation.hear_block(flips, verdict.first_frame, self._next_frame)
        return passed, len(verdicts) - passed


def _outcome(frame: EndedFrame) -> int:
    """Return the wire's number for the way in which a frame ended."""
    if frame.capped:
        return records.CAPPED
    return records.SPARE_RANK if frame.message is None else records.DECODED
