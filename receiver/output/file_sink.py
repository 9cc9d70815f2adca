"""When the output is a file, verified bytes gather in a partial file beside it, which is renamed once it is whole.

The partial file holds the bytes and nothing else, and its name tells the version of that format. Whatever
is found in it is safe to offer for a resumption, since the transmitter compares its hash with the input.
"""

import contextlib
import hashlib
import os
from pathlib import Path

from common.errors import LinkError
from common.files.writing import check_writable, locked, open_draft, put_in_place, side_file, write_all, writing
from receiver.output.sinks import Sink

_CHUNK = 1 << 20  # Files are read back in pieces of this many bytes, so that memory stays small.


def partial_path(output: Path) -> Path:
    """Return the name of the partial file that belongs to an output."""
    return side_file(output, ".pmlink-v1.part")


class FileSink(Sink):
    """This sink writes a regular file, and begins with whatever an earlier receiver left in the partial file.

    Raises:
        InputError: The file cannot be written, or another receiver is writing it.
    """

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name, self._output = name, check_writable(name)
        with writing(name), contextlib.ExitStack() as held:
            busy = f"cannot write {name}: another receiver is writing it"
            held.enter_context(locked(self._output, busy, ".pmlink.lock"))
            self._partial = partial_path(self._output)
            self._file = held.enter_context(open_draft(self._partial, self._output))
            while chunk := self._file.read(_CHUNK):
                super().write(chunk)
            self._held = held.pop_all()

    def write(self, data: bytes) -> None:
        with writing(self._name, LinkError):
            write_all(self._file.fileno(), data)
        super().write(data)

    def start_over(self) -> None:
        with writing(self._name, LinkError):
            self._file.truncate(0)
        super().start_over()

    def recover_committed(self) -> None:
        if self.size == 0 and os.access(self._output, os.R_OK):
            with writing(self._name, LinkError), self._output.open("rb") as committed:
                while chunk := committed.read(_CHUNK):
                    self.write(chunk)

    def commit(self) -> None:
        with writing(self._name, LinkError):
            if not self._holds_what_was_hashed():
                self.start_over()
                raise LinkError(f"cannot write {self._name}: something else changed {self._partial}; send it again")
            put_in_place(self._file, self._partial, self._output)
        self._held.close()

    def close(self) -> None:
        """Release the output. Verified bytes stay in the partial file, for the next receiver to resume from."""
        with self._held:
            if not self._file.closed and self.size == 0:
                self._file.close()
                self._partial.unlink(missing_ok=True)

    def _holds_what_was_hashed(self) -> bool:
        """Tell whether the partial file still has the bytes that were written to it.

        The running hash is of bytes in memory, and a lock keeps off only those programs that ask for it.
        """
        if not self._partial.exists() or not os.path.samestat(self._partial.lstat(), os.fstat(self._file.fileno())):
            return False
        with self._partial.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest() == self.sha256()
