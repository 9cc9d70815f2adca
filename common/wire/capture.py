"""A capture records what each end took from each round, so that `pmlink replay` can rebuild both mirrors.

The header is the line "pmlink capture", and then the format's version in one byte. Each record has these fields, with
their sizes in bytes. docs/sync.md says more.

    length (4) | CRC-32 of the rest (4) | side (1) | that end's digest afterwards (8) | a packet
"""

import contextlib
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from common.errors import InputError, LinkError, cause
from common.files.appending import Turns
from common.files.writing import check_writable, is_stream, open_stream, write_all, write_file, writing
from common.wire.encoding import decode, encode
from common.wire.packets import MOST_FEEDBACK_BYTES, Malformed, Packet

MAGIC = b"pmlink capture\n"
FORMAT_VERSION = 1

_HEADER = MAGIC + bytes([FORMAT_VERSION])
_PREFIX, _START = struct.Struct(">II"), struct.Struct(">cQ")
_SIDES = {b"t": "transmitter", b"r": "receiver"}


class Record(NamedTuple):
    """A record holds a packet that one end took, and the digest of that end's mirror afterwards."""

    side: str
    digest: int
    packet: Packet


def start_capture(name: str, keep: bool) -> None:
    """Make the file ready to be added to. With `keep`, an earlier process's whole records stay in it."""
    if is_stream(name):
        return
    path = check_writable(name)
    with writing(name):
        if not keep:
            if path.exists() and path.stat().st_size:
                with path.open("rb") as old:
                    if old.read(len(MAGIC)) != MAGIC:
                        raise InputError(f"{name} exists and is not a capture; choose another name")
            write_file(name, _HEADER)
            return
        # The other end may be adding to it, and its half-written record is no cut.
        with path.open("ab", buffering=0) as file, Turns(file.fileno()).turn():
            if not path.stat().st_size:
                write_all(file.fileno(), _HEADER)
            reader = CaptureReader(name)
            for _ in reader:
                pass
            if reader.cut_short:  # The other end may have tired of waiting, and have added whole records meanwhile.
                file.truncate(reader.good_bytes)


class CaptureWriter:
    """This adds one end's records to a capture.

    Each is one unbuffered append under a lock, so a kill loses none, and two ends can share a file.
    """

    def __init__(self, name: str, side: str) -> None:
        self._name, self._side, self._is_stream = name, side[:1].encode(), is_stream(name)
        with writing(name):
            self._file = open_stream(name) if self._is_stream else Path(name).open("ab", buffering=0)  # noqa: SIM115
            write_all(self._file.fileno(), _HEADER if self._is_stream else b"")
        self._turns = Turns(self._file.fileno())

    def write(self, taken: tuple[Packet, int]) -> None:
        """Add a record of a packet and of the digest that followed it."""
        packet, digest = taken
        body = _START.pack(self._side, digest) + encode(packet)
        turn = contextlib.nullcontext() if self._is_stream else self._turns.turn()
        with writing(self._name, LinkError), turn:
            write_all(self._file.fileno(), _PREFIX.pack(len(body), zlib.crc32(body)) + body)

    def close(self) -> None:
        with writing(self._name, LinkError), self._file:
            if not self._is_stream:
                os.fsync(self._file.fileno())


class CaptureReader:
    """This yields a capture's records, up to its end or to the first one that is cut short or damaged.

    Attributes:
        good_bytes: The length of the part of the file that has been read and is sound.
        cut_short: Whether the reading ended at a bad record.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self.good_bytes = 0
        self.cut_short = False

    def __iter__(self) -> Iterator[Record]:
        try:
            with Path(self._name).open("rb") as file:
                self._read_header(file)
                while prefix := file.read(_PREFIX.size):
                    if (record := _read_record(prefix, file)) is None:
                        self.cut_short = True
                        return
                    self.good_bytes = file.tell()
                    yield record
        except OSError as error:
            raise InputError(f"cannot read {self._name}: {cause(error)}") from None

    def _read_header(self, file: IO[bytes]) -> None:
        header = file.read(len(MAGIC) + 1)
        if header[:-1] != MAGIC:
            raise InputError(f"{self._name} is not a pmlink capture")
        if header[-1] != FORMAT_VERSION:
            raise InputError(f"{self._name} is a capture of version {header[-1]}; update pmlink to read it")
        self.good_bytes = len(header)


def _read_record(prefix: bytes, file: IO[bytes]) -> Record | None:
    """Read the record that begins with this prefix, or return None if it is cut short or damaged."""
    if len(prefix) < _PREFIX.size:
        return None
    length, checksum = _PREFIX.unpack(prefix)
    if not _START.size < length <= _START.size + MOST_FEEDBACK_BYTES:
        return None
    body = file.read(length)
    if len(body) < length or zlib.crc32(body) != checksum:
        return None
    side, digest = _START.unpack_from(body)
    try:
        return Record(side=_SIDES[side], digest=digest, packet=decode(body[_START.size :], MOST_FEEDBACK_BYTES))
    except (KeyError, Malformed):
        return None
