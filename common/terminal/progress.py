"""Show a running job's messages and its progress bar, on standard error."""

import sys
from typing import TYPE_CHECKING, Any, Self

from common.link.core import Event, Recorded, Traced
from common.link.reporting.events import Stopped
from common.link.reporting.status import EndStatus, TransmitterStatus
from common.terminal.text import printable, say, show

if TYPE_CHECKING:
    from rich.progress import Progress


class JobDisplay:
    """Shows one job, within a `with` block. The bar appears only on a terminal, and only once symbols flow.

    Args:
        total_frames: How many frames the job has, if it is in frames mode and has an end.
        stdout_is_free: Whether a trace may go to standard output. Otherwise it goes to standard error.
        bar: Whether a progress bar is wanted at all.

    Attributes:
        last_status: The status with which the process stopped, once it has.
    """

    def __init__(self, total_frames: int | None = None, stdout_is_free: bool = True, bar: bool = True) -> None:
        self._total_frames, self._stdout_is_free = total_frames, stdout_is_free
        self.has_bar = bar and sys.stderr is not None and sys.stderr.isatty()
        self._progress: Progress | None = None
        self.last_status: dict[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._progress is not None:
            self._progress.stop()

    def event(self, event: Event) -> None:
        """Show an event, if it has anything to tell the user."""
        if isinstance(event, Traced):
            self.trace(event.text)
        elif isinstance(event, Stopped):
            self.last_status = event.status
        elif not isinstance(event, Recorded) and event.text:
            self.notice(event.text)

    def notice(self, text: str) -> None:
        """Show one line, above the bar if there is one."""
        if self._progress is None:
            say(text)
        else:
            self._progress.console.out(printable(text), highlight=False)

    def trace(self, text: str) -> None:
        """Show a piece of a trace, which may have several lines."""
        if self._stdout_is_free:
            show(text)
        else:
            for line in text.split("\n"):
                say(line)

    def update(self, status: EndStatus) -> None:
        """Redraw the bar from an end's status."""
        if not self.has_bar or not status.symbols:
            return
        size = status.total_bytes if isinstance(status, TransmitterStatus) else None
        if status.mode == "frames":
            done, total, unit = status.frames, self._total_frames, "frames"
        else:
            done, total, unit = status.bytes, size, "bytes"
        amount = f"{done:,} {unit}" if total is None else f"{done:,} of {total:,} {unit}"
        progress = self._progress or self._start()
        progress.update(progress.task_ids[0], description=status.words, completed=done, total=total, amount=amount)
        progress.refresh()

    def _start(self) -> "Progress":
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[amount]}", markup=False),
            TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._progress.add_task("", total=None, amount="")
        self._progress.start()
        return self._progress
