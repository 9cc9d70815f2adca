"""A source gives a transfer its bytes, from memory, a file, a stream or a random generator."""

import os
import queue
import stat
import sys
import threading
from io import BytesIO
from pathlib import Path
from random import Random
from typing import IO, Protocol

from common.errors import InputError, LinkError, cause

_CHUNK = 1 << 16  # A stream is read in pieces of up to this many bytes, which is what a pipe usually holds.
_STREAM_WAIT = 0.2  # A read waits this many seconds for a stream, which is short enough for the link to stay alive.
_CHUNKS_AHEAD = 8  # The reader stops this far ahead of the link, which bounds its memory.
_TRICKLE = 4  # A stream is not waited for if its last chunk was this many times smaller than what is wanted.


class Source(Protocol):
    """A source hands out a transfer's bytes in order.

    Attributes:
        size: How many bytes there are in all, or None if that is not known.
        can_rewind: Whether `rewind` works, so that the bytes can be read again.
    """

    size: int | None
    can_rewind: bool

    def read(self, size: int) -> bytes | None:
        """Return up to `size` bytes. The result is empty at the end, and None if there are no bytes yet."""

    def rewind(self) -> None:
        """Go back to the first byte."""


def open_input(name: str | os.PathLike[str]) -> IO[bytes]:
    """Open the user's input, where `-` is standard input. Raise an `InputError` if it cannot be read."""
    try:
        if name == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed")
            return os.fdopen(os.dup(sys.stdin.fileno()), "rb", buffering=0)
        return Path(name).open("rb", buffering=0)
    except IsADirectoryError:
        raise InputError(f"{name} is a folder; pack it into one file first, with tar or zip") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {cause(error)}") from None


def is_regular(file: IO[bytes]) -> bool:
    """Tell whether this is a file on a disk, and not a pipe, a terminal or a device."""
    return stat.S_ISREG(os.fstat(file.fileno()).st_mode)


def source_for(file: IO[bytes]) -> Source:
    """Return the kind of source that suits an open file."""
    return FileSource(file) if is_regular(file) else StreamSource(file)


class MemorySource:
    """This source reads bytes that are already in memory, such as those of `--text`."""

    can_rewind = True

    def __init__(self, data: bytes) -> None:
        self._data = BytesIO(data)
        self.size: int | None = len(data)

    def read(self, size: int) -> bytes | None:
        return self._data.read(size)

    def rewind(self) -> None:
        self._data.seek(0)


class RandomSource:
    """This source gives random bytes without end, for `--endless data`."""

    size: int | None = None
    can_rewind = True

    def __init__(self, seed: int) -> None:
        self._random = Random(seed)

    def read(self, size: int) -> bytes | None:
        return self._random.randbytes(size)

    def rewind(self) -> None:
        """Do nothing, since one run of random bytes is as good as another."""


class FileSource:
    """This source reads a regular file from its present position, and notices if the file changes meanwhile."""

    can_rewind = True

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._start = file, file.tell()
        self.size: int | None = None
        self.rewind()

    def read(self, size: int) -> bytes | None:
        try:
            data = self._file.read(size)
        except OSError as error:
            raise LinkError(f"cannot read the input: {cause(error)}") from None
        # Without this check, the output could be part of the old file and part of the new.
        if not data and self._stamp() != self._first_stamp:
            raise LinkError("the input changed while it was being sent; send it again")
        return data

    def rewind(self) -> None:
        self._file.seek(self._start)
        self._first_stamp = self._stamp()
        self.size = max(self._first_stamp[0] - self._start, 0)

    def _stamp(self) -> tuple[int, int]:
        """Return the file's size and the time of its last change, by which a change is noticed."""
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime_ns


class StreamSource:
    """This source reads a pipe or a terminal a little ahead in a thread, so that it never holds up the link long."""

    size: int | None = None
    can_rewind = False

    def __init__(self, file: IO[bytes]) -> None:
        self._chunks: queue.Queue[bytes | OSError] = queue.Queue(maxsize=_CHUNKS_AHEAD)
        self._buffer = bytearray()
        self._ended = self._stalled = False
        threading.Thread(target=self._read_ahead, args=(file,), daemon=True).start()

    def read(self, size: int) -> bytes | None:
        # Waiting a moment for a whole block makes a seeded run repeat exactly, if the input keeps up.
        while len(self._buffer) < size and not self._ended:
            try:
                chunk = self._chunks.get(timeout=0 if self._stalled else _STREAM_WAIT)
            except queue.Empty:
                self._stalled = True
                break
            if isinstance(chunk, OSError):
                raise LinkError(f"cannot read the input: {cause(chunk)}")
            self._buffer += chunk
            self._ended = not chunk
            # A trickle must not keep us here, a moment at a time.
            self._stalled = len(chunk) < size // _TRICKLE
        data = bytes(self._buffer[:size])
        del self._buffer[:size]
        return data if data or self._ended else None

    def rewind(self) -> None:
        raise LinkError("a stream cannot be read again")

    def _read_ahead(self, file: IO[bytes]) -> None:
        """Queue the file's chunks, and after them either an empty one or the error that ended the reading."""
        try:
            while chunk := os.read(file.fileno(), _CHUNK):
                self._chunks.put(chunk)
            self._chunks.put(b"")
        except OSError as error:
            self._chunks.put(error)
