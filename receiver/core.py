"""The receiver's state machine. docs/sync.md draws it beside the transmitter's.

    state      on                            it does
    any        Hello of a new job or epoch   starts a session, unless another transmitter is live; Welcome
    any        Hello again                   Welcome again
    RECEIVING  the next Round                Echo, and then updates its mirror; DONE once all is verified
    RECEIVING  a later Round of the window   Held, and takes it when its turn comes
    RECEIVING  a recent Round again          the same Echo again
    RECEIVING  Resync                        Snapshot; if that is too long for a packet, it starts a new session
    DONE       a timer                       Done, until Bye comes or the transmitter falls silent

Packets of any other job or session are ignored.
"""

from collections.abc import Callable, Mapping
from typing import Any

from common.code.parameters import Feedback
from common.errors import LinkError
from common.link.core import NEVER, Core, Recorded
from common.link.faults import FaultyPath
from common.link.mirrors.cohorts import mirror_of
from common.link.reporting import events
from common.link.reporting.status import ReceiverStatus, State
from common.link.timeout import IdleTimeout
from common.wire import packets
from common.wire.packets import (
    MOST_SNAPSHOT_BYTES,
    Bye,
    Done,
    Held,
    Hello,
    Malformed,
    Packet,
    Refuse,
    Resync,
    Round,
    Welcome,
)
from receiver.adaptation.full import LinkAdaptation
from receiver.adaptation.sparse import SparseAdaptation
from receiver.admission import Admission, Answer
from receiver.output.sinks import Sink
from receiver.session import Session, Totals
from receiver.settings import ReceiverSettings

LINGER = 3.0  # of silence after Done, in case the transmitter has not heard it
_DONE_REPEAT = 0.1
_OUTPUT_POLL = 0.005


class Receiver(Core):
    def __init__(
        self,
        settings: ReceiverSettings,
        sink: Sink,
        new_token: Callable[[], bytes],
        now: float,
        has_codec: Callable[[Feedback], bool] = lambda _: True,
    ) -> None:
        """No session starts before `has_codec` says that its kernels are loaded."""
        super().__init__("receiver")
        self._has_codec = has_codec
        self._sink, self._new_token, self._record = sink, new_token, settings.capture is not None
        self._output = settings.output
        self._path = FaultyPath("feedback", self.outbox, settings.seed)
        self._path.set(settings.faults)
        self._idle, self._admission = IdleTimeout(settings.timeout, "transmitter", now), Admission()
        self.session: Session | None = None
        self._welcome: Welcome | None = None
        self._waiting: dict[int, Round] = {}  # by number: for an earlier round, or for the output's reader
        self._is_output_behind = False
        self._act_at = NEVER
        self._done: Done | None = None
        self._was_out = self._inverted = False
        self._design_p: float | None = None
        self._began = self._ended = now
        if settings.faults:
            self.emit(events.FaultsChanged(faults=self._path.in_force(now)))

    @property
    def deadline(self) -> float:
        return min(self._act_at, self._path.deadline, NEVER if self._complete else self._idle.deadline)

    @property
    def _complete(self) -> bool:
        return self.session is not None and self.session.complete

    def receive(self, packet: Packet, now: float) -> None:
        session = self.session
        if session is not None and session.unworked is not None:
            self._work(session, now)
        match packet:
            case Round() | Resync() | Bye() if session is None or packet.session != session.token:
                return
            case Round() if session is not None:
                self._on_round(session, packet, now)
            case Resync() if session is not None:
                self._on_resync(session, packet, now)
            case Bye():
                self.finished = self._done is not None
            case Hello() if not self._has_codec(packet.feedback):
                self._idle.heard(False, now)
                return
            case Hello():
                self._on_hello(packet, now)
            case packets.Stranger():
                # Version 2 is strange only to an older channel, which then sets the link's version.
                spoken = "1" if packet.version == packets.VERSION else f"1 or {packets.VERSION}"
                self._refuse(
                    packet.job,
                    f"wire version {packet.version} was offered, and this link speaks version {spoken}; "
                    "use the same release of pmlink for all three",
                    now,
                )
                return
            case _:
                raise Malformed("a feedback packet on the forward path")
        if self.session is not None and packet.job == self.session.parameters.job:
            self._admission.last_heard = now
            advanced = self.session is not session or self.session.unworked is not None
            self._idle.heard(not advanced and self._overdue(packet) > 0, now)

    def tick(self, now: float) -> None:
        if now >= self._path.deadline:
            self._path.tick(now)
        if now >= self._act_at and (session := self.session) is not None:
            self._act_at = NEVER
            if session.unworked is not None:
                self._work(session, now)
            elif session.complete:
                self._say_done(session, now)
            elif session.number in self._waiting:
                self._take_waiting(session, now)
        if not self._complete:
            self._idle.check_silence(now)

    def state(self, now: float) -> State:
        if self._complete:
            return State.DONE
        if self.session is None or now - self._admission.last_heard >= LINGER:
            return State.WAITING
        if (adaptation := self.session.adaptation) is None:
            return State.FAILING if self.session.checks.failing else State.RECEIVING
        return State.OUTAGE if self._was_out else State.MEASURING if adaptation.design_p is None else State.RECEIVING

    def status(self, now: float) -> ReceiverStatus:
        status = ReceiverStatus(state=self.state(now), design_p=None, bytes=self._sink.size)
        status.faults, status.injected_faults = self._path.in_force(now), self._path.injected
        if (session := self.session) is None:
            return status
        totals, adaptation = session.totals, session.adaptation
        if session.complete:
            status.transcript = totals.transcript.hexdigest()
            status.sha256 = session.sink.sha256().hex() if session.parameters.mode == "transfer" else None
        known = totals.known_flips
        verified_p = known.flips / known.symbols if known.symbols and not session.checks.failing else None
        status |= ReceiverStatus(
            mode=session.parameters.mode,
            design_p=session.design_p,
            estimated_p=verified_p if adaptation is None else adaptation.measured_p,
            outage=self._was_out,
            bytes=session.sink.size,
            symbols=totals.symbols,
            rounds=totals.rounds,
            frames=totals.frames,
            bits=totals.bits,
            repeated_frames=totals.repeated_frames,
            resumed_bytes=max(session.sink.size - totals.bits // 8, 0),
            recent_rate=0.0 if self._was_out or session.checks.failing else session.meter.rate,
            seconds=(self._ended if session.complete else now) - self._began,
        )
        status.add_rates()
        return status

    def command(self, operation: str, arguments: Mapping[str, Any], now: float) -> dict[str, Any]:
        if operation == "fault":
            before, answer = self._path.in_force(now), self._path.command(arguments, now)
            if answer["faults"] != before:
                self.emit(events.FaultsChanged(faults=answer["faults"]))
            return answer
        if operation != "frame":
            return super().command(operation, arguments, now)
        if self.session is None:
            return {"round": None}
        return self.session.describe(arguments.get("ended"))

    def give_up(self, error: LinkError) -> None:
        """Tell the transmitter why, so that it does not wait for ever."""
        if self.session is not None:
            self.outbox.append(Refuse(self.session.parameters.job, str(error)[:1000].encode(errors="replace").decode()))

    def _overdue(self, packet: Packet) -> float:
        """Waiting for the output's reader is no stall. Any packet but a Hello is sent because an answer is due."""
        if self._is_output_behind or self._complete:
            return 0.0
        return max(packet.overdue - self._path.delay, 0.0) if isinstance(packet, Hello) else NEVER

    def _on_hello(self, hello: Hello, now: float) -> None:
        session = self.session
        same_job = session is not None and hello.job == session.parameters.job
        if session is not None and session.complete and not same_job:
            if self._done is not None:
                self._path.send(self._welcome_to(session, hello)._replace(complete=True), now)
            return
        if not same_job:
            answer = self._admission.knock(hello.job, now)
            if answer is Answer.REFUSE:
                self._refuse(hello.job, "another transmitter is using this link; stop it, or use another --port", now)
            if answer is not Answer.ADMIT:
                return
        if session is None or not same_job or (hello.epoch > session.parameters.epoch and not session.complete):
            try:
                self._begin_session(hello._replace(overdue=0.0), session if same_job else None, now)
            except LinkError as error:
                # The transmitter whose bytes have left may yet come back, so only this one is turned away.
                self._refuse(hello.job, str(error), now)
                return
        if self._welcome is not None and hello.epoch == self._welcome.epoch:
            self._path.send(self._welcome._replace(overdue=self._overdue(hello)), now)

    def _begin_session(self, hello: Hello, earlier: Session | None, now: float) -> None:
        sink = self._sink if hello.mode == "transfer" else Sink()
        if hello.start == "fresh":
            sink.start_over()
        elif hello.start == "finishing":
            sink.recover_committed()
        if earlier is not None and earlier.parameters.feedback == hello.feedback:
            totals, adaptation = earlier.totals, earlier.adaptation
        else:
            self.emit(events.Started(job=hello.job.hex(), took_over=self.session is not None, position=None))
            if hello.mode != "transfer" and self._output is not None and self._output != "-":
                self.emit(events.OutputUnused(output=self._output, position=None))
            follows = SparseAdaptation if hello.feedback == "sparse" else LinkAdaptation
            totals, adaptation = Totals(), follows() if hello.design_p is None else None
            self._began, self._was_out, self._design_p = now, False, None
            self._inverted = False
            self._idle.start_over()
        if adaptation is not None:
            adaptation.begin_session()
        self.session = Session(hello, self._new_token(), sink, totals, adaptation)
        self._waiting, self._is_output_behind = {}, False
        self._welcome = self._welcome_to(self.session, hello)
        if self._record:
            self.events += [Recorded(hello), Recorded(self._welcome)]

    @staticmethod
    def _welcome_to(session: Session, hello: Hello) -> Welcome:
        sink = session.sink
        return Welcome(hello.job, hello.epoch, session.token, hello.budget, sink.size, sink.sha256(), False)

    def _on_resync(self, session: Session, resync: Resync, now: float) -> None:
        if (snapshot := session.snapshot(resync.number)) is None:
            return
        if len(snapshot.frames) <= MOST_SNAPSHOT_BYTES:
            self._path.send(snapshot, now)
        elif not session.complete:  # the transmitter takes a new session for a restart, and resumes
            self._begin_session(session.parameters._replace(start="resume"), session, now)

    def _on_round(self, session: Session, header: Round, now: float) -> None:
        ahead = header.number - session.number
        if header.number in session.echoes:
            self._path.send(session.echoes[header.number]._replace(attempt=header.attempt), now)
        elif 0 <= ahead < session.parameters.window and not session.complete:
            self._waiting[header.number] = header
            if not ahead:
                self._take(session, now)
            elif any(number not in self._waiting for number in range(session.number, header.number)):
                self._path.send(Held(header.job, session.token, header.number, header.attempt), now)

    def _take(self, session: Session, now: float) -> None:
        self._is_output_behind = session.sink.is_behind()
        if self._is_output_behind:
            self._act_at = now + _OUTPUT_POLL
        else:
            self._path.send(session.accept(self._waiting.pop(session.number)), now)
            self._act_at = now

    def _take_waiting(self, session: Session, now: float) -> None:
        try:
            self._take(session, now)
            if session.unworked is not None:
                self._idle.heard(False, now)
        except Malformed as error:
            self.emit(events.Dropped(reason=str(error)))

    def _work(self, session: Session, now: float) -> None:
        assert session.unworked is not None
        header = session.unworked[0]
        self.position, repeated = header.position + header.size, session.totals.repeated_frames
        if header.number == 0 and session.sink.size:
            self.emit(events.Resumed(held_bytes=session.sink.size, complete=False, position=header.position))
        passed, failed = session.work()
        if failed:
            self.emit(events.Repeated(frames=session.totals.repeated_frames - repeated, packets=0))
        self._act_at = now if session.complete or session.number in self._waiting else NEVER
        if self._record:
            self.events.append(Recorded(header, mirror_of(header, session.mirrors).digest()))
        is_out = session.adaptation is not None and session.adaptation.outage
        if is_out != self._was_out:
            self._was_out = is_out
            self.emit(events.Outage(active=is_out))
        if session.inverts != self._inverted:
            self._inverted = session.inverts
            self.emit(events.Inverting(active=self._inverted))
        if session.design_p != self._design_p:
            self._design_p = session.design_p
            self.emit(events.DesignPChanged(design_p=self._design_p))
        self._idle.check_round(passed, failed, is_out, now)
        if passed or failed:
            session.meter.update(now)

    def _say_done(self, session: Session, now: float) -> None:
        if self._done is None:
            if session.sink.is_behind(finishing=True):
                self._act_at = now + _OUTPUT_POLL
                return
            totals, self._ended = session.totals, now
            counts = (totals.rounds, totals.frames, totals.frame_symbols)
            trips = totals.round_trips if session.parameters.feedback == "sparse" else None
            self._done = Done(session.parameters.job, session.token, *counts, totals.transcript.digest(), trips)
            self.emit(events.Finished(symbols=totals.symbols, rounds=totals.rounds, bits=totals.bits))
        self._path.send(self._done, now)
        self._act_at = now + _DONE_REPEAT
        self.finished = now - max(self._admission.last_heard, self._ended) >= LINGER + self._path.delay

    def _refuse(self, job: bytes, reason: str, now: float) -> None:
        self.emit(events.Refused(reason=reason))
        self._path.send(Refuse(job, reason), now)
