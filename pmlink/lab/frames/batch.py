"""A batch is the unit of work that a worker is given: some consecutive trials of one point."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple, Protocol

import numpy as np

from pmlink.lab.decisions import Noise
from pmlink.lab.frames import plain
from pmlink.lab.frames.trial_rng import key_of
from pmlink.lab.point import BSC, Point
from pmlink.lab.tally import MOST_OUTCOMES, OUTCOME, Outcomes, Tally, tally_of

_loaded: set[str] = set()


class Runner(Protocol):
    """A function that runs the trials of one kind of point."""

    def __call__(self, point: Point, key: int, first: int, outcomes: Outcomes, noise: Noise | None = None, /) -> int:
        """Run the trials from number `first` on, fill `outcomes` with them, and return how many there were.

        Given `noise`, the frames meet it one after another, and the run stops where the rest might not last a frame.
        Otherwise each frame draws its own, from `key` and its number.
        """


class Batch(NamedTuple):
    """Some consecutive trials of one point.

    Attributes:
        point: What is tried.
        seed: The sweep's seed.
        first: The number of the first trial.
        trials: The most trials to run.
        most_errors: The batch ends early with the trial that brings this many errors.
        noise: What the frames meet, one after another. If it is None, each draws its own.
    """

    point: Point
    seed: int
    first: int
    trials: int
    most_errors: int
    noise: Noise | None = None


def runner_for(point: Point, say: Callable[[str], None] = lambda _: None) -> Runner:
    """Return the function that runs this point's trials, ready to run. `say` is told if it has to be compiled."""
    if not point.compiled:
        return plain.run_trials
    # These are imported only now, since Numba takes a second to load.
    from common.code.compiled.kernel_cache import load_kernels

    runner: Runner = import_module(f"pmlink.lab.frames.{point.code.scheme}").run_trials
    scheme, has_stream = point.scheme, point.channel != BSC
    name = (has_stream and scheme.stream_simulator) or scheme.simulator
    if name not in _loaded:
        noise = scheme.decisions.no_noise() if has_stream else None
        load_kernels(name, say, lambda: runner(point, 0, 0, np.zeros(0, OUTCOME), noise))
        _loaded.add(name)
    return runner


def run_batch(batch: Batch) -> Tally:
    """Run a batch's trials, and return their sums."""
    point, run_trials = batch.point, runner_for(batch.point)
    started = time.thread_time()
    key, tally = key_of(point, batch.seed), Tally()
    buffer = np.empty(min(batch.trials, MOST_OUTCOMES), OUTCOME)
    while tally.trials < batch.trials and tally.errors < batch.most_errors:
        outcomes = buffer[: batch.trials - tally.trials]
        noise = None if batch.noise is None else batch.noise[tally.symbols :]
        if not (count := run_trials(point, key, batch.first + tally.trials, outcomes, noise)):
            break
        last = int(np.searchsorted(outcomes["wrong"][:count].cumsum(), batch.most_errors - tally.errors))
        tally = tally.plus(tally_of(outcomes[: min(last + 1, count)], point.k, point.epsilon))
    if batch.noise is not None:
        tally = tally._replace(flips=point.scheme.decisions.count_wrong(batch.noise[: tally.symbols]))
    return tally._replace(microseconds=max(round((time.thread_time() - started) * 1e6), 1))
