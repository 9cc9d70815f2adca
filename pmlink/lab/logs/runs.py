"""Tell apart the runs that have been added to the same logs."""

from collections import defaultdict
from collections.abc import Iterable

from pmlink.lab.logs.reading import Line

_LONGEST_BREAK = 300.0  # seconds, within a run


def runs_in(lines: Iterable[Line]) -> list[list[Line]]:
    """Sort lines into runs, the oldest first.

    A restarted transmitter begins a new job. That job belongs to the same run if it resumes the transfer.
    """
    jobs: defaultdict[str, list[Line]] = defaultdict(list)
    before_a_job: defaultdict[tuple[str, float | None], list[Line]] = defaultdict(list)
    for line in sorted(dict.fromkeys(lines), key=lambda line: line.time):  # a file may be named twice
        if line.job is not None:
            jobs[line.job] += [*before_a_job.pop((line.role, line.pid), ()), line]
        elif line.event == "fault":
            before_a_job[line.role, line.pid].append(line)
    runs: list[list[Line]] = []
    for job in jobs.values():
        if runs and _goes_on(runs[-1], job):
            runs[-1] += job
        else:
            runs.append(job)
    return [_while_it_ran(sorted(run, key=lambda line: line.time)) for run in runs]


def _goes_on(run: list[Line], job: list[Line]) -> bool:
    if any(line.event == "done" for line in run) or job[0].time - max(line.time for line in run) > _LONGEST_BREAK:
        return False
    receivers = {line.pid for line in run if line.role == "receiver"}
    return any(line.event == "resume" or (line.role == "receiver" and line.pid in receivers) for line in job)


def _while_it_ran(run: list[Line]) -> list[Line]:
    """The channel may stay up long after the ends have left."""
    end = max((line.time for line in run if line.role != "channel"), default=run[-1].time)
    next_sample = [line._replace(time=end) for line in run if line.time > end and line.event != "noise"][:1]
    return [line for line in run if line.time <= end] + next_sample
