"""Where a transfer's verified bytes go."""

import hashlib
import queue
import threading
from typing import IO

from common.errors import LinkError, cause
from common.files.writing import write_all

_MOST_QUEUED_BLOCKS = 256


class Sink:
    """Counts and hashes the bytes. This one keeps none."""

    def __init__(self) -> None:
        self.size = 0
        self._hash = hashlib.sha256()

    def sha256(self) -> bytes:
        return self._hash.digest()

    def write(self, data: bytes) -> None:
        self.size += len(data)
        self._hash.update(data)

    def start_over(self) -> None:
        self.size, self._hash = 0, hashlib.sha256()

    def recover_committed(self) -> None:
        """Hold what an earlier receiver may have committed just before it died."""

    def commit(self) -> None:
        """The whole is verified."""

    def is_behind(self, finishing: bool = False) -> bool:
        """Should the link wait for the reader of the output?"""
        return False

    def close(self) -> None:
        pass


class StreamSink(Sink):
    """A pipe or a device, written by a thread so that a slow reader slows the link but does not silence it."""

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
        try:
            with file:
                while (data := self._queue.get()) is not None:
                    write_all(file.fileno(), data)
                    self._queue.task_done()
        except OSError as error:
            self._error = error
