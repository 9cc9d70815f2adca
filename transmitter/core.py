"""The transmitter's state machine. docs/sync.md draws it beside the receiver's.

The transmitter drives the link: it asks, and the receiver only answers. It first greets the receiver, and learns how
much of the input that already holds. Then it keeps a window of rounds under way. Each echo tells which symbols
arrived, so the transmitter can update its mirror just as the receiver did, and make that cohort's next round.

    state      waits for            and then
    GREETING   Welcome              RESUMING; under `--window auto`, first two more handshakes, one of them timed
    RESUMING   its own input        SENDING if that begins with what the receiver holds, else GREETING afresh
    SENDING    the oldest Echo      SENDING; MENDING if the digest differs; RESTING if there is nothing to send
    RESTING    input, or a pause    SENDING
    MENDING    Snapshot             SENDING

In any state, Done ends the job and Refuse fails it. A Welcome to another session means that the receiver has
restarted, which leads to GREETING again. Whatever is waited for is asked for again until it comes.

Echoes are applied in order, and rounds are made only just after one is. So timing never changes what a round holds.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from common.code.pool import EndedFrame
from common.errors import LinkError
from common.link.checks import CheckWatch
from common.link.core import NEVER, Core, Recorded
from common.link.inspection.answer import FrameAnswer
from common.link.reporting import events
from common.link.reporting.capacity_meter import CapacityMeter
from common.link.reporting.status import State, TransmitterStatus
from common.link.schemes.choice import scheme_for
from common.link.timeout import IdleTimeout
from common.wire.packets import (
    Bye,
    Done,
    Echo,
    Malformed,
    Packet,
    Queued,
    Refuse,
    Resync,
    Round,
    Snapshot,
    Start,
    Stranger,
    Welcome,
)
from common.wire.versions import version_of
from transmitter.hello import as_status, first_hello
from transmitter.input.block_feed import BlockFeed
from transmitter.input.feed import Feed, Resumption
from transmitter.input.frame_feed import FrameFeed
from transmitter.input.sources import RandomSource, Source
from transmitter.rounds.forecast import Forecast
from transmitter.rounds.retry import Flight, RetryTimer, Window
from transmitter.rounds.round_trips import HANDSHAKES_FOR_WINDOW, WindowWatch, window_for
from transmitter.session import Session
from transmitter.settings import TransmitterSettings
from transmitter.tracing.tracer import Tracer

# All times are in seconds.
KEEPALIVE = 0.25  # The receiver never goes longer than this without a packet from us.
FAREWELL_TIMEOUT = 30.0  # Once everything has been sent, we wait this long for a receiver that has gone.
# The first Hellos follow each other quickly, so that processes which start together lose no time.
_FIRST_HELLO_WAIT, _HELLO_BACKOFF = 0.01, 1.2
_OUTAGE_REST = 0.025  # Resting between rounds keeps an unpaced outage from taking a whole core.
_INPUT_REST = 0.05  # A stream that has no bytes for us is asked again after this long.
_RESUMING_REST = 0.001  # A long input is compared in parts, and the sockets get a turn between them.
_FAREWELLS = 3  # Nothing answers a Bye, so it is simply said more than once.


class Transmitter(Core):
    """One job's transmitter. `source` is the input of a transfer, and `job` a name that no other job has."""

    def __init__(self, settings: TransmitterSettings, source: Source | None, job: bytes, now: float) -> None:
        super().__init__("transmitter")
        self._settings, self._is_capturing = settings, settings.capture is not None
        self._code = code = settings.code_for(source.size if source else None)
        self._feed: Feed
        if settings.mode == "frames":
            self._feed = FrameFeed(code.k, settings.frames, np.random.default_rng([settings.seed, 1]))
        else:
            self._feed = BlockFeed(code.k, source or RandomSource(settings.seed))
        self._hello = first_hello(settings, code, job)
        self._scheme = scheme_for(self._hello)
        self._checks = CheckWatch(self._scheme)
        self._tracer = Tracer(settings.frames, sends_blocks=settings.mode != "frames") if settings.trace else None
        self._handshakes_for_window = HANDSHAKES_FOR_WINDOW if settings.window == "auto" else 0
        self._forecast: Forecast | None = None
        self._window_watch, self._inverted = WindowWatch(), False
        self.state = State.GREETING
        self._welcome: Welcome | None = None
        self.session: Session | None = None
        self._retry, self._idle = RetryTimer(), IdleTimeout(settings.timeout, "receiver", now)
        self._window = Window(self._retry)
        self._hello_at, self._hello_wait = now, _FIRST_HELLO_WAIT
        self._asked_at = now  # We began to wait for the present answer at this time.
        self._act_at = NEVER  # At this time we ask again, or try again what could not be done.
        self._all_sent = False
        self._connected_at = 0.0
        self._began: float | None = None
        self._done: Done | None = None
        self._seconds = 0.0
        self._noise = CapacityMeter()
        self.symbols = self.rounds = self.resent_packets = self.resyncs = 0
        self._parted_round: int | None = None
        self.emit(events.Started(job=job.hex()))

    @property
    def deadline(self) -> float:
        return min(self._hello_at, self._act_at, self._idle.deadline)

    @property
    def welcomed(self) -> bool:
        """Whether a receiver has ever accepted this job."""
        return self._began is not None

    def saw_receiver(self, now: float) -> None:
        """Note that the receiver's socket is connected, which shows that it lives even if the channel does not."""
        self._connected_at = self._idle.clock(now)

    def receive(self, packet: Packet, now: float) -> None:
        if packet.job != self._hello.job or self.finished:
            return
        self._feed.latency.now = now
        match packet:
            case Echo() | Queued() | Snapshot() | Done() if not self.session or packet.session != self.session.token:
                return
            case Echo():
                self._on_echo(packet, now)
            case Queued():
                if flight := self._window.unanswered(packet.number):
                    self._note_answer(flight, packet.attempt, None, now)
            case Snapshot():
                self._on_snapshot(packet, now)
            case Welcome():
                self._on_welcome(packet, now)
            case Done():
                self._on_done(packet, now)
            case Refuse():
                raise LinkError(f"the receiver says: {packet.reason}")
            case Stranger():
                ours = version_of(self._hello)
                raise LinkError(f"the receiver speaks wire version {packet.offered}, and we speak {ours}")
            case _:
                raise Malformed("a forward packet on the feedback path")
        is_late = self._overdue(now) > 0 and not self.finished
        self._idle.heard(stalled=is_late and (not isinstance(packet, Welcome) or packet.overdue > 0), now=now)

    def tick(self, now: float) -> None:
        self._idle.check_silence(now)
        self._feed.latency.now = now
        gone_for = self._idle.clock(now) - max(self._idle.heard_at, self._connected_at)
        if self._all_sent and self._settings.timeout is None and gone_for > FAREWELL_TIMEOUT:
            raise LinkError("the receiver left before it confirmed the end; its own exit code tells if it finished")
        if now >= self._act_at:
            self._try_again(now)
        if now >= self._hello_at:
            self.outbox.append(self._hello._replace(overdue=self._overdue(now)))
            self._hello_wait = min(_HELLO_BACKOFF * self._hello_wait, KEEPALIVE)
            self._hello_at = now + self._hello_wait

    def status(self, now: float) -> TransmitterStatus:
        hello, session, done = self._hello, self.session, self._done
        status = as_status(hello, self._code) | TransmitterStatus(
            state=State.DONE if self.finished else State.OUTAGE if session and session.sender.outage else self.state,
            seed=self._settings.seed,
            design_p=session.sender.design_p if session else hello.design_p,
            active_lanes=session.active if session else 0,
            symbols=self.symbols,
            flips=self._noise.flips,
            capacity=self._noise.capacity if self._scheme.hears_only_bits else None,
            rounds=max(done.rounds if done else 0, self.rounds),  # A restarted receiver has counted only its own.
            round_trip=self._retry.round_trip,
            latency_median=self._feed.latency.percentile(50),
            latency_p99=self._feed.latency.percentile(99),
            resent_packets=self.resent_packets,
            resyncs=self.resyncs,
            parted_round=self._parted_round,
            seconds=self._seconds if self.finished or self._began is None else now - self._began,
        )
        if self.finished:
            status.frames = done.frames if done else 0
            status.mean_blocklength = done.frame_symbols / done.frames if done and done.frames else None
            status.transcript = done.transcript.hex() if done else None
        status |= self._feed.counts()
        if self.finished:
            status.mean_round_trips = self._scheme.mean_round_trips(done, status.mean_blocklength)
        status.add_rates()
        return status

    def command(self, operation: str, arguments: Mapping[str, Any], now: float) -> dict[str, Any]:
        if operation != "frame":
            return super().command(operation, arguments, now)
        if (session := self.session) is None:
            return {"round": None}
        flights, mirror = self._window.flights, session.mirrors[0]
        answer = FrameAnswer(
            round=session.first_cohorts_round,
            rounds=session.number,
            window=self._hello.window,
            next_cohort=flights[0].sent.cohort if flights else 0,
        )
        if not arguments.get("brief"):
            answer |= session.scheme.describe(mirror, mirror.last_ended, session.last_message)
        return answer.as_dict()

    def _overdue(self, now: float) -> float:
        """Return by how many seconds the answer that we await is later than it should be."""
        if self.state in (State.RESUMING, State.RESTING):
            return 0.0
        return max(now - self._asked_at - (self._retry.round_trip or 0.0) - KEEPALIVE, 0.0)

    def _try_again(self, now: float) -> None:
        """Go on with what had to wait, or repeat the question that has had no answer."""
        if self.state is State.RESUMING:
            self._resume(now)
        elif self.state is State.RESTING:
            self._send_rounds(now)
        elif self.state is State.MENDING:
            self._send(_resync_for(self._window.flights[0].sent), now)
            self._act_at = self._retry.back_off(now)
        elif self._window.flights:
            self._send_again([self._window.time_out(now)], now)
            self._act_at = self._retry.back_off(now)

    def _on_welcome(self, welcome: Welcome, now: float) -> None:
        """Go on from a handshake, or greet anew if the Welcome shows that the receiver has restarted."""
        if welcome.epoch != self._hello.epoch:
            return
        if self._welcome is None:
            self._began = now if self._began is None else self._began
            if self._handshakes_for_window and not welcome.complete:
                self._choose_window(welcome, now)
                return
            self._welcome, self._hello_wait, self.state = welcome, KEEPALIVE, State.RESUMING
            self._resume(now)
        elif welcome.session != self._welcome.session:
            self.emit(events.ReceiverRestarted())
            self._greet("finishing" if self._all_sent else "resume", now)

    def _choose_window(self, welcome: Welcome, now: float) -> None:
        """Take one step of `--window auto`, which times a handshake and then greets with the window that fits it.

        The first handshake may have waited for the others to start, so it is the second that is timed.
        """
        self._handshakes_for_window -= 1
        if not self._handshakes_for_window:
            self._retry.measured(now - self._asked_at)
            window = window_for(now - self._asked_at, welcome.budget)
            self._hello = self._hello._replace(window=window, lanes=self._settings.most_lanes(window))
        self._hello_wait = _FIRST_HELLO_WAIT
        self._greet(self._hello.start, now)

    def _greet(self, start: Start, now: float) -> None:
        """Drop the present session with all its frames, and ask for a new one."""
        self._hello = self._hello._replace(epoch=self._hello.epoch + 1, start=start)
        self.state, self._hello_at, self._asked_at, self._act_at = State.GREETING, now, now, NEVER
        self._welcome = self.session = None
        self._window.flights.clear()
        self._feed.begin_session()

    def _resume(self, now: float) -> None:
        """Compare some more of the input with what the receiver holds, and act on the result once there is one."""
        welcome = self._welcome
        assert welcome is not None
        match self._feed.resume(welcome):
            case Resumption.CHECKING:
                self._act_at = now + _RESUMING_REST
            case Resumption.COMPLETE:
                self.emit(events.Resumed(held_bytes=welcome.held, complete=True))
                self._finish(welcome.session, now)
            case Resumption.MISMATCH if welcome.complete:
                # This receiver is about to leave. The next one's Welcome will name another session.
                self.state, self._act_at = State.GREETING, NEVER
            case Resumption.MISMATCH:
                # When we were finishing, the receiver has only offered an older output in case that was ours.
                if self._hello.start != "finishing":
                    self.emit(events.StartedOver())
                self._greet("fresh", now)
            case Resumption.READY:
                self._begin_session(welcome, now)

    def _begin_session(self, welcome: Welcome, now: float) -> None:
        """Start to send, from the end of what the receiver holds."""
        if welcome.held:
            self.emit(events.Resumed(held_bytes=welcome.held, complete=False))
        # Should the receiver restart now, our keepalives must not tell it to discard anything.
        self._hello, self._all_sent = self._hello._replace(start="resume"), False
        self._scheme = scheme_for(self._hello)
        self.session = Session(self._scheme, welcome, self._feed, lanes_given=self._settings.lanes is not None)
        if self._forecast is None or not self._forecast.is_over:
            began = now if self._began is None else self._began
            self._forecast = Forecast(self._settings, self._hello, frames=self._feed.frames_to_send, began=began)
        if self._is_capturing:
            self.events += [Recorded(self._hello), Recorded(welcome)]
        self.emit(events.DesignPChanged(design_p=self.session.sender.design_p))
        self._send_rounds(now)

    def _send_rounds(self, now: float) -> None:
        """Fill the window, and wait for the oldest round's echo."""
        session = self.session
        assert session is not None
        while (round_ := session.next_round(self.symbols)) is not None:
            self.symbols += round_.size
            self._all_sent = self._feed.all_taken
            self._window.add(round_, now)
            self._send(round_, now)
        if self._window.flights:
            self._await(State.SENDING, now)
        else:
            self.state, self._act_at = State.RESTING, now + _INPUT_REST

    def _await(self, state: State, now: float) -> None:
        """Enter a state that waits for an answer, and start the timer that repeats the question."""
        self.state, self._asked_at, self._act_at = state, now, self._retry.start(now)

    def _send(self, packet: Packet, now: float) -> None:
        """Send a packet, which also puts off the next keepalive."""
        self.outbox.append(packet)
        self._hello_at = now + KEEPALIVE

    def _send_again(self, copies: list[Round], now: float) -> None:
        """Send, and count, new copies of rounds that seem to be lost."""
        self.resent_packets += len(copies)
        self.emit(events.Repeated(frames=0, packets=len(copies)))
        for copy in copies:
            self._send(copy, now)

    def _note_answer(self, flight: Flight, attempt: int, echo: Echo | None, now: float) -> None:
        """Note that a round was echoed or queued, and repeat the rounds that this shows to be lost."""
        if copies := self._window.answer(flight, attempt, echo, now):
            self._send_again(copies, now)
            if copies[0].number == self._window.flights[0].sent.number:
                self._act_at = self._retry.start(now)

    def _on_echo(self, echo: Echo, now: float) -> None:
        """Keep an echo with its round, and apply all the echoes whose turn has come."""
        if self.session is None or (flight := self._window.unanswered(echo.number)) is None:
            return
        if echo.size != flight.sent.size or len(echo.reliabilities) != self._scheme.wire.reliability_bytes(echo.size):
            raise Malformed("an echo of the wrong length")
        self._note_answer(flight, echo.attempt, echo, now)
        self._apply_echoes(self.session, now)

    def _apply_echoes(self, session: Session, now: float) -> None:
        """Apply the echoes of the oldest rounds in order, until one is missing or shows that the mirrors differ."""
        flights = self._window.flights
        while self.state is State.SENDING and flights and (echo := flights[0].echo) is not None:
            sent = flights[0].sent
            try:
                self._take_reports_and_advice(session, sent, echo, now)
            except Malformed:
                flights[0].echo = None  # A true echo may yet come.
                raise
            self._watch_window(session, flights[0], now)
            if echo.digest != session.mirrors[sent.cohort].digest():
                self._ask_for_snapshot(session, sent, now)
                return
            flight = flights.popleft()
            ended = self._update_mirror(session, session.scheme.as_heard(sent, echo))
            self._look_ahead(session, flight, ended, now)
            if session.outage_pace.rests and not flights:
                self.state, self._act_at = State.RESTING, now + _OUTAGE_REST
            else:
                self._send_rounds(now)

    def _update_mirror(self, session: Session, heard: Round) -> list[EndedFrame]:
        """Apply a round as it was heard, pass it on to the capture and the trace, and return the frames it ended."""
        ended, mirror = session.apply(heard), session.mirrors[heard.cohort]
        if self._is_capturing:
            self.events.append(Recorded(heard, mirror.digest()))
        if ended and self._tracer is not None:
            self.events += self._tracer.tell(partial(session.sender.trace, mirror, session.messages[ended[-1].number]))
        return ended

    def _take_reports_and_advice(self, session: Session, sent: Round, echo: Echo, now: float) -> None:
        """Take all that an echo tells apart from its symbols, which holds even if the mirrors differ."""
        repeated, size, sender = self._feed.repeated_frames, echo.size, session.sender
        passed, failed = self._feed.report(echo.reports) if echo.reports else (0, 0)
        self.position = sent.position + size
        if failed:
            self.emit(events.Repeated(frames=self._feed.repeated_frames - repeated, packets=0))
        self.rounds += 1
        self._noise.hear_round(sent.symbols, echo.symbols, size=size, inverted=echo.inverted)
        was_out, design_p = sender.outage, sender.design_p
        session.follow(sent, echo, failed)
        if echo.inverted != self._inverted:
            self._inverted = echo.inverted
            self.emit(events.Inverting(active=echo.inverted))
        if sender.outage != was_out:
            self.emit(events.Outage(active=sender.outage))
        if sender.design_p != design_p:
            self.emit(events.DesignPChanged(design_p=sender.design_p))
        self._idle.check_round(passed, failed, sender.outage, now)
        if self._checks.hear_round(size, passed, failed, self._feed.frames_to_check):
            self.emit(events.ChecksFailing(active=self._checks.failing))

    def _look_ahead(self, session: Session, flight: Flight, ended: list[EndedFrame], now: float) -> None:
        """Give the forecast a round that has been applied, and tell the user if round trips will make the job slow."""
        forecast, budget = self._forecast, session.budget
        if forecast is None or forecast.is_over:
            return
        is_due = forecast.hear(flight.sent, round_trip=flight.round_trip, ended=ended, budget=budget, now=now)
        design_p = session.sender.design_p
        if is_due and (slow := forecast.look(design_p=design_p, open_frames=session.active, budget=budget, now=now)):
            self.emit(slow)

    def _watch_window(self, session: Session, flight: Flight, now: float) -> None:
        """Tell the user if the path has outgrown the window that `auto` chose."""
        watch, window = self._window_watch, self._hello.window
        if self._settings.window != "auto" or watch.has_told or flight.round_trip is None:
            return
        if self._feed.all_taken or len(self._window.flights) < window:
            watch.start_over()
        elif hint := watch.hear(round_trip=flight.round_trip, window=window, budget=session.budget, now=now):
            self.emit(hint)

    def _ask_for_snapshot(self, session: Session, sent: Round, now: float) -> None:
        """Begin a resync, since the echo of this round shows that its cohort's mirrors have parted."""
        self.resyncs += 1
        self._parted_round = session.last_round_before(sent)
        self.emit(events.MirrorsParted(round=self._parted_round))
        self._await(State.MENDING, now)
        self._send(_resync_for(sent), now)

    def _on_snapshot(self, snapshot: Snapshot, now: float) -> None:
        """End a resync: rebuild the mirror from the receiver's, and go on sending."""
        session = self.session
        if session is None or self.state is not State.MENDING or snapshot.number != session.number:
            return
        sent = self._window.flights[0].sent
        agrees = session.restore(sent, snapshot)
        if self._is_capturing:
            self.events.append(Recorded(snapshot, session.mirrors[sent.cohort].digest()))
        if not agrees:
            raise LinkError(
                f"after round {snapshot.number} the receiver's lists differ from ours on the same symbols: "
                "its arithmetic is not that of the wire"
            )
        self._window.flights.popleft()
        self._send_rounds(now)
        self._apply_echoes(session, now)

    def _on_done(self, done: Done, now: float) -> None:
        """End the job on the receiver's word, if everything has indeed been sent."""
        if isinstance(self._feed, BlockFeed) and self._feed.all_taken:
            self._feed.confirm_all()
        elif not self._feed.all_reported:
            raise Malformed("done before everything was sent")
        self._done = done
        self._finish(done.session, now)

    def _finish(self, session: bytes, now: float) -> None:
        """Say goodbye, stop the job's clock, and tell the totals."""
        self.outbox += [Bye(job=self._hello.job, session=session)] * _FAREWELLS
        self._seconds = now - (now if self._began is None else self._began)
        self.finished, self.position = True, self.symbols
        status = self.status(now)
        self.emit(events.Finished(symbols=status.symbols, rounds=status.rounds, bits=status.bits))


def _resync_for(sent: Round) -> Resync:
    """Return the request for a snapshot of the receiver's mirror after this round."""
    return Resync(job=sent.job, session=sent.session, number=sent.number)
