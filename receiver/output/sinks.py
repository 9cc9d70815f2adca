"""A sink takes a transfer's verified bytes. This module has the base class, and the sink for streams."""

import hashlib
import queue
import threading
from typing import IO

from common.errors import LinkError, cause
from common.files.writing import write_all

_MOST_QUEUED_BLOCKS = 256  # The link waits once so many blocks are unwritten, which bounds the memory.


class Sink:
    """This sink counts and hashes the bytes, and keeps none. Its subclasses also write them somewhere."""

    def __init__(self) -> None:
        self.size = 0
        self._hash = hashlib.sha256()

    def sha256(self) -> bytes:
        """Return the hash of all the bytes so far."""
        return self._hash.digest()

    def write(self, data: bytes) -> None:
        self.size += len(data)
        self._hash.update(data)

    def start_over(self) -> None:
        """Drop the bytes so far, because they belong to another input."""
        self.size, self._hash = 0, hashlib.sha256()

    def recover_committed(self) -> None:
        """Take up the output that an earlier receiver may have committed just before it died."""

    def commit(self) -> None:
        """Make the output final, now that the whole has been verified."""

    def is_behind(self, finishing: bool = False) -> bool:
        """Tell whether the link should wait for the output's reader. When `finishing`, any unwritten byte counts."""
        return False

    def close(self) -> None:
        """Release the output, whether or not it is complete."""


class StreamSink(Sink):
    """This sink writes to a pipe or a device in a thread, so a slow reader slows the link but cannot silence it."""

    def __init__(self, file: IO[bytes]) -> None:
        super().__init__()
        self._queue: queue.Queue[bytes | None] = queue.Queue()
        self._error: OSError | None = None
        threading.Thread(target=self._write_behind, args=(file,), daemon=True).start()

    def write(self, data: bytes) -> None:
        super().write(data)
        self._queue.put(data)

    def start_over(self) -> None:
        if self.size:
            raise LinkError(
                f"the output is a stream that cannot resume: {self.size:,} bytes of a different input have left"
            )

    def is_behind(self, finishing: bool = False) -> bool:
        behind = self._queue.unfinished_tasks > (0 if finishing else _MOST_QUEUED_BLOCKS)
        if self._error is not None:
            raise LinkError(f"cannot write the output: {cause(self._error)}")
        return behind

    def close(self) -> None:
        self._queue.put(None)

    def _write_behind(self, file: IO[bytes]) -> None:
        """Write the queued blocks until None comes, and keep any error for `is_behind` to raise."""
        try:
            with file:
                while (data := self._queue.get()) is not None:
                    write_all(file.fileno(), data)
                    self._queue.task_done()
        except OSError as error:
            self._error = error
