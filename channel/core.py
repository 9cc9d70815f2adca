"""The channel's state machine, which stands between the transmitter and the receiver on the forward path.

A new round goes through three stages, and keeps its place in the order through all of them:

1. It *waits* until the pace lets it go, or for as long as the channel is paused.
2. It *crosses* the medium, which may answer at once or later. See `channel.medium`.
3. It *has crossed*. Its packet is passed on with the symbols that arrived, and the channel remembers those.

A round crosses only once. If a repeat met fresh noise, then a lost packet would change the run, and a receiver could
compare the copies and learn more than the channel's capacity allows.

    on                              it does
    a new Round                     lets it wait, and then hands its symbols to the medium
    the medium's answer             passes the round on with those symbols
    a waiting or crossing Round     drops the copy, since the first one will be passed on
    a recent Round that crossed     passes on the same noisy symbols again, at once
    an older Round                  drops it
    a Round of another job          drops it while the present job is live; otherwise starts on that job
    a new Hello with a window       passes it on after the medium's latency, since `--window auto` times it
    another Hello, Resync, Bye      passes it on
    a Hello or Round that wants     sends a Refuse in its place, if the medium can give none. The receiver
    reliabilities                   passes that on to the transmitter

In wire version 1 only the last round is recent. In version 2, so is any round within the largest window.

The channel writes its budget, which is the most symbols that a round should hold, into each Round and Hello. It also
takes the time that it has held rounds back on purpose off a Hello's `overdue`, so that neither end takes a pause, the
pace, a slow modem or a delay for a stall.
"""

from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

from channel.control.messages import Applied, SetPace, SetPaused, Step, read_request
from channel.control.requests import NoiseRequests
from channel.medium import Arrival, Medium
from channel.modem.medium import ModemMedium
from channel.modem.ports.port import Port
from channel.noise.models import Model, NoiseModel
from channel.pace_watch import PaceWatch, paced_budget_after
from channel.settings import ChannelSettings
from channel.simulated_medium import SimulatedMedium
from common.link.core import NEVER, Core
from common.link.faults import FaultyPath
from common.link.reporting import events
from common.link.reporting.status import GAUSSIAN, ChannelStatus, State
from common.wire.packets import (
    MOST_SYMBOLS,
    PACE_CATCH_UP,
    ROUNDS_PER_SECOND,
    Bye,
    Hello,
    Malformed,
    Packet,
    Refuse,
    Resync,
    Round,
    Stranger,
)
from common.wire.reliabilities import pack_reliabilities
from common.wire.versions import VERSIONS, wire_for

# A live transmitter is heard several times a second, so after this many seconds another job may take its place.
_JOB_SILENCE = 1.0
# A job skips positions only when its receiver restarts with rounds under way, and those hold fewer symbols than this.
_LONGEST_JUMP = 1 << 24
_GREETINGS = 16  # Rival transmitters may greet at the same time, but hardly more than this many.


def budget_for(pace: float | None) -> int:
    """Return the most symbols that a round should hold. No clock has a say in it, so that a seeded run repeats."""
    return MOST_SYMBOLS if pace is None else min(max(int(pace / ROUNDS_PER_SECOND), 1), MOST_SYMBOLS)


class _Crossed(NamedTuple):
    """What the channel remembers of a round, to answer its repeats."""

    size: int
    arrival: Arrival


class Channel(Core):
    """Carries the packets of one job at a time, and sends the symbols in them through a medium.

    Args:
        settings: What the channel is to do. The files that they name must have been read already.
        own_model: A noise function of the user's, whose flips go on top of the others.
        port: Both ends of the modem that the settings name, if they name one.

    Attributes:
        noise: The simulated noise, which control requests change.
        modem: The medium that holds the modem, if there is one.
        medium: What the symbols cross.
    """

    def __init__(
        self, settings: ChannelSettings, own_model: NoiseModel | None = None, port: Port | None = None
    ) -> None:
        super().__init__("channel")
        self.noise = SimulatedMedium(settings, own_model)
        self.modem = None if port is None else ModemMedium(port, self.noise, settings, self.emit)
        self.medium: Medium = self.modem or self.noise
        self._requests = NoiseRequests(self.noise)
        self._path = FaultyPath("forward", self.outbox, settings.seed)
        self._path.set(settings.faults)
        self._seed = settings.seed
        self._set_pace(settings.pace)
        self._job: bytes | None = None
        self._job_heard = -NEVER
        self._soft_job_heard = -NEVER  # Unlike the time above, this one runs from a job's first Hello.
        self._refused_job: bytes | None = None
        # These are the three stages. An empty round has the position of the next, so the number is in the key too.
        self._waiting: dict[tuple[int, int], tuple[Round, float]] = {}  # Each is kept with the time when it came.
        self._crossing: dict[object, Round | Hello] = {}  # They are in the order in which the medium will answer.
        self._crossed: dict[int, _Crossed] = {}
        self._new_from = 0  # The positions before this one have crossed, or never will.
        self._greetings = deque[tuple[bytes, int]](maxlen=_GREETINGS)  # These jobs and epochs have been seen.
        self._last_release = -NEVER
        self._release_at = NEVER
        self._paused = False
        self._steps = 0  # This many rounds may still go while the channel is paused.
        self._held_at = -NEVER  # This is when the channel last held a round back on purpose.
        self._announced_model: Model | None = None
        self._pace_watch = PaceWatch()
        if settings.faults:
            self.emit(events.FaultsChanged(faults=self._path.in_force(0.0)))

    @property
    def deadline(self) -> float:
        return min(self._release_at, self._path.deadline, self.medium.deadline)

    def receive(self, packet: Packet, now: float) -> None:
        match packet:
            case Round() | Hello() if _wants_reliabilities(packet) and (reason := self.medium.soft_refusal):
                self._refuse(packet.job, reason, now)
            case Round():
                self._on_round(packet, now)
            case Hello():
                self._on_hello(packet, now)
            case Bye():
                if packet.job == self._job:
                    self._job_heard = self._soft_job_heard = -NEVER
                    self.medium.end_job()
                self._path.send(packet, now)
            case Resync() | Stranger():
                self._path.send(packet, now)
            case _:
                raise Malformed("a feedback packet on the forward path")

    def tick(self, now: float) -> None:
        if now >= self.medium.deadline:
            self._poll_medium(now)
        while now >= self._release_at:
            packet, _ = self._waiting.pop(min(self._waiting))
            self._last_release, self._held_at = self._release_at, now
            self._steps = max(self._steps - 1, 0)
            self._cross(packet, now)
            self._schedule_release(now)
        self._path.tick(now)

    def status(self, now: float) -> ChannelStatus:
        busy = now - self._job_heard < _JOB_SILENCE
        noise = self.medium.status()
        return noise | ChannelStatus(
            state=State.PAUSED if self._paused else noise.state or (State.CARRYING if busy else State.WAITING),
            seed=self._seed,
            pace=self._pace,
            paused=self._paused,
            faults=self._path.in_force(now),
            injected_faults=self._path.injected,
        )

    def command(self, operation: str, arguments: Mapping[str, Any], now: float) -> dict[str, Any]:
        match read_request(operation, arguments):
            case None if operation == "fault":
                before, answer = self._path.in_force(now), self._path.command(arguments, now)
                if answer["faults"] != before:
                    self.emit(events.FaultsChanged(faults=answer["faults"]))
                return answer
            case None:
                return super().command(operation, arguments, now)
            case SetPace(pace=pace):
                self._set_pace(pace)
            case SetPaused(paused=paused):
                self._paused, self._steps = paused, 0
            case Step(rounds=rounds):
                self._steps += rounds
                self._paused = True
            case request:
                in_soft_job = now - self._soft_job_heard < _JOB_SILENCE
                return self._requests.answer(request, now, in_soft_job=in_soft_job).as_dict()
        self._pace_watch.start_over()
        self._schedule_release(now)
        return Applied(symbol=self.noise.position).as_dict()

    def _set_pace(self, pace: float | None) -> None:
        self._pace, self._budget = pace, budget_for(pace)
        # A modem spreads each round out at the pace itself, so the rounds must not wait for it here as well.
        self._waiting_pace = None if self.medium.take_pace(pace) else pace

    def _refuse(self, job: bytes, reason: str, now: float) -> None:
        """Turn a job away. The channel has no path to the transmitter, so the receiver passes the reason on."""
        if job != self._refused_job:
            self._refused_job = job
            self.emit(events.Refused(reason=reason))
        self._path.send(Refuse(job=job, reason=f"at the channel, {reason}"), now)

    def _on_hello(self, hello: Hello, now: float) -> None:
        has_ended = hello.job == self._job and self._job_heard == -NEVER
        if _wants_reliabilities(hello) and not has_ended:
            self._soft_job_heard = now
        if hello.job == self._job and self._job_heard > -NEVER:
            self._job_heard = now
        greeting = hello.job, hello.epoch
        if is_new := greeting not in self._greetings:
            self._greetings.append(greeting)
        # Behind rounds a Hello would only be late, since a transmitter times its first ones.
        if is_new and hello.window > 1 and not self._crossing:
            self._crossing[greeting] = hello
            self.medium.probe(now)
            self._poll_medium(now)
        elif greeting not in self._crossing:
            self._pass_hello_on(hello, now)

    def _pass_hello_on(self, hello: Hello, now: float) -> None:
        if self._paused or self._waiting or self.medium.is_holding:
            self._held_at = now
        overdue = max(min(hello.overdue, now - self._held_at) - self._path.delay, 0.0)
        self._path.send(hello._replace(budget=self._budget, overdue=overdue), now)

    def _on_round(self, packet: Round, now: float) -> None:
        size, position = packet.size, packet.position
        if size > MOST_SYMBOLS:
            raise Malformed("more symbols than a round may hold")
        if packet.job != self._job:
            if now - self._job_heard < _JOB_SILENCE:
                return
            self._begin_job(packet)
        elif (self._crossed or self._crossing) and position > self.position + _LONGEST_JUMP:
            raise Malformed("a position far ahead of the job's")
        elif _wants_reliabilities(packet) != self.noise.is_soft:
            raise Malformed("a round of another version than its job's")
        self._job_heard = now
        if self.noise.is_soft:
            self._soft_job_heard = now
        key, window = (position, packet.number), _largest_window(packet)
        if key in self._crossing:
            return
        if size == 0 and (window == 1 or not (self._waiting or self._crossing)):
            self._pass_on(packet, Arrival(packet.symbols), now)  # It has no symbols, and no round to stay behind.
        elif size and (position in self._crossed or position < self._new_from):
            if (crossed := self._crossed.get(position)) and crossed.size == size:
                self._pass_on(packet, crossed.arrival, now)
        elif self._waiting_pace is None and not self._paused and not self._waiting:
            self._cross(packet, now)
        elif key not in self._waiting:
            self._waiting[key] = packet, now
            while len(self._waiting) > window:  # The oldest ones belong to a session that has ended.
                del self._waiting[min(self._waiting)]
            self._schedule_release(now)
        elif self._paused:  # The newest copy is kept, so that the transmitter does not take the pause for a round trip.
            self._waiting[key] = packet, self._waiting[key][1]

    def _begin_job(self, first: Round) -> None:
        self._job, self.position = first.job, first.position
        self._waiting, self._crossing, self._crossed = {}, {}, {}
        self._new_from, self._release_at, self._announced_model = 0, NEVER, None
        self._pace_watch = PaceWatch()
        self.medium.begin_job(soft=_wants_reliabilities(first))
        self.emit(events.Started(job=first.job.hex()))

    def _schedule_release(self, now: float) -> None:
        """Work out when the oldest waiting round may cross."""
        if not self._waiting or (self._paused and not self._steps):
            self._release_at = NEVER
        elif self._waiting_pace is None or self._paused:
            self._release_at = now
        else:
            packet, since = self._waiting[min(self._waiting)]
            start = max(self._last_release, since - PACE_CATCH_UP)
            self._release_at = max(start + packet.size / self._waiting_pace, now - PACE_CATCH_UP)

    def _cross(self, packet: Round, now: float) -> None:
        """Hand a round's symbols to the medium."""
        size = packet.size
        end = packet.position + size
        self._announce_noise(max(packet.position, self.position), end)
        self.position = max(end, self.position)
        if self._pace is not None and not self._paused:
            is_scheduled = self.noise.timeline.at(packet.position)[1] is not None
            if missed := self._pace_watch.hear(size=size, pace=self._pace, is_noise_scheduled=is_scheduled, now=now):
                self.emit(missed)
        self._crossing[packet.position, packet.number] = packet
        self.medium.send(packet.symbols, size=size, position=packet.position, now=now)
        self._poll_medium(now)

    def _announce_noise(self, position: int, end: int) -> None:
        """Emit an event for each change of the noise model between two positions."""
        if position >= end or self.modem is not None:  # With a modem, our own model tells neither p nor the capacity.
            return
        for start, model, _ in self.noise.timeline.between(position, end):
            # The test of identity comes first because it is much the quicker, and nearly always settles it.
            if model is not self._announced_model and model != self._announced_model:
                self._announced_model, capacity = model, self.noise.capacity_under(model)
                event = events.NoiseChanged(
                    p=model.p, capacity=capacity, model=str(model), position=max(start, position)
                )
                if self.noise.is_soft:
                    event.capacity_of = GAUSSIAN
                self.emit(event)

    def _poll_medium(self, now: float) -> None:
        """Pass on the rounds that the medium has answered."""
        for arrival in self.medium.poll(now):
            packet = self._crossing.pop(next(iter(self._crossing)))
            if isinstance(packet, Hello):
                self._pass_hello_on(packet, now)
                continue
            if size := packet.size:
                self._remember(packet.position, _Crossed(size, arrival), _largest_window(packet))
            self._pass_on(packet, arrival, now)

    def _remember(self, position: int, crossed: _Crossed, window: int) -> None:
        """Keep a round's answer for as long as the transmitter may repeat the round."""
        if window == 1:
            self._crossed, self._new_from = {position: crossed}, position + crossed.size
            return
        self._crossed[position] = crossed
        if len(self._crossed) > window:
            oldest = min(self._crossed)
            self._new_from = oldest + self._crossed.pop(oldest).size

    def _pass_on(self, packet: Round, arrival: Arrival, now: float) -> None:
        # The reliabilities are always overwritten, so that a transmitter cannot slip anything past the noise in them.
        sure = b"" if arrival.reliabilities is None else pack_reliabilities(arrival.reliabilities)
        budget = self._budget if self._pace is None else paced_budget_after(packet, self._budget)
        self._path.send(packet._replace(symbols=arrival.symbols, reliabilities=sure, budget=budget), now)


def _wants_reliabilities(packet: Round | Hello) -> bool:
    return (wire_for(packet) if isinstance(packet, Hello) else VERSIONS[packet.version]).carries_reliabilities


def _largest_window(packet: Round) -> int:
    """Return the most rounds that the sender of this one can have under way."""
    return VERSIONS[packet.version].most_under_way
