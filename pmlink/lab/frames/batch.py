"""The unit of work that a worker is given."""

import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from channel.noise.flips import Flips
from pmlink.lab.frames import plain
from pmlink.lab.frames.trial_rng import key_of
from pmlink.lab.point import BSC, SPARSE, Point
from pmlink.lab.tally import MOST_OUTCOMES, OUTCOME, Outcomes, Tally, tally_of

_loaded: set[str] = set()


class Runner(Protocol):
    def __call__(self, point: Point, key: int, first: int, outcomes: Outcomes, flips: Flips | None = None) -> int:
        """Fill `outcomes`, and say how many. Given `flips`, it stops where those left might not last a frame."""


class Batch(NamedTuple):
    point: Point
    seed: int
    first: int  # the number of its first trial
    trials: int
    most_errors: int  # it ends with the trial that brings this many
    flips: Flips | None = None  # what its frames meet, one after another, unless each draws its own


def runner_for(point: Point, say: Callable[[str], None] = lambda _: None) -> Runner:
    if not point.compiled:
        return plain.run_trials
    from common.code.compiled.kernel_cache import load_kernels  # Numba takes a second to load

    if point.feedback == SPARSE:
        from pmlink.lab.frames import sparse

        name, runner = "sparse simulator", sparse.run_trials
    else:
        from pmlink.lab.frames import compiled

        name, runner = "simulator" if point.channel == BSC else "simulator for other channels", compiled.run_trials
    if name not in _loaded:
        flips = None if point.channel == BSC else np.zeros(0, bool)
        load_kernels(name, say, lambda: runner(point, 0, 0, np.zeros(0, OUTCOME), flips))
        _loaded.add(name)
    return runner


def run_batch(batch: Batch) -> Tally:
    point, run_trials = batch.point, runner_for(batch.point)
    started = time.thread_time()
    key, tally = key_of(point, batch.seed), Tally()
    buffer = np.empty(min(batch.trials, MOST_OUTCOMES), OUTCOME)
    while tally.trials < batch.trials and tally.errors < batch.most_errors:
        outcomes = buffer[: batch.trials - tally.trials]
        flips = None if batch.flips is None else batch.flips[tally.symbols :]
        if not (count := run_trials(point, key, batch.first + tally.trials, outcomes, flips)):
            break
        last = int(np.searchsorted(outcomes["wrong"][:count].cumsum(), batch.most_errors - tally.errors))
        tally = tally.plus(tally_of(outcomes[: min(last + 1, count)], point.k, point.epsilon))
    if batch.flips is not None:
        tally = tally._replace(flips=int(np.count_nonzero(batch.flips[: tally.symbols])))
    return tally._replace(microseconds=max(round((time.thread_time() - started) * 1e6), 1))
