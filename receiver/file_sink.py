"""OUT as a file: verified bytes gather in a partial file beside it, which a rename turns into OUT.

The partial file holds the bytes and nothing else, and its name tells the version of that format. Whatever
is found in it is safe to offer for a resumption, since the transmitter compares its hash with the input.
"""

import contextlib
import hashlib
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from common.errors import InputError, LinkError, cause
from receiver.sinks import Sink, write_all

_SUFFIX = ".pmlink-v1.part"
_LONGEST_NAME = 200
_CHUNK = 1 << 20


def partial_path(output: Path) -> Path:
    name = os.fsencode(output.name)
    stem = output.name if len(name) <= _LONGEST_NAME else hashlib.sha256(name).hexdigest()
    return output.with_name(f".{stem}{_SUFFIX}")


def check_writable(name: str) -> Path:
    """The file that OUT names, once it is known that it can be put there."""
    try:
        output = Path(name).resolve()
        if output.is_dir() or name.endswith(("/", os.sep)):
            raise InputError(f"cannot write {name}: it is a folder; give a file's name")
        if not output.parent.is_dir():
            raise InputError(f"cannot write {name}: there is no folder {Path(name).parent}")
        if not os.access(output.parent, os.W_OK) or (output.exists() and not os.access(output, os.W_OK)):
            raise InputError(f"cannot write {name}: permission denied")
    except OSError as error:
        raise InputError(f"cannot write {name}: {cause(error)}") from None
    except RuntimeError:
        raise InputError(f"cannot write {name}: its links form a loop") from None
    return output


class FileSink(Sink):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._name, self._output = name, check_writable(name)
        self._partial = partial_path(self._output)
        flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)
        try:
            # What will replace a private file is private from the start.
            self._file = os.fdopen(os.open(self._partial, flags, 0o600 | self._old_mode(0o666)), "r+b", 0)
            self._lock()
            self._file.seek(0)
            while chunk := self._file.read(_CHUNK):
                super().write(chunk)
        except OSError as error:
            raise InputError(f"cannot write {name}: {cause(error)}") from None

    def write(self, data: bytes) -> None:
        with self._writing():
            write_all(self._file.fileno(), data)
        super().write(data)

    def start_over(self) -> None:
        with self._writing():
            self._file.truncate(0)
        super().start_over()

    def recover_committed(self) -> None:
        if self.size == 0 and os.access(self._output, os.R_OK):
            with self._writing(), self._output.open("rb") as committed:
                while chunk := committed.read(_CHUNK):
                    self.write(chunk)

    def commit(self) -> None:
        with self._writing():
            os.fsync(self._file.fileno())
            if self._output.exists():
                self._partial.chmod(self._old_mode(0o666))
            if sys.platform == "win32":
                self._file.close()  # an open file cannot be renamed there
            self._partial.replace(self._output)
            self._file.close()

    def close(self) -> None:
        """Verified bytes stay, for the next receiver to resume from."""
        if not self._file.closed:
            self._file.close()
            if self.size == 0:
                self._partial.unlink(missing_ok=True)

    def _old_mode(self, default: int) -> int:
        return stat.S_IMODE(self._output.stat().st_mode) & 0o777 if self._output.exists() else default

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._file.close()
                raise InputError(f"cannot write {self._name}: another receiver is writing it") from None

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(f"cannot write {self._name}: {cause(error)}") from None
