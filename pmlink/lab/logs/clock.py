"""Undo the steps of the system clock in logs, so that a run's time goes on evenly.

A log's `time` is the system clock, which NTP, a user or a virtual machine's host may set while a job runs. Three
things reveal such a step, and each is used in turn.

1. Within a file, the lines of one role are in the order in which they were written. Where `time` parts from
   `monotonic`, the clock has stepped by the difference. Older logs lack `monotonic`, so they show only steps back,
   and the pause across such a step, at most the half second between two samples, is taken to be zero.
2. A process that was not running at the step has not seen it. Its lines are put on the side of the step where they
   lie nearest to the other lines of their job.
3. A job that a file holds after another job has happened after it, whatever the clock says.

Logs of a steady clock come out unchanged.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product

from pmlink.lab.logs.reading import Line

# A busy process may be held up between its readings of the two clocks, so a smaller difference is no step.
_LEAST_STEP = 0.25
# Two processes of one role that share a pipe may write their lines slightly out of order.
_MOST_DISORDER = 1.0
# No clock is set back between so large a share of a file's lines. Such a file has been sorted by something else.
_MOST_STEPS_PER_LINE = 0.25


@dataclass
class _Track:
    """The lines that one role has written to one file about one job."""

    previous: "_Track | None"  # This is the track of the line that the role wrote just before the first of these.
    previous_index: int
    lines: list[Line] = field(default_factory=list)
    shifts: list[float] = field(default_factory=list)  # Each is added to the time of its line.

    def add(self, line: Line) -> None:
        self.shifts.append(self.shifts[-1] + _step_back(self.lines[-1], line) if self.lines else 0.0)
        self.lines.append(line)

    def move(self, seconds: float) -> None:
        self.shifts = [shift + seconds for shift in self.shifts]

    def shifted(self) -> list[Line]:
        return [line._replace(time=line.time + shift) for line, shift in zip(self.lines, self.shifts, strict=True)]

    def span(self) -> tuple[float, float]:
        """Return the corrected times of the first and the last line that name the job."""
        times = [line.time for line in self.shifted() if line.job is not None]
        return times[0], times[-1]

    def shift_to_follow(self) -> float | None:
        """Return the further shift that keeps this track after the line before it, if there is such a line."""
        if self.previous is None:
            return None
        before, its_shift = self.previous.lines[self.previous_index], self.previous.shifts[self.previous_index]
        return its_shift + _step_back(before, self.lines[0]) - self.shifts[0]


def in_steady_time(logs: Iterable[Iterable[Line]]) -> Iterator[Line]:
    """Yield the lines of all the logs that belong to a job or lead up to one, with their times corrected."""
    jobs: defaultdict[str, list[_Track]] = defaultdict(list)
    for log in dict.fromkeys(tuple(dict.fromkeys(log)) for log in logs):  # A file may be named twice.
        for role in dict.fromkeys(line.role for line in log):
            for job, track in _tracks_in([line for line in log if line.role == role]).items():
                jobs[job].append(track)
    for tracks in jobs.values():
        _align(tracks)
        lift = max((shift for track in tracks if (shift := track.shift_to_follow()) is not None), default=0.0)
        for track in tracks:
            track.move(lift)
            yield from track.shifted()


def _tracks_in(lines: list[Line]) -> dict[str, _Track]:
    """Sort one role's lines by job. Lines from before a job go with that job."""
    steps_back = sum(line.time < before.time for before, line in pairwise(lines))
    if steps_back > 1 + _MOST_STEPS_PER_LINE * len(lines):
        lines = sorted(lines, key=lambda line: line.time)
    tracks: dict[str, _Track] = {}
    last: _Track | None = None
    waiting: list[Line] = []
    for line in lines:
        waiting.append(line)
        if line.job is not None:
            if line.job not in tracks:
                tracks[line.job] = _Track(previous=last, previous_index=len(last.lines) - 1 if last else 0)
            last = tracks[line.job]
            for each in waiting:
                last.add(each)
            waiting = []
    return tracks


def _step_back(before: Line, line: Line) -> float:
    """Return the seconds by which the clock was set back between two lines. A step ahead is negative."""
    passed = line.time - before.time
    if line.pid != before.pid:
        return -passed if passed < -_MOST_DISORDER else 0.0
    if line.monotonic is not None and before.monotonic is not None and line.monotonic >= before.monotonic:
        step = line.monotonic - before.monotonic - passed
        if abs(step) >= _LEAST_STEP:
            return step
    return max(-passed, 0.0)


def _align(tracks: list[_Track]) -> None:
    """Move each of a job's tracks to its side of the steps, as the track that has seen the most of them tells."""
    witness = max(tracks, key=lambda track: len(set(track.shifts)))
    shifts, edges = sorted(set(witness.shifts), key=abs), witness.span()
    for track in tracks:
        pairs = list(product(track.span(), edges))
        track.move(min(shifts, key=lambda shift: min(abs(own + shift - edge) for own, edge in pairs)))
