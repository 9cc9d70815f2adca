"""Read a file that may have been compressed, as log rotation does to old logs."""

import contextlib
import io
import os
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import cast

from common.errors import InputError

# These are the first bytes of each format, by the standard module that reads it. Python has zstd from 3.14 on.
_SIGNATURES = {
    "gzip": rb"\x1f\x8b\x08",
    "bz2": rb"BZh[1-9]",
    "lzma": rb"\xfd7zXZ\x00",
    "compression.zstd": rb"\x28\xb5\x2f\xfd",
}
_LONGEST_SIGNATURE = 6


@contextlib.contextmanager
def open_uncompressed(name: str | os.PathLike[str]) -> Iterator[io.BufferedReader]:
    """Open a file or a pipe to read. Its first bytes, and not its name, tell whether it has to be uncompressed.

    Raises:
        InputError: The compressed data is damaged or cut short, or this Python cannot read its format.
        OSError: The file cannot be opened.
    """
    with Path(name).open("rb") as file:
        start = file.peek(_LONGEST_SIGNATURE)
        reader = next((module for module, signature in _SIGNATURES.items() if re.match(signature, start)), None)
        if reader is None:
            yield file
            return
        try:
            module = import_module(reader)
        except ImportError:
            raise InputError(f"{name} is compressed in a way that this Python cannot read; uncompress it") from None
        with module.open(file) as stream:
            yield io.BufferedReader(_Uncompressed(stream, os.fspath(name)))


class _Uncompressed(io.RawIOBase):
    """Gives the errors of all the formats' readers the same words."""

    def __init__(self, stream: io.BufferedIOBase, name: str) -> None:
        self._stream, self._name = stream, name

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: object) -> int:
        try:
            return self._stream.readinto(cast(memoryview, buffer))
        except Exception as error:  # Each format has error types of its own.
            raise InputError(f"{self._name} is compressed, and is damaged or cut short: {error}") from None
