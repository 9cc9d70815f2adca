"""The channel's state machine.

    on                      it does
    a new Round             waits for the pace, flips its symbols, and passes it on
    a recent Round again    passes on the same noisy symbols again, at once
    an older Round          drops it
    a Round of another job  drops it while the present job is live; otherwise starts on that job
    Hello, Resync, Bye      passes it on

Recent is the last one, or in version 2 any within a window.
Rounds and Hellos leave with the channel's budget written into them. A Hello's `overdue` loses what the
channel holds back on purpose, so that no end takes a pause, the pace or a delay for a stall.
"""

from collections.abc import Mapping
from typing import Any

from channel.control.requests import OPERATIONS, NoiseRequests
from channel.medium import Medium
from channel.noise.models import Model, NoiseModel
from channel.settings import ChannelSettings, check_pace
from common.errors import InputError
from common.limits import MAX_WINDOW, check_whole
from common.link.core import NEVER, Core
from common.link.faults import FaultyPath
from common.link.reporting import events
from common.link.reporting.status import ChannelStatus, State
from common.wire.packets import (
    MOST_SYMBOLS,
    PACE_CATCH_UP,
    ROUNDS_PER_SECOND,
    Bye,
    Hello,
    Malformed,
    Packet,
    Resync,
    Round,
    Stranger,
)

_JOB_SILENCE = 1.0
_LONGEST_JUMP = 1 << 24  # a job skips positions only when its receiver restarts with a round under way


def budget_for(pace: float | None) -> int:
    """From the pace alone, never from a clock, so that a seeded run repeats."""
    return MOST_SYMBOLS if pace is None else min(max(int(pace / ROUNDS_PER_SECOND), 1), MOST_SYMBOLS)


class Channel(Core):
    def __init__(self, settings: ChannelSettings, own_model: NoiseModel | None = None) -> None:
        super().__init__("channel")
        self.medium = Medium(settings, own_model)
        self._requests = NoiseRequests(self.medium)
        self._path = FaultyPath("forward", self.outbox, settings.seed)
        self._path.set(settings.faults)
        self._seed, self._pace, self._budget = settings.seed, settings.pace, budget_for(settings.pace)
        self._job: bytes | None = None
        self._job_heard = -NEVER
        self._crossed: dict[int, tuple[int, int]] = {}  # the recent rounds' sizes and flips, by position
        self._new_from = 0  # the positions before this one have crossed, or never will
        self._waiting: dict[tuple[int, int], tuple[Round, float]] = {}  # and since when, by position and number
        self._last_release = -NEVER
        self._release_at = NEVER
        self._paused = False
        self._steps = 0  # rounds to let through while paused
        self._held_at = -NEVER
        self._model: Model | None = None  # that the last symbol met
        if settings.faults:
            self.emit(events.FaultsChanged(faults=self._path.in_force(0.0)))

    @property
    def deadline(self) -> float:
        return min(self._release_at, self._path.deadline, self.medium.burst_until)

    def receive(self, packet: Packet, now: float) -> None:
        match packet:
            case Round():
                self._on_round(packet, now)
            case Hello():
                if packet.job == self._job and self._job_heard > -NEVER:
                    self._job_heard = now
                if self._paused or self._waiting:
                    self._held_at = now
                overdue = max(min(packet.overdue, now - self._held_at) - self._path.delay, 0.0)
                self._path.send(packet._replace(budget=self._budget, overdue=overdue), now)
            case Bye():
                if packet.job == self._job:
                    self._job_heard = -NEVER
                self._path.send(packet, now)
            case Resync() | Stranger():
                self._path.send(packet, now)
            case _:
                raise Malformed("a feedback packet on the forward path")

    def tick(self, now: float) -> None:
        if now >= self.medium.burst_until:
            self.medium.end_burst()
        while now >= self._release_at:
            header, _ = self._waiting.pop(min(self._waiting))
            self._last_release, self._held_at = self._release_at, now
            self._steps = max(self._steps - 1, 0)
            self._cross(header, now)
            self._schedule_release(now)
        self._path.tick(now)

    def status(self, now: float) -> ChannelStatus:
        busy = now - self._job_heard < _JOB_SILENCE
        return ChannelStatus(
            **self.medium.status(),
            state=State.PAUSED if self._paused else State.CARRYING if busy else State.WAITING,
            seed=self._seed,
            pace=self._pace,
            paused=self._paused,
            faults=self._path.in_force(now),
            injected_faults=self._path.injected,
        )

    def command(self, operation: str, arguments: Mapping[str, Any], now: float) -> dict[str, Any]:
        match operation:
            case _ if operation in OPERATIONS:
                return self._requests.answer(operation, arguments, now)
            case "fault":
                before, answer = self._path.in_force(now), self._path.command(arguments, now)
                if answer["faults"] != before:
                    self.emit(events.FaultsChanged(faults=answer["faults"]))
                return answer
            case "pace":
                self._pace = check_pace(arguments.get("pace"))
                self._budget = budget_for(self._pace)
            case "pause":
                if not isinstance(arguments.get("paused"), bool):
                    raise InputError("paused must be true or false")
                self._paused, self._steps = arguments["paused"], 0
            case "step":
                self._steps += check_whole("rounds", arguments.get("rounds", 1), 1, 1_000_000)
                self._paused = True
            case _:
                return super().command(operation, arguments, now)
        self._schedule_release(now)
        return {"symbol": self.medium.position}

    def _on_round(self, header: Round, now: float) -> None:
        size = header.size
        if size > MOST_SYMBOLS:
            raise Malformed("more symbols than a round may hold")
        if header.job != self._job:
            if now - self._job_heard < _JOB_SILENCE:
                return
            self._job, self._crossed, self._new_from, self._waiting, self._release_at = header.job, {}, 0, {}, NEVER
            self.medium.begin_job()
            self.position, self._model = header.position, None
            self.emit(events.Started(job=header.job.hex()))
        elif self._crossed and header.position > self.medium.position + _LONGEST_JUMP:
            raise Malformed("a position far ahead of the job's")
        self._job_heard = now
        key, most = (header.position, header.number), 1 if header.cohort is None else MAX_WINDOW
        if size == 0 and (most == 1 or not self._waiting):
            self._pass_on(header, 0, now)
        elif size and (header.position in self._crossed or header.position < self._new_from):
            if (crossed := self._crossed.get(header.position)) and crossed[0] == size:
                self._pass_on(header, crossed[1], now)
        elif self._pace is None and not self._paused and not self._waiting:
            self._cross(header, now)
        elif key not in self._waiting:
            self._waiting[key] = header, now
            while len(self._waiting) > most:  # the oldest are of a session that has ended
                del self._waiting[min(self._waiting)]
            self._schedule_release(now)
        elif self._paused:  # the newest copy, so that the pause is not taken for a round trip
            self._waiting[key] = header, self._waiting[key][1]

    def _schedule_release(self, now: float) -> None:
        if not self._waiting or (self._paused and not self._steps):
            self._release_at = NEVER
        elif self._pace is None or self._paused:
            self._release_at = now
        else:
            header, since = self._waiting[min(self._waiting)]
            start = max(self._last_release, since - PACE_CATCH_UP)
            self._release_at = max(start + header.size / self._pace, now - PACE_CATCH_UP)

    def _cross(self, header: Round, now: float) -> None:
        size = header.size
        end = header.position + size
        position, self.position = max(header.position, self.position), max(end, self.position)
        while position < end:
            change, until = self.medium.timeline.at(position)
            if (model := change.model) is not self._model and model != self._model:
                self._model = model
                self.emit(events.NoiseChanged(p=model.p, capacity=model.capacity, model=str(model), position=position))
            position = until or end
        flips = self.medium.flips_for(header.position, size) if size else 0
        if header.cohort is None:
            self._crossed, self._new_from = {header.position: (size, flips)}, end
        elif size:
            self._crossed[header.position] = size, flips
            if len(self._crossed) > MAX_WINDOW:
                oldest = min(self._crossed)
                self._new_from = oldest + self._crossed.pop(oldest)[0]
        self._pass_on(header, flips, now)

    def _pass_on(self, header: Round, flips: int, now: float) -> None:
        # The bits that pad the last byte meet no noise, so they are cleared: nothing slips past in them.
        padding = -header.size % 8
        noisy = (int.from_bytes(header.symbols) >> padding << padding ^ flips).to_bytes(len(header.symbols))
        self._path.send(header._replace(symbols=noisy, budget=self._budget), now)
