"""Read an error pattern from a file or an array, a chunk at a time. See docs/noise-files.md."""

import io
import itertools
import math
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, get_args

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from channel.files.pattern_formats import DUMP_TYPES, ERASURES, G192_ERROR, G192_RIGHT, IF_PACKED, format_of, g192_type
from channel.files.pattern_text import text_bits
from channel.files.summary import OnRead, pattern_summary
from channel.noise.draws import Flips
from channel.noise.models import PatternFormat, PatternSource
from channel.noise.recording import MOST_BITS, SIGNATURE, Recording, check_size
from common.errors import InputError, cause
from common.limits import parse_choice

Packed = Iterator[tuple[bytes, int]]
"""Pieces of packed bits, each with its count of bits."""

_CHUNK = 1 << 18  # This many bytes are read at a time. It is a multiple of every word's size, so none is cut.
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def read_pattern(
    source: PatternSource,
    pattern_format: str | None = None,
    most_bits: int = MOST_BITS,
    *,
    on_read: OnRead | None = None,
) -> Recording:
    """Read an error pattern.

    Args:
        source: A file's name, a file's bytes, or an array of 0 and 1, which is read row by row.
        pattern_format: One of `PatternFormat`. By default the content tells.
        most_bits: The most bits that the pattern may have.
        on_read: Is given one line that says how many bits and errors were read, and what may have been misread.

    Raises:
        InputError: The source cannot be read, is too long, or does not plainly hold one value for each bit.
    """
    doubts: list[str] = []
    recording = _recording_of(source, pattern_format, most_bits, doubts)
    if on_read is not None:
        on_read(" ".join([pattern_summary(recording), *doubts]))
    return recording


def _recording_of(source: PatternSource, pattern_format: str | None, most_bits: int, doubts: list[str]) -> Recording:
    if isinstance(source, Recording):
        source.check_size(most_bits)
        return source
    if pattern_format is not None:
        pattern_format = parse_choice("the pattern's format", pattern_format, get_args(PatternFormat))
    if isinstance(source, bytes | bytearray):
        return _read(io.BytesIO(source), "the pattern", pattern_format, most_bits, doubts)
    if not isinstance(source, str | os.PathLike):
        return Recording.from_packed(_array(source, "the pattern", pattern_format), "the pattern", most_bits)
    if "\0" in (name := os.fsdecode(source)):
        raise InputError(f"cannot read {name!r}: it is no file's name")
    try:
        with Path(name).open("rb") as file:
            return _read(file, name, pattern_format, most_bits, doubts)
    except OSError as error:
        raise InputError(f"cannot read {name}: {cause(error)}") from None


def _read(file: IO[bytes], name: str, pattern_format: str | None, most_bits: int, doubts: list[str]) -> Recording:
    head = file.read(_CHUNK)
    chunks = itertools.chain([head], iter(lambda: file.read(_CHUNK), b""))
    if head.startswith(SIGNATURE):
        return Recording.from_stored(chunks, name, most_bits)
    pieces: Packed
    match "npy" if head.startswith(npy.MAGIC_PREFIX) else format_of(head, name, pattern_format):
        case "npy":
            pieces = _npy(head, file, name, pattern_format, most_bits)
        case "text":
            pieces = _packed(text_bits(head, chunks, name, doubts))
        case "g192":
            pieces = _packed(_g192_bits(head, chunks, name))
        case dump if dump in DUMP_TYPES:
            pieces = _numbers((_whole_items(chunk, np.dtype(DUMP_TYPES[dump]), name) for chunk in chunks), name, None)
        case _:
            if file.seekable():
                check_size(8 * file.seek(0, os.SEEK_END), name, most_bits)
                file.seek(len(head))
            pieces = _numbers((np.frombuffer(chunk, np.uint8) for chunk in chunks), name, pattern_format)
    return Recording.from_packed(pieces, name, most_bits)


def _g192_bits(head: bytes, chunks: Iterable[bytes], name: str) -> Iterator[Flips]:
    kind = np.dtype(g192_type(head, name) or "u1")
    for number, chunk in enumerate(chunks):
        words = _whole_items(chunk, kind, name)
        errors = words == G192_ERROR
        if not (known := errors | (words == G192_RIGHT)).all():
            place = number * _CHUNK + int(known.argmin()) * kind.itemsize
            word = words[~known][0]
            hint = "" if word else f", so the file may be {ERASURES}"
            raise InputError(f"{name}, byte {place}: {word:#x} is neither of G.192's 0x7f and 0x81{hint}")
        yield errors


def _npy(head: bytes, file: IO[bytes], name: str, pattern_format: str | None, most_bits: int) -> Packed:
    """Read a .npy file. Only its header goes through NumPy's reader, so nothing is ever unpickled."""
    start = io.BytesIO(head)
    try:
        with warnings.catch_warnings(action="ignore"):
            read_header = npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0
            shape, by_column, kind = read_header(start)
    except Exception:  # NumPy passes on whatever Python's parser makes of the header.
        raise InputError(f"{name} is no .npy file, or its header is damaged; --pattern-format names others") from None
    _check_kind(kind, name)
    check_size(count := math.prod(shape), name, most_bits)
    damaged = InputError(f"{name} is damaged or cut short: it does not hold the one array that its header gives")
    if min(shape, default=0) < 0:
        raise damaged

    def items(chunk: bytes, left: int) -> Iterator[NDArray[Any]]:
        while chunk := chunk + file.read(_CHUNK * kind.itemsize - len(chunk)):
            left -= len(chunk) // kind.itemsize
            if left < 0:
                raise damaged
            yield _whole_items(chunk, kind, name)
            chunk = b""
        if left:
            raise damaged

    if not by_column or count in (0, *shape):
        return _numbers(items(start.read(), count), name, pattern_format)
    # The array is stored a column at a time, as pandas' tables are. A row is still a packet.
    size = start.tell() + count * kind.itemsize
    is_on_disk = isinstance(file, io.BufferedReader) and file.seekable() and Path(name).stat().st_size == size
    stored = np.memmap(name, kind, "r", start.tell()) if is_on_disk else np.concatenate([*items(start.read(), count)])
    return _array(stored.reshape(shape, order="F"), name, pattern_format)


def _array(source: Any, name: str, pattern_format: str | None) -> Packed:
    try:
        array = np.asarray(source)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; join them into one") from None
    _check_kind(array.dtype, name)
    if not array.ndim:
        raise InputError(f"{name} must be a file's name or an array of 0 and 1, not one number")
    flat = array.reshape(-1) if array.flags.c_contiguous else array.flat
    return _numbers((flat[start : start + _CHUNK] for start in range(0, array.size, _CHUNK)), name, pattern_format)


def _check_kind(kind: np.dtype[Any], name: str) -> None:
    if kind.kind not in "biuf":
        raise InputError(f"{name} must hold the numbers 0 and 1, not {'text' if kind.kind in 'SU' else kind.name}")


def _whole_items(chunk: bytes, kind: np.dtype[Any], name: str) -> NDArray[Any]:
    if len(chunk) % kind.itemsize:
        raise InputError(f"{name} is cut short within a word")
    return np.frombuffer(chunk, kind)


def _numbers(chunks: Iterable[NDArray[Any]], name: str, pattern_format: str | None) -> Packed:
    """Pack arrays of 0 and 1. Under a packed format, the arrays hold bytes that are packed already."""
    if pattern_format not in ("packed", "packed-lsb"):
        yield from _packed(_zeros_and_ones(chunk, name) for chunk in chunks)
        return
    for chunk in chunks:
        if chunk.dtype != np.uint8:
            raise InputError(f"{name} holds {chunk.dtype.name}, but packed bits are uint8; leave out --pattern-format")
        yield chunk.tobytes().translate(_REVERSED if pattern_format == "packed-lsb" else None), 8 * len(chunk)


def _zeros_and_ones(numbers: NDArray[Any], name: str) -> Flips:
    ones: Flips = numbers == 1
    if not (known := ones | (numbers == 0)).all():
        cure = IF_PACKED if numbers.dtype == np.uint8 else "save 1 for each bit that was wrong, and 0 for the others"
        raise InputError(f"{name} must hold only 0 and 1, not {numbers[~known][0]}; {cure}")
    return ones


def _packed(chunks: Iterable[Flips]) -> Packed:
    """Pack bits so that every piece but the last fills its bytes."""
    spare = np.zeros(0, bool)
    for chunk in chunks:
        bits = np.concatenate((spare, chunk))
        whole, spare = np.split(bits, [len(bits) // 8 * 8])
        yield np.packbits(whole).tobytes(), len(whole)
    yield np.packbits(spare).tobytes(), len(spare)
