"""Deal a sweep's trials out in batches, and add them up in the order of their numbers.

A point's tally always covers its trials 0 to n − 1. So it is the same for any workers and any batch sizes,
and n is all that is needed to go on later.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field

from pmlink.lab.channels import NoiseStream
from pmlink.lab.frames.batch import Batch
from pmlink.lab.point import Point
from pmlink.lab.tally import Tally
from pmlink.lab.workers.base import Workers

_QUEUED_PER_SLOT = 2  # With a second batch queued, a worker never waits for its next.
_AHEAD_PER_SLOT = 8  # A point may run this far ahead of a batch that is slow to come back.
_GROWTH = 8  # A speed that was measured on few trials is trusted for only this many times as many.
_FIRST_BATCH_SYMBOLS = 2_000_000  # A compiled point's first batch would take this many if all frames were capped.
_MOST_NOISE = 1 << 22  # A batch carries the noise of at most this many symbols, and of one capped frame more.
_WAKE_SECONDS = 0.2


@dataclass(eq=False)
class Task:
    """A task is one point of a sweep, and how far it has still to go."""

    point: Point
    seed: int
    trials: int
    max_errors: int
    tally: Tally
    stream: NoiseStream | None = None  # It has one if its frames follow one another on the same noise.
    under_way: deque[tuple[Batch, Future[Tally]]] = field(default_factory=deque)

    @property
    def done(self) -> bool:
        return self.tally.trials >= self.trials or self.tally.errors >= self.max_errors

    def next_batch(self, seconds: float) -> Batch | None:
        """Return the next batch, sized to take about so many seconds, or None if none can be given out now."""
        tally = self.tally
        if self.stream and self.under_way:
            return None  # It is not known yet where the next frame starts.
        if tally.trials:
            size = min(int(seconds * 1e6 * tally.trials / tally.microseconds), _GROWTH * tally.trials)
        elif self.under_way:
            return None  # The point's speed is not known yet.
        else:
            size = _FIRST_BATCH_SYMBOLS // self.point.code.cap if self.point.compiled else 1
        first = tally.trials + sum(batch.trials for batch, _ in self.under_way)
        size = min(max(size, 1), self.trials - first)
        if not size:
            return None
        noise = None
        if self.stream:
            expected = size * (tally.symbols // tally.trials + 1 if tally.trials else self.point.k)
            noise = self.stream.window(tally.symbols, min(expected, _MOST_NOISE) + self.point.code.cap)
        return Batch(self.point, self.seed, first, size, self.max_errors - tally.errors, noise)

    def take_in(self, workers: Workers) -> bool:
        """Add the batches whose turn it is to the tally, and tell whether there were any."""
        before = self.tally
        while self.under_way and self.under_way[0][1].done() and not self.done:
            batch, future = self.under_way.popleft()
            found, errors_left = workers.result(future), self.max_errors - self.tally.errors
            if found.errors >= errors_left and batch.most_errors != errors_left:
                # It ran past the error that ends the point, not knowing of those before it.
                batch = batch._replace(most_errors=errors_left)
                self.under_way.appendleft((batch, workers.submit(batch)))
            else:
                self.tally = self.tally.plus(found)
        if self.done:
            self.stream = None  # This frees megabytes of noise.
        return self.tally != before


def run_tasks(tasks: list[Task], workers: Workers) -> Iterator[list[Task]]:
    """Work until all tasks are done. Several times a second, yield those that have advanced, which may be none."""
    waiting = deque(task for task in tasks if not task.done)
    active: list[Task] = []
    while waiting or active:
        slots = workers.slots()
        running = {future for task in active for _, future in task.under_way if not future.done()}
        advanced = [task for task in active if task.take_in(workers)]
        active = [task for task in active if not task.done]
        at = 0
        while len(running) < _QUEUED_PER_SLOT * slots and (at < len(active) or waiting):
            if at == len(active):
                active.append(waiting.popleft())
            task = active[at]
            if len(task.under_way) < _AHEAD_PER_SLOT * slots and (batch := task.next_batch(workers.batch_seconds)):
                task.under_way.append((batch, future := workers.submit(batch)))
                running.add(future)
            else:
                at += 1
        yield advanced
        running.update(task.under_way[0][1] for task in active if task.under_way)
        if active:
            wait(running, _WAKE_SECONDS, FIRST_COMPLETED)
