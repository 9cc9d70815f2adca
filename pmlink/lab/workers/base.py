"""What a sweep needs from whoever runs its batches."""

from concurrent.futures import Future
from typing import Protocol

from pmlink.lab.frames.batch import Batch
from pmlink.lab.tally import Tally


class Workers(Protocol):
    batch_seconds: float  # long enough to hide the cost of handing a batch over

    def slots(self) -> int:
        """How many batches can run at once just now."""

    def submit(self, batch: Batch) -> Future[Tally]: ...

    def result(self, done: Future[Tally]) -> Tally:
        """The tally, or an error in the user's terms."""

    def close(self) -> None: ...
