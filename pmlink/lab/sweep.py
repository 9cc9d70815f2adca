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
    decisions: Values[str] = "hard",
    feedback: Values[str] | None = None,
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

    The keywords are the flags of `pmlink simulate`. A setting is one value, several, or text such as "1:40,100".
    Each scheme takes the settings that are its own. The noise is given by at most one of `p`, `snr_db`, `gilbert`,
    `pattern` and `noise`.

    >>> [round(result.rate, 2) for result in simulate(k=[32, 300], trials=20_000)]
    [0.69, 0.71]

    Args:
        k: The bits in a frame, from 1 to 1000.
        p: The channel's flip probability, 0.05 by default. Under soft decisions it stands for the Gaussian channel
            whose hard decisions are wrong that often.
        epsilon: The target for the probability that a frame is wrong.
        trials: The frames at each point.
        max_errors: A point ends sooner once this many of its frames are wrong.
        decisions: Whether the receiver hears bits ("hard"), or also how sure it is of each ("soft").
        feedback: Under hard decisions, "full" (the default) or "sparse". Soft decisions always have sparse feedback.
        slack: Under sparse feedback, the symbols that may be wasted to save a round trip. The default is 0.5.
        rule: Under full feedback, how the messages are split in two: "sed" (the default), "relaxed", a baseline, or
            your own. That is a function, or "MODULE:FUNCTION", which is given the groups and returns how many
            messages of each go to S0.
        threshold: Under full feedback, "fixed" (the default) or "randomized".
        lists: Under full feedback, "levels" (the default), "ranges" or the baseline "messages".
        design_p: Under hard decisions, the p that the code assumes. The default is the channel's mean flip rate.
        snr_db: The Es/N0 of BPSK in white Gaussian noise, in decibels.
        gilbert: Gilbert–Elliott noise, as a mapping or text with the keys good, bad, enter and leave, or several.
        pattern: A recording of errors, as a file or an array. It is for hard decisions only.
        pattern_format: How that file is written, if it cannot be told from the file.
        noise: A schedule or an SNR log, or for hard decisions a noise function as in `run`.
        time_column: The name or number of the column of that file that holds the time.
        snr_column: The same for the SNR.
        p_column: The same for p.
        pace: The symbols in a second, for a schedule that goes by time.
        seed: The same seed gives the same numbers on any workers.
        jobs: The cores to use. The default is all of them.
        scheduler: The address of a Dask scheduler, whose cluster does the work in place of this machine.
        output: A CSV file that is kept up to date. The trials that it already holds are not run again.
        progress: Whether to show a progress bar and notices on stderr.
        on_result: This is called with each result, in order, as soon as it is complete.

    Returns:
        A list with a `Result` for each combination, in which k changes fastest.

    Raises:
        InputError: A setting is bad, no scheme takes it, or a scheme cannot use the noise. Or `output` cannot be
            written, is in use by another sweep, or holds something that a save would harm.
        PmlinkError: A worker died, the scheduler was lost, or another program held `output` to the end.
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
    points = points_of(
        channels,
        schemes_of(decisions=decisions, feedback=feedback),
        k=k,
        epsilon=epsilon,
        design_p=design_p,
        slack=slack,
        rule=rule,
        threshold=threshold,
        lists=lists,
    )
    trials = limits.check_whole("trials", trials, 1, MAX_TRIALS)
    max_errors = MAX_TRIALS if max_errors is None else limits.check_whole("the most errors", max_errors, 1, MAX_TRIALS)
    check_settings(seed, jobs, scheduler)
    seed, progress, results = int(seed), read_switch("progress", progress), Results()
    with open_checkpoint(output, seed) as checkpoint:
        tasks = [
            Task(
                point=point,
                seed=seed,
                trials=trials,
                max_errors=max_errors,
                tally=checkpoint.take_up(point),
                stream=stream_of(channel, point.scheme.decisions, seed),
            )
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
    """Raise `InputError` if the seed or the choice of workers is bad."""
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
            runner_for(task.point, say)  # A compile happens here, where the user is told and can interrupt it.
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
