"""Run a sweep: from the user's settings to results."""

from collections.abc import Callable, Iterable
from contextlib import closing

from channel.files.layout import ColumnChoice
from channel.noise.models import NoiseModel, PatternFormat, PatternSource
from common import limits
from common.errors import InputError
from common.files.writing import PathName
from common.settings import read_switch
from common.terminal.text import say
from pmlink.extras import require
from pmlink.lab.channels import Gilbert, channels_of, stream_of
from pmlink.lab.dispatch import Task, run_tasks
from pmlink.lab.frames.batch import runner_for
from pmlink.lab.grid import Rules, points_of, schemes_of
from pmlink.lab.progress import ProgressBar
from pmlink.lab.results import Result, Results, result_of
from pmlink.lab.storage.checkpoint import Checkpoint, open_checkpoint
from pmlink.lab.values import Values
from pmlink.lab.workers.base import Workers
from pmlink.lab.workers.local import LocalWorkers, cores

MAX_TRIALS = 10**12
MAX_JOBS = 256


def simulate(
    k: Values[int] = 300,
    p: Values[float] | None = None,
    epsilon: Values[float] = 1e-3,
    *,
    trials: int = 10_000,
    max_errors: int | None = None,
    feedback: Values[str] = "full",
    slack: Values[float] | None = None,
    rule: Rules | None = None,
    threshold: Values[str] | None = None,
    lists: Values[str] | None = None,
    design_p: Values[float] | None = None,
    snr_db: Values[float] | None = None,
    gilbert: Gilbert | Iterable[Gilbert] | None = None,
    pattern: "PatternSource | None" = None,
    pattern_format: PatternFormat | None = None,
    noise: PathName | NoiseModel | None = None,
    time_column: str | int | None = None,
    snr_column: str | int | None = None,
    p_column: str | int | None = None,
    pace: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    output: PathName | None = None,
    progress: bool = True,
    on_result: Callable[[Result], None] | None = None,
) -> Results:
    """Send random frames at every combination of the settings, and return a result for each.

    A setting is one value, several, or text such as "1:40,100". The settings are the flags of
    `pmlink simulate`, with their defaults. `rule` may be a function, which is given the groups and returns how many
    messages of each go to S0. `noise` may be a function too, as in `run`.
    A point ends after `trials` frames, or with its `max_errors`-th wrong one. The work goes to `jobs` cores,
    by default all, or to the Dask `scheduler` at an address; the numbers depend on `seed` alone.
    `output` is a CSV file that is kept up to date, and whose trials are not run again.
    `on_result` is called with each result, in order, as soon as it is complete.

    >>> [round(result.rate, 2) for result in simulate(k=[32, 300], trials=20_000)]
    [0.69, 0.71]
    """
    channels = channels_of(
        p=p,
        snr_db=snr_db,
        gilbert=gilbert,
        pattern=pattern,
        pattern_format=pattern_format,
        noise=noise,
        pace=pace,
        columns=ColumnChoice(time=time_column, snr=snr_column, p=p_column),
        on_read=say if progress else None,
    )
    points = points_of(channels, design_p, epsilon, schemes_of(feedback, slack, rule, threshold, lists), k)
    trials = limits.check_whole("trials", trials, 1, MAX_TRIALS)
    max_errors = MAX_TRIALS if max_errors is None else limits.check_whole("the most errors", max_errors, 1, MAX_TRIALS)
    check_settings(seed, jobs, scheduler)
    seed, progress, results = int(seed), read_switch("progress", progress), Results()
    with open_checkpoint(output, seed) as checkpoint:
        tasks = [
            Task(point, seed, trials, max_errors, checkpoint.take_up(point), stream_of(channel, seed))
            for point, channel in points.items()
        ]
        if progress and (kept := sum(task.tally.trials for task in tasks)):
            say(f"{output} already holds {kept:,} trials of this sweep, which are not run again.")

        def hand_over(task: Task) -> None:
            results.append(result_of(task.point, seed, task.tally))
            if on_result:
                on_result(results[-1])

        with closing(_workers_for(tasks, jobs, scheduler)) as workers:
            _run(tasks, workers, checkpoint, ProgressBar(tasks, progress), hand_over)
    return results


def check_settings(seed: int, jobs: int | None, scheduler: str | None) -> None:
    limits.check_whole("seed", seed, 0, limits.MAX_SEED)
    if jobs is not None:
        limits.check_whole("jobs", jobs, 1, MAX_JOBS)
    if scheduler is not None:
        if jobs is not None:
            raise InputError("give jobs or a scheduler, not both: a cluster's workers set its size")
        if not isinstance(scheduler, str) or not scheduler.strip():
            raise InputError("the scheduler must be an address, such as tcp://127.0.0.1:8786")
        require("cluster", "a sweep on a cluster")


def _workers_for(tasks: list[Task], jobs: int | None, scheduler: str | None) -> Workers:
    if scheduler is not None:
        from pmlink.lab.workers.cluster import ClusterWorkers

        return ClusterWorkers(scheduler, say)
    for task in tasks:
        if not task.done:
            runner_for(task.point, say)  # here, where the user can be told of a compile and can interrupt it
    return LocalWorkers(int(jobs or cores()))


def _run(
    tasks: list[Task], workers: Workers, checkpoint: Checkpoint, bar: ProgressBar, hand_over: Callable[[Task], None]
) -> None:
    handed = 0
    with bar:
        for advanced in run_tasks(tasks, workers):
            for task in advanced:
                checkpoint.record(task.point, task.tally)
                bar.advance(task)
            checkpoint.save_if_due()
            if handed < len(tasks) and tasks[handed].done:
                with bar.hidden():
                    while handed < len(tasks) and tasks[handed].done:
                        hand_over(tasks[handed])
                        handed += 1
    for task in tasks[handed:]:
        hand_over(task)
