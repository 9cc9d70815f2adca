"""The unit of work that a worker is given."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmlink.lab.frames import plain
from pmlink.lab.frames.trial_rng import key_of
from pmlink.lab.point import Point
from pmlink.lab.tally import MOST_OUTCOMES, OUTCOME, Outcomes, Tally, tally_of

Runner = Callable[[Point, int, int, Outcomes], None]


class Batch(NamedTuple):
    point: Point
    seed: int
    first: int  # the number of its first trial
    trials: int
    most_errors: int  # it ends with the trial that brings this many


def runner_for(point: Point, say: Callable[[str], None] = lambda _: None) -> Runner:
    if not point.compiled:
        return plain.run_trials
    from pmlink.lab.frames import compiled  # Numba takes a second to load

    compiled.warm_up(say)
    return compiled.run_trials


def run_batch(batch: Batch) -> Tally:
    point, run_trials = batch.point, runner_for(batch.point)
    started = time.thread_time()
    key, tally = key_of(point, batch.seed), Tally()
    buffer = np.empty(min(batch.trials, MOST_OUTCOMES), OUTCOME)
    while tally.trials < batch.trials and tally.errors < batch.most_errors:
        outcomes = buffer[: batch.trials - tally.trials]
        run_trials(point, key, batch.first + tally.trials, outcomes)
        last = int(np.searchsorted(outcomes["wrong"].cumsum(), batch.most_errors - tally.errors))
        tally = tally.plus(tally_of(outcomes[: last + 1], point.epsilon))
    return tally._replace(microseconds=max(round((time.thread_time() - started) * 1e6), 1))
