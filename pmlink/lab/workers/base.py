"""Define what a sweep needs from whoever runs its batches."""

from concurrent.futures import Future
from typing import Protocol

from pmlink.lab.frames.batch import Batch
from pmlink.lab.tally import Tally


class Workers(Protocol):
    """Runs batches of trials, several at once."""

    batch_seconds: float  # A batch should take this long, to hide the cost of handing it over.

    def slots(self) -> int:
        """Return how many batches can run at once just now."""

    def submit(self, batch: Batch) -> Future[Tally]:
        """Queue a batch, without waiting for it."""

    def result(self, done: Future[Tally]) -> Tally:
        """Return a finished batch's tally, or raise a `PmlinkError` that says why there is none."""

    def close(self) -> None:
        """Give up the batches that have not finished, and release the workers."""
