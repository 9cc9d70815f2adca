"""One session with one transmitter: each round is echoed first, and worked through afterwards."""

from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import numpy as np

from common.code.bits import Bits, pack, unpack
from common.code.pool import EndedFrame
from common.link.checks import CheckWatch
from common.link.inspection.mirrors import Ended, describe_mirror, last_ended
from common.link.mirrors.cohorts import mirror_of, new_mirrors
from common.wire import records
from common.wire.packets import Echo, Hello, Malformed, Round, Snapshot
from receiver.adaptation.estimate import Evidence
from receiver.adaptation.full import LinkAdaptation
from receiver.adaptation.sparse import SparseAdaptation
from receiver.output.assembly import Assembly
from receiver.output.sinks import Sink
from receiver.rate_meter import RateMeter


@dataclass
class Totals:
    """What one job has brought, over all its sessions."""

    symbols: int = 0
    rounds: int = 0
    frames: int = 0
    frame_symbols: int = 0
    round_trips: int = 0  # of those frames
    bits: int = 0  # verified; in frames mode, decoded
    repeated_frames: int = 0
    known_flips: Evidence = field(default_factory=Evidence)  # in the last verified blocks
    transcript: Any = field(default_factory=sha256)


class Session:
    def __init__(
        self, parameters: Hello, token: bytes, sink: Sink, totals: Totals, adaptation: LinkAdaptation | None
    ) -> None:
        self.parameters, self.token, self.sink = parameters, token, sink
        self.totals, self.adaptation = totals, adaptation
        self.mirrors = new_mirrors(parameters, decode=True)
        self.number = 0  # of the next new round
        self.echoes: dict[int, Echo] = {}  # of the window before that, by number, to be repeated as they are
        self.complete = False
        self._assembly = None if parameters.mode == "frames" else Assembly(parameters.k, sink, parameters.feedback)
        self._frame_report = records.frame_report(parameters.k)
        self._reports = b""
        self._frames = 0  # that have a number
        self._last_rounds = [-1] * parameters.window  # by cohort
        self.unworked: tuple[Round, Bits] | None = None
        self._ended_before: Ended | None = None  # the first cohort's last round
        self.meter, self.checks = RateMeter(parameters.k), CheckWatch(parameters)
        self._changes_metered: int | None = None  # that the adaptation had seen when it last had a design p

    @property
    def design_p(self) -> float | None:
        return self.parameters.design_p if self.adaptation is None else self.adaptation.design_p

    @property
    def inverts(self) -> bool:
        return self.adaptation is not None and self.adaptation.inverts

    def accept(self, header: Round) -> Echo:
        """Check a new round and make its echo. `work` must follow before the next."""
        mirror = mirror_of(header, self.mirrors)
        mirror.check(header)
        if header.cohort is not None and header.first != self._frames:
            raise Malformed("frames out of order")
        new_frames = mirror.new_frames(header)
        if self._assembly is None:
            if header.blocks:
                raise Malformed("blocks in frames mode")
        elif header.blocks or header.fresh:
            self._assembly.announce(header.blocks, new_frames)
        self._frames += new_frames
        heard = unpack(header.symbols, header.size)
        inverted, design_p, pilots = self._advice(header, heard)
        wary = isinstance(self.adaptation, SparseAdaptation) and self.adaptation.is_wary
        if inverted:
            heard ^= 1
            header = header._replace(symbols=pack(heard))
        if self.parameters.feedback == "sparse":
            header = header._replace(design_p=design_p, wary=wary)
        self.unworked, self._last_rounds[mirror.cohort] = (header, heard), self.number
        start = (header.job, self.token, header.number, header.attempt, header.budget, mirror.digest())
        advice = (design_p, pilots, self.adaptation is not None and self.adaptation.outage)
        echo = Echo(*start, *advice, self._reports, header.steps, len(heard), header.symbols, inverted, wary)
        self.echoes[self.number], self._reports = echo, b""
        self.echoes.pop(self.number - self.parameters.window, None)
        self.number += 1
        return echo

    def work(self) -> tuple[int, int]:
        """Update the mirror from the round just echoed. Returns how many checks passed, and how many failed."""
        assert self.unworked is not None
        (header, heard), self.unworked = self.unworked, None
        totals = self.totals
        totals.symbols += len(heard)
        totals.rounds += 1
        totals.transcript.update(heard)
        self.complete = header.last and self._assembly is None
        if not header.cohort:
            self._ended_before = last_ended(self.mirrors[0])
        ended = self.mirrors[header.cohort or 0].apply(header, heard)
        passed, failed = self._take_ended(ended) if ended else (0, 0)
        self._watch(header, passed, failed)
        return passed, failed

    def _watch(self, header: Round, passed: int, failed: int) -> None:
        assembly, adaptation, has_changed = self._assembly, self.adaptation, False
        self.meter.count_round(header.steps + header.fresh, header.pilots)
        if adaptation is not None and (header.design_p is None or adaptation.changes != self._changes_metered):
            has_changed = True
            self._changes_metered = None if adaptation.design_p is None else adaptation.changes
        if assembly is not None and self.checks.hear_round(header.size, passed, failed, assembly.frames_in_flight):
            has_changed |= self.checks.failing
        if has_changed:
            self.meter.start_over(self._frames if assembly is None else assembly.announced_frames)

    def _take_ended(self, ended: list[EndedFrame]) -> tuple[int, int]:
        totals = self.totals
        totals.frames += len(ended)
        totals.frame_symbols += sum(frame.symbols for frame in ended)
        if isinstance(self.adaptation, SparseAdaptation):
            self.adaptation.hear_frames(ended)
        totals.round_trips += sum(frame.round_trips for frame in ended)
        return self._report_frames(ended) if self._assembly is None else self._check_blocks(self._assembly, ended)

    def describe(self, wanted: object) -> dict[str, Any]:
        """A watcher may want the frame that the transmitter, which is an echo behind, takes for the last to end."""
        before, mirror = self._ended_before, self.mirrors[0]
        ended = before if before is not None and before.frame.number == wanted else last_ended(mirror)
        return {"round": self._last_rounds[0] + 1} | describe_mirror(mirror, ended)

    def snapshot(self, number: int) -> Snapshot | None:
        """Of a cohort's mirror, if that was its last round."""
        if number not in self._last_rounds:
            return None
        return self.mirrors[self._last_rounds.index(number)].snapshot(self.token, number)

    def _advice(self, header: Round, arrived: Bits) -> tuple[bool, float | None, int]:
        """Whether to invert this round, and the echo's design p and pilots."""
        adaptation, inverted = self.adaptation, self.inverts
        if adaptation is None:
            return False, self.parameters.design_p, 0
        payload, budget = header.steps + header.fresh, header.budget
        if isinstance(adaptation, SparseAdaptation):
            from common.code.sparse.interleaving import places

            pilots = arrived[np.sort(places(header.size, payload))] ^ np.uint8(inverted)
            p = adaptation.hear_round(pilots, header.size, budget, self._frames)
            wanted = adaptation.probe_wanted(budget) if p is None else adaptation.pilots_wanted(payload, budget)
            return adaptation.inverts, p, wanted
        if header.pilots:
            ones = int(np.count_nonzero(arrived[payload:]))
            adaptation.hear_pilots(header.pilots - ones if inverted else ones, header.pilots, budget, self._frames + 1)
        return inverted, adaptation.design_p, adaptation.pilots_wanted(payload, budget)

    def _report_frames(self, ended: list[EndedFrame]) -> tuple[int, int]:
        self._reports = b"".join(
            self._frame_report.pack(frame.number, frame.symbols, _outcome(frame), frame.residual, frame.message or b"")
            for frame in ended
        )
        self.totals.bits += self.parameters.k * len(ended)
        for frame in ended:
            self.meter.credit_frame(frame)
        return len(ended), 0

    def _check_blocks(self, assembly: Assembly, ended: list[EndedFrame]) -> tuple[int, int]:
        totals, held = self.totals, self.sink.size
        verdicts = assembly.take(ended)
        self.complete = assembly.complete
        totals.bits += 8 * (self.sink.size - held)
        for verdict in verdicts:
            self._reports += records.VERDICT.pack(verdict.index_, verdict.passed)
            self.meter.credit_block(verdict.first_frame, verdict.frames, verdict.bits, verdict.symbols)
            flips = Evidence(verdict.flips, verdict.symbols) if verdict.passed else None
            if flips is None:
                totals.repeated_frames += verdict.frames
            else:
                totals.known_flips = flips.plus(totals.known_flips, 0.75)
            if self.adaptation is not None:
                self.adaptation.hear_block(flips, verdict.first_frame, self._frames)
        passed = sum(verdict.passed for verdict in verdicts)
        return passed, len(verdicts) - passed


def _outcome(frame: EndedFrame) -> int:
    if frame.capped:
        return records.CAPPED
    return records.SPARE_RANK if frame.message is None else records.DECODED
