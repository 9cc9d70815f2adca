"""The receiver's state machine. docs/sync.md draws it beside the transmitter's.

The receiver only answers. It learns a job's parameters from the Hello, and starts a session for it. It takes the
session's rounds strictly in order, and echoes each. A round that comes again gets the same echo again, so a lost
packet changes nothing but the timing. Packets of any other job or session are ignored.

    state      on                            it does
    any        Hello of a new job or epoch   starts a session, unless another transmitter is live; Welcome
    any        Hello again                   Welcome again
    RECEIVING  the next Round                Echo, and then updates its mirror; DONE once all is verified
    RECEIVING  a later Round of the window   Queued, and takes it when its turn comes
    RECEIVING  a recent Round again          the same Echo again
    RECEIVING  Resync                        Snapshot; if that is too long for a packet, it starts a new session
    DONE       a timer                       Done, until Bye comes or the transmitter falls silent
"""

from collections.abc import Callable, Mapping
from typing import Any

from common.code.parameters import SchemeName
from common.errors import LinkError
from common.link.core import NEVER, Core, Recorded
from common.link.faults import FaultyPath
from common.link.reporting import events
from common.link.reporting.status import ReceiverStatus, State
from common.link.schemes.choice import scheme_for, scheme_name
from common.link.timeout import IdleTimeout
from common.wire.packets import (
    MOST_REASON_CHARACTERS,
    MOST_SNAPSHOT_BYTES,
    Bye,
    Done,
    Hello,
    Malformed,
    Packet,
    Queued,
    Refuse,
    Resync,
    Round,
    Stranger,
    Welcome,
)
from common.wire.versions import refusal_of
from receiver.adaptation.choice import adaptation_for
from receiver.admission import Admission, Answer
from receiver.output.sinks import Sink
from receiver.session import Session, Totals
from receiver.settings import ReceiverSettings

# All times are in seconds.
LINGER = 3.0  # After Done, the receiver waits out this much silence, in case the transmitter has not heard it.
_DONE_REPEAT = 0.1
_OUTPUT_POLL = 0.005  # While the output's reader is behind, the receiver looks this often whether it has caught up.


class Receiver(Core):
    """The receiver of one job.

    Args:
        settings: What the user asked for.
        sink: Where a transfer's verified bytes go.
        new_token: Makes the name of each new session.
        now: The clock's reading.
        has_codec: Says whether a scheme's kernels are loaded. No session starts before they are.
    """

    def __init__(
        self,
        settings: ReceiverSettings,
        sink: Sink,
        new_token: Callable[[], bytes],
        now: float,
        has_codec: Callable[[SchemeName], bool] = lambda _: True,
    ) -> None:
        super().__init__("receiver")
        self._has_codec = has_codec
        self._sink, self._new_token, self._is_capturing = sink, new_token, settings.capture is not None
        self._output = settings.output
        self._path = FaultyPath("feedback", self.outbox, settings.seed)
        self._path.set(settings.faults)
        self._idle, self._admission = IdleTimeout(settings.timeout, "transmitter", now), Admission()
        self.session: Session | None = None
        self._welcome: Welcome | None = None
        self._queued: dict[int, Round] = {}  # These wait, by number, for an earlier round or for the output's reader.
        self._is_output_behind = False
        self._act_at = NEVER
        self._done: Done | None = None
        # The user has last been told these three, and is told again when one changes.
        self._outage = self._inverts = False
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
            case Hello() if not self._has_codec(scheme_name(packet)):
                self._idle.heard(stalled=False, now=now)
                return
            case Hello():
                self._on_hello(packet, now)
            case Stranger():
                self._refuse(packet.job, refusal_of(packet), now)
                return
            case Refuse():  # The channel cannot carry this job, and has no path of its own to the transmitter.
                self._refuse(packet.job, packet.reason, now)
                return
            case _:
                raise Malformed("a feedback packet on the forward path")
        if self.session is not None and packet.job == self.session.hello.job:
            self._admission.last_heard = now
            advanced = self.session is not session or self.session.unworked is not None
            self._idle.heard(stalled=not advanced and self._overdue(packet) > 0, now=now)

    def tick(self, now: float) -> None:
        if now >= self._path.deadline:
            self._path.tick(now)
        if now >= self._act_at and (session := self.session) is not None:
            self._act_at = NEVER
            if session.unworked is not None:
                self._work(session, now)
            elif session.complete:
                self._say_done(session, now)
            elif session.number in self._queued:
                self._echo_queued(session, now)
        if not self._complete:
            self._idle.check_silence(now)

    def state(self, now: float) -> State:
        """Return what the receiver is doing, as its status tells the user."""
        if self._complete:
            return State.DONE
        if self.session is None or now - self._admission.last_heard >= LINGER:
            return State.WAITING
        if self._outage:
            return State.OUTAGE
        if self.session.adaptation.is_measuring:
            return State.MEASURING
        return State.FAILING if self.session.checks.failing else State.RECEIVING

    def status(self, now: float) -> ReceiverStatus:
        status = ReceiverStatus(state=self.state(now), design_p=None, bytes=self._sink.size)
        status.faults, status.injected_faults = self._path.in_force(now), self._path.injected
        if (session := self.session) is None:
            return status
        totals, is_failing = session.totals, session.checks.failing
        if session.complete:
            status.transcript = totals.transcript.hexdigest()
            status.sha256 = session.sink.sha256().hex() if session.hello.mode == "transfer" else None
        status |= ReceiverStatus(
            mode=session.hello.mode,
            design_p=session.adaptation.design_p,
            estimated_p=None if is_failing else session.adaptation.measured_p,
            capacity=totals.noise.capacity if session.scheme.hears_only_bits else None,
            outage=self._outage,
            bytes=session.sink.size,
            waiting_bytes=session.waiting_bytes,
            symbols=totals.symbols,
            rounds=totals.rounds,
            frames=totals.frames,
            bits=totals.bits,
            repeated_frames=totals.repeated_frames,
            resumed_bytes=max(session.sink.size - totals.bits // 8, 0),
            recent_rate=0.0 if self._outage or is_failing else session.meter.rate,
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
        return self.session.describe(arguments.get("ended")).as_dict()

    def give_up(self, error: LinkError) -> None:
        """Tell the transmitter why this receiver is failing, so that it does not wait for ever."""
        if self.session is not None:
            reason = str(error)[:MOST_REASON_CHARACTERS].encode(errors="replace").decode()
            self.outbox.append(Refuse(job=self.session.hello.job, reason=reason))

    def _overdue(self, packet: Packet) -> float:
        """Return how late the answer is that this packet's sender awaits, leaving out what we delay on purpose."""
        if self._is_output_behind or self._complete:
            return 0.0
        # Any packet but a Hello is sent only because an answer is due.
        return max(packet.overdue - self._path.delay, 0.0) if isinstance(packet, Hello) else NEVER

    def _on_hello(self, hello: Hello, now: float) -> None:
        """Welcome a transmitter, to a new session if it asks for one, unless another transmitter is being served."""
        session = self.session
        same_job = session is not None and hello.job == session.hello.job
        if session is not None and session.complete and not same_job:
            if self._done is not None:
                self._path.send(_welcome_to(session, hello, complete=True), now)
            return
        if not same_job:
            answer = self._admission.knock(hello.job, now)
            if answer is Answer.REFUSE:
                self._refuse(hello.job, "another transmitter is using this link; stop it, or use another --port", now)
            if answer is not Answer.ADMIT:
                return
        if session is None or not same_job or (hello.epoch > session.hello.epoch and not session.complete):
            try:
                self._begin_session(hello._replace(overdue=0.0), session if same_job else None, now)
            except LinkError as error:
                # The transmitter whose bytes have left may yet come back, so only this one is turned away.
                self._refuse(hello.job, str(error), now)
                return
        if self._welcome is not None and hello.epoch == self._welcome.epoch:
            self._path.send(self._welcome._replace(overdue=self._overdue(hello)), now)

    def _begin_session(self, hello: Hello, earlier: Session | None, now: float) -> None:
        """Start a session with no frames. It takes over the totals and the adaptation of its job's `earlier` one."""
        scheme, sink = scheme_for(hello), self._sink if hello.mode == "transfer" else Sink()
        if hello.start == "fresh":
            sink.start_over()
        elif hello.start == "finishing":
            sink.recover_committed()
        if earlier is not None and (earlier.scheme.name, earlier.hello.design_p) == (scheme.name, hello.design_p):
            totals, adaptation = earlier.totals, earlier.adaptation
        else:
            self._begin_job(hello, now)
            totals, adaptation = Totals(), adaptation_for(scheme)
        adaptation.begin_session()
        self.session = Session(scheme, self._new_token(), sink, totals, adaptation)
        self._queued, self._is_output_behind = {}, False
        self._welcome = _welcome_to(self.session, hello, complete=False)
        if self._is_capturing:
            self.events += [Recorded(hello), Recorded(self._welcome)]

    def _begin_job(self, hello: Hello, now: float) -> None:
        """Tell the user of a new transmitter, and start the job's clock."""
        self.emit(events.Started(job=hello.job.hex(), took_over=self.session is not None, position=None))
        if hello.mode != "transfer" and self._output is not None and self._output != "-":
            self.emit(events.OutputUnused(output=self._output, position=None))
        self._began, self._outage, self._inverts, self._design_p = now, False, False, None
        self._idle.start_over()

    def _on_resync(self, session: Session, resync: Resync, now: float) -> None:
        """Send the snapshot that the transmitter asks for, or start a new session if it is too long for a packet."""
        if (snapshot := session.snapshot(resync.number)) is None:
            return
        if len(snapshot.frames) <= MOST_SNAPSHOT_BYTES:
            self._path.send(snapshot, now)
        elif not session.complete:  # The transmitter takes a new session for a restart, and resumes.
            self._begin_session(session.hello._replace(start="resume"), session, now)

    def _on_round(self, session: Session, round_: Round, now: float) -> None:
        """Echo a round that is next or was echoed before, and queue one that has come early."""
        ahead = round_.number - session.number
        if round_.number in session.echoes:
            self._path.send(session.echoes[round_.number]._replace(attempt=round_.attempt), now)
        elif 0 <= ahead < session.hello.window and not session.complete:
            self._queued[round_.number] = round_
            if not ahead:
                self._echo_next(session, now)
            elif any(number not in self._queued for number in range(session.number, round_.number)):
                queued = Queued(job=round_.job, session=session.token, number=round_.number, attempt=round_.attempt)
                self._path.send(queued, now)

    def _echo_next(self, session: Session, now: float) -> None:
        """Echo the next round and leave its work for the next tick, unless the output's reader must catch up first."""
        self._is_output_behind = session.sink.is_behind()
        if self._is_output_behind:
            self._act_at = now + _OUTPUT_POLL
        else:
            self._path.send(session.accept(self._queued.pop(session.number)), now)
            self._act_at = now

    def _echo_queued(self, session: Session, now: float) -> None:
        """Echo a round that had to wait. No packet is being received, so a malformed one is reported from here."""
        try:
            self._echo_next(session, now)
            if session.unworked is not None:
                self._idle.heard(stalled=False, now=now)
        except Malformed as error:
            self.emit(events.Dropped(reason=str(error)))

    def _work(self, session: Session, now: float) -> None:
        """Apply the round that has been echoed, and tell the user what came of it."""
        assert session.unworked is not None
        heard = session.unworked[0]
        self.position, repeated = heard.position + heard.size, session.totals.repeated_frames
        if heard.number == 0 and session.sink.size:
            self.emit(events.Resumed(held_bytes=session.sink.size, complete=False, position=heard.position))
        passed, failed = session.work()
        if failed:
            self.emit(events.Repeated(frames=session.totals.repeated_frames - repeated, packets=0))
        self._act_at = now if session.complete or session.number in self._queued else NEVER
        if self._is_capturing:
            self.events.append(Recorded(heard, session.mirrors[heard.cohort].digest()))
        self._tell_changes(session)
        self._idle.check_round(passed, failed, self._outage, now)
        if passed or failed:
            session.meter.update(now)

    def _tell_changes(self, session: Session) -> None:
        """Emit an event for each thing that the adaptation now sees differently."""
        adaptation = session.adaptation
        if adaptation.outage != self._outage:
            self._outage = adaptation.outage
            self.emit(events.Outage(active=self._outage))
        if adaptation.inverts != self._inverts:
            self._inverts = adaptation.inverts
            self.emit(events.Inverting(active=self._inverts))
        if adaptation.design_p != self._design_p:
            self._design_p = adaptation.design_p
            self.emit(events.DesignPChanged(design_p=self._design_p))

    def _say_done(self, session: Session, now: float) -> None:
        """Send Done, once the output has been written, and finish if the transmitter has long been silent."""
        if self._done is None:
            if session.sink.is_behind(finishing=True):
                self._act_at = now + _OUTPUT_POLL
                return
            totals, self._ended = session.totals, now
            self._done = Done(
                job=session.hello.job,
                session=session.token,
                rounds=totals.rounds,
                frames=totals.frames,
                frame_symbols=totals.frame_symbols,
                transcript=totals.transcript.digest(),
                round_trips=session.scheme.round_trips_to_report(totals.round_trips),
            )
            self.emit(events.Finished(symbols=totals.symbols, rounds=totals.rounds, bits=totals.bits))
        self._path.send(self._done, now)
        self._act_at = now + _DONE_REPEAT
        self.finished = now - max(self._admission.last_heard, self._ended) >= LINGER + self._path.delay

    def _refuse(self, job: bytes, reason: str, now: float) -> None:
        """Turn a transmitter away, and show the reason at both ends."""
        self.emit(events.Refused(reason=reason))
        self._path.send(Refuse(job=job, reason=reason), now)


def _welcome_to(session: Session, hello: Hello, complete: bool) -> Welcome:
    """Return the answer to a Hello, which tells how much the session's sink holds."""
    return Welcome(
        job=hello.job,
        epoch=hello.epoch,
        session=session.token,
        budget=hello.budget,
        held=session.sink.size,
        held_sha256=session.sink.sha256(),
        complete=complete,
    )
