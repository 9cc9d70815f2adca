"""Show a sweep's progress bar, but only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from pmlink.lab.dispatch import Task


def _share_done(task: Task) -> float:
    return min(max(task.tally.trials / task.trials, task.tally.errors / task.max_errors), 1.0)


class ProgressBar:
    def __init__(self, tasks: list[Task], wanted: bool) -> None:
        self._shares = {task: _share_done(task) for task in tasks}
        self._finished = sum(task.done for task in tasks)
        self._shown = wanted and sys.stderr is not None and sys.stderr.isatty()
        self._bar = Progress(
            *(TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._id = self._bar.add_task(
            self._description(),
            total=sum(task.point.k for task in tasks),  # A frame's cost is about in proportion to k.
            completed=int(sum(task.point.k * share for task, share in self._shares.items())),
        )

    def __enter__(self) -> "ProgressBar":
        if self._shown:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._bar.stop()

    def advance(self, task: Task) -> None:
        before, self._shares[task] = self._shares[task], _share_done(task)
        self._finished += task.done
        gain = task.point.k * (self._shares[task] - before)
        self._bar.update(self._id, advance=gain, description=self._description())

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Clear the bar's line, so that results can be printed."""
        self.__exit__()
        yield
        self.__enter__()

    def _description(self) -> str:
        return f"{self._finished} of {len(self._shares)} points"
