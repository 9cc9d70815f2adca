"""One session with one transmitter: each round is echoed first, and worked through afterwards."""

from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import numpy as np

from common.code.bits import Bits, unpack
from common.code.pool import EndedFrame
from common.link.mirror import Mirror
from common.wire import records
from common.wire.packets import Echo, Hello, Malformed, Round
from receiver.adaptation import LinkAdaptation
from receiver.assembly import Assembly
from receiver.estimate import Evidence
from receiver.sinks import Sink


@dataclass
class Totals:
    """What one job has brought, over all its sessions."""

    symbols: int = 0
    rounds: int = 0
    frames: int = 0
    frame_symbols: int = 0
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
        self.mirror = Mirror(parameters, decode=True)
        self.number = 0  # of the next new round
        self.echo: Echo | None = None  # of the round before that, to be repeated as it is
        self.complete = False
        self._assembly = None if parameters.mode == "frames" else Assembly(parameters.k, sink)
        self._frame_report = records.frame_report(parameters.k)
        self._reports = b""
        self.unworked: tuple[Round, Bits] | None = None

    @property
    def design_p(self) -> float | None:
        return self.parameters.design_p if self.adaptation is None else self.adaptation.design_p

    def accept(self, header: Round) -> Echo:
        """Check a new round and make its echo. `work` must follow before the next."""
        self.mirror.check(header)
        if self._assembly is None:
            if header.blocks:
                raise Malformed("blocks in frames mode")
        elif header.blocks or header.fresh:
            self._assembly.announce(header.blocks, self.mirror.frames_opened_by(header))
        size = header.size
        heard = unpack(header.symbols, size)
        self.unworked = header, heard
        self.number += 1
        start = (header.job, self.token, header.number, header.attempt, header.budget, self.mirror.digest())
        advice = self._advice(header, heard)
        self.echo = Echo(*start, *advice, self._reports, header.steps, size, header.symbols)
        self._reports = b""
        return self.echo

    def work(self) -> tuple[int, int]:
        """Update the mirror from the round just echoed. Returns how many checks passed, and how many failed."""
        assert self.unworked is not None
        (header, heard), self.unworked = self.unworked, None
        totals = self.totals
        totals.symbols += len(heard)
        totals.rounds += 1
        totals.transcript.update(heard)
        self.complete = header.last and self._assembly is None
        ended = self.mirror.apply(header, heard)
        if not ended:
            return 0, 0
        totals.frames += len(ended)
        totals.frame_symbols += sum(frame.symbols for frame in ended)
        return self._report_frames(ended) if self._assembly is None else self._check_blocks(self._assembly, ended)

    def _advice(self, header: Round, heard: Bits) -> tuple[float | None, int, bool]:
        adaptation = self.adaptation
        if adaptation is None:
            return self.parameters.design_p, 0, False
        payload = header.steps + header.fresh
        if header.pilots:
            next_frame = self.mirror.opened + self.mirror.frames_opened_by(header) + 1
            adaptation.hear_pilots(int(np.count_nonzero(heard[payload:])), header.pilots, header.budget, next_frame)
        return adaptation.design_p, adaptation.pilots_wanted(payload, header.budget), adaptation.outage

    def _report_frames(self, ended: list[EndedFrame]) -> tuple[int, int]:
        self._reports = b"".join(
            self._frame_report.pack(frame.number, frame.symbols, _outcome(frame), frame.residual, frame.message or b"")
            for frame in ended
        )
        self.totals.bits += self.parameters.k * len(ended)
        return len(ended), 0

    def _check_blocks(self, assembly: Assembly, ended: list[EndedFrame]) -> tuple[int, int]:
        totals, held = self.totals, self.sink.size
        verdicts = assembly.take(ended)
        self.complete = assembly.complete
        totals.bits += 8 * (self.sink.size - held)
        for verdict in verdicts:
            self._reports += records.VERDICT.pack(verdict.index_, verdict.passed)
            flips = Evidence(verdict.flips, verdict.symbols) if verdict.passed else None
            if flips is None:
                totals.repeated_frames += verdict.frames
            else:
                totals.known_flips = flips.plus(totals.known_flips, 0.75)
            if self.adaptation is not None:
                self.adaptation.hear_block(flips, verdict.first_frame, self.mirror.opened)
        passed = sum(verdict.passed for verdict in verdicts)
        return passed, len(verdicts) - passed


def _outcome(frame: EndedFrame) -> int:
    if frame.capped:
        return records.CAPPED
    return records.SPARE_RANK if frame.message is None else records.DECODED
