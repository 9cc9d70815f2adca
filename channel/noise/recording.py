"""A recorded error pattern, as packed bits in memory or, if they are many, on disk."""

import hashlib
import struct
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from typing import IO, Any, Self

import numpy as np

from channel.noise.draws import Flips
from common.errors import InputError, cause

MOST_BITS = 10**10  # So many bits take 1.25 GB of temporary disk space.
SIGNATURE = b"pmlink pattern "
FORMAT_VERSION = 1

# The stored form opens with its first line, the counts of bits and ones, and the digest. The packed bits follow.
_HEADER = struct.Struct(">17sQQ32s")
_FIRST_LINE = SIGNATURE + b"%d\n" % FORMAT_VERSION
_MOST_IN_MEMORY = 16 << 20  # A recording of more bytes moves to a temporary file.
_PIECE = 1 << 20  # This many bytes are copied at a time.
_SEGMENT = 1 << 16  # A local flip rate is taken over at least this many bits, so that chance hardly moves it.


class Recording:
    """A sequence of `size` bits, of which `marked` are errors.

    The same bits have the same `digest`, whatever their format was. The constructor takes over a file in the stored
    form, and trusts it. Whatever comes from outside goes through `from_packed` or `from_stored`.
    """

    def __init__(self, stored: IO[bytes], name: str) -> None:
        """Take over an open file in the stored form. `name` is for messages."""
        self._file, self._lock, self.name = stored, threading.Lock(), name
        weakref.finalize(self, stored.close)
        self.size, self.marked, self.digest = _parse_header(self.stored(0, _HEADER.size), name)
        self.stored_size = _HEADER.size + (self.size + 7) // 8
        self._segments = max(self.size // _SEGMENT, 1)
        self._rates = {0: self.marked / self.size} if self._segments == 1 else {}

    @classmethod
    def from_packed(cls, pieces: Iterable[tuple[bytes, int]], name: str, most_bits: int = MOST_BITS) -> Self:
        """Make a recording from packed bits.

        Args:
            pieces: Packed bits, highest first, each with its count of bits. Only the last may end within a byte.
            name: What messages call the recording.
            most_bits: The most bits that it may have.

        Raises:
            InputError: There are no bits, or too many, or the temporary file cannot be written.
        """
        file = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115
        size, marked, digest = 0, 0, hashlib.sha256()
        try:
            file.write(bytes(_HEADER.size))
            for packed, count in pieces:
                size += count
                check_size(size, name, most_bits)
                marked += int(np.bitwise_count(np.frombuffer(packed + bytes(-len(packed) % 8), np.uint64)).sum())
                digest.update(packed)
                file.write(packed)
            if not size:
                raise InputError(f"{name} holds no bits")
            digest.update(size.to_bytes(8))
            file.seek(0)
            file.write(_HEADER.pack(_FIRST_LINE, size, marked, digest.digest()))
            return cls(file, name)
        except BaseException as error:
            file.close()
            if isinstance(error, OSError):
                raise InputError(f"cannot load {name}: {cause(error)}") from None
            raise

    @classmethod
    def from_stored(cls, pieces: Iterable[bytes], name: str, most_bits: int = MOST_BITS) -> Self:
        """Make a recording from the pieces of its stored form. The header must lie within the first piece.

        Raises:
            InputError: The bits do not match the header, or there are more than `most_bits`.
        """
        pieces = iter(pieces)
        first = next(pieces, b"")
        size, marked, digest = _parse_header(first[: _HEADER.size], name)
        check_size(size, name, most_bits)
        damaged = InputError(f"{name} is damaged or cut short")

        def counted(piece: bytes | None, left: int) -> Iterator[tuple[bytes, int]]:
            while piece is not None:
                if 8 * len(piece) >= left + 8:
                    raise damaged
                yield piece, (count := min(8 * len(piece), left))
                piece, left = next(pieces, None), left - count
            if left:
                raise damaged

        recording = cls.from_packed(counted(first[_HEADER.size :], size), name, most_bits)
        if (recording.marked, recording.digest) != (marked, digest) or marked > size:
            raise damaged
        return recording

    def check_size(self, most_bits: int) -> None:
        """Raise `InputError` if the recording has more than `most_bits`."""
        check_size(self.size, self.name, most_bits)

    def stored(self, start: int, count: int) -> bytes:
        """Return up to `count` bytes of the stored form, from byte `start` on."""
        with self._lock:
            self._file.seek(start)
            return self._file.read(count)

    def stored_pieces(self, size: int = _PIECE) -> Iterator[bytes]:
        """Yield the whole stored form, `size` bytes at a time."""
        return (self.stored(start, size) for start in range(0, self.stored_size, size))

    def bits(self, start: int, count: int) -> Flips:
        """Return `count` bits from bit `start` on, starting over at the recording's end."""
        start %= self.size
        head = self._unpacked(start, min(count, self.size - start))
        if not (left := count - len(head)):
            return head
        rest = self._unpacked(0, min(left, self.size))
        return np.concatenate((head, np.tile(rest, -(-left // len(rest)))[:left]))

    def segment_at(self, index: int) -> int:
        """Return the number of the segment that holds a bit. A long recording may fade, so it has many segments."""
        return index % self.size * self._segments // self.size

    def rate_at(self, index: int) -> float:
        """Return the flip rate of the segment that holds a bit."""
        if (segment := self.segment_at(index)) not in self._rates:
            start, stop = (-(-edge * self.size // self._segments) for edge in (segment, segment + 1))
            self._rates[segment] = int(np.count_nonzero(self._unpacked(start, stop - start))) / (stop - start)
        return self._rates[segment]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recording) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Recording.from_stored, (list(self.stored_pieces()), self.name)

    def _unpacked(self, start: int, count: int) -> Flips:
        packed = self.stored(_HEADER.size + start // 8, (start % 8 + count + 7) // 8)
        return np.unpackbits(np.frombuffer(packed, np.uint8))[start % 8 :][:count].view(bool)


def check_size(bits: int, name: str, most_bits: int) -> None:
    """Raise `InputError` if a pattern of this many bits is over the limit."""
    if bits > most_bits:
        cure = f"; --pattern takes {MOST_BITS:,}" if most_bits < MOST_BITS else ""
        raise InputError(f"{name} is over the limit of {most_bits:,} bits{cure}")


def _parse_header(header: bytes, name: str) -> tuple[int, int, str]:
    """Return the count of bits, the count of errors, and the digest in hexadecimal."""
    version = header.removeprefix(SIGNATURE).partition(b"\n")[0]
    if header.startswith(SIGNATURE) and version.isdigit() and int(version) > FORMAT_VERSION:
        raise InputError(f"{name} is a pattern of version {int(version)}; update pmlink to read it")
    if len(header) < _HEADER.size or not header.startswith(_FIRST_LINE):
        raise InputError(f"{name} is damaged or cut short")
    _, size, marked, digest = _HEADER.unpack(header)
    return size, marked, digest.hex()
