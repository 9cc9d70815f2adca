"""Read an error pattern from a file or an array, a chunk at a time. See docs/noise.md."""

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

from channel.files.pattern_text import is_text, text_bits
from channel.noise.draws import Flips
from channel.noise.models import PatternFormat, PatternSource
from channel.noise.recording import MOST_BITS, SIGNATURE, Recording, check_size
from common.errors import InputError, cause
from common.limits import parse_choice

Packed = Iterator[tuple[bytes, int]]

_CHUNK = 1 << 18
_IF_PACKED = "if it holds packed bits, give --pattern-format packed (highest bit first) or packed-lsb"
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b\x08")
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
# ITU-T G.192, as the STL's error patterns have it. A file of bytes keeps each word's low byte.
_G192_RIGHT, _G192_ERROR, _G192_GOOD_FRAME, _G192_LOST_FRAME = 0x007F, 0x0081, 0x6B21, 0x6B20
_G192_TYPES = ("<u2", ">u2", "u1")


def read_pattern(source: PatternSource, pattern_format: str | None = None, most_bits: int = MOST_BITS) -> Recording:
    """`source` is a file's name, a file's bytes, or an array of 0 and 1."""
    if isinstance(source, Recording):
        source.check_size(most_bits)
        return source
    if pattern_format is not None:
        pattern_format = parse_choice("the pattern's format", pattern_format, get_args(PatternFormat))
    if isinstance(source, bytes | bytearray):
        return _read(io.BytesIO(source), "the pattern", pattern_format, most_bits)
    if not isinstance(source, str | os.PathLike):
        return Recording.from_packed(_array(source, "the pattern", pattern_format), "the pattern", most_bits)
    if "\0" in (name := os.fsdecode(source)):
        raise InputError(f"cannot read {name!r}: it is no file's name")
    try:
        with Path(name).open("rb") as file:
            return _read(file, name, pattern_format, most_bits)
    except OSError as error:
        raise InputError(f"cannot read {name}: {cause(error)}") from None


def _read(file: IO[bytes], name: str, pattern_format: str | None, most_bits: int) -> Recording:
    head = file.read(_CHUNK)
    chunks = itertools.chain([head], iter(lambda: file.read(_CHUNK), b""))
    if head.startswith(SIGNATURE):
        return Recording.from_stored(chunks, name, most_bits)
    pieces: Packed
    match "npy" if head.startswith(npy.MAGIC_PREFIX) else pattern_format or _format_of(head, name):
        case "npy":
            pieces = _npy(head, file, name, pattern_format, most_bits)
        case "text":
            pieces = _packed(text_bits(head, chunks, name))
        case "g192":
            pieces = _packed(_g192_bits(head, chunks, name))
        case "bytes":
            pieces = _numbers((np.frombuffer(chunk, np.uint8) for chunk in chunks), name, None)
        case _:
            if file.seekable():
                check_size(8 * file.seek(0, os.SEEK_END), name, most_bits)
                file.seek(len(head))
            pieces = _numbers((np.frombuffer(chunk, np.uint8) for chunk in chunks), name, pattern_format)
    return Recording.from_packed(pieces, name, most_bits)


def _format_of(head: bytes, name: str) -> str:
    if head.startswith(_ARCHIVES):
        raise InputError(f"{name} is an archive or a workbook; unpack it, or save it as text or .npy; {_IF_PACKED}")
    if _g192_type(head, name):
        return "g192"
    if head and not head.translate(None, b"\0\1"):
        raise InputError(
            f"{name} can be read two ways: if each byte is one bit, give --pattern-format bytes; {_IF_PACKED}"
        )
    if not is_text(head):
        raise InputError(f"{name} is not text, .npy or G.192; {_IF_PACKED}")
    return "text"


def _g192_type(head: bytes, name: str) -> str | None:
    """The type of its words, if it starts as G.192's soft bits do."""
    for kind in _G192_TYPES:
        width = np.dtype(kind).itemsize
        words = np.frombuffer(head, kind, min(len(head) // width, 4096)).tolist()
        if words and set(words) <= {_G192_RIGHT, _G192_ERROR}:
            return kind
        good, lost = (flag % 256**width for flag in (_G192_GOOD_FRAME, _G192_LOST_FRAME))
        if words and set(words) <= {good, lost} and (width > 1 or good in words):  # a lost frame's byte is a space
            raise InputError(
                f"{name} is a G.192 pattern of frame erasures, which does not say which bits were wrong; "
                "give one of bit errors, or --pattern-format packed-lsb if it is G.192's compact form"
            )
        if len(words) > 2 and words[0] in (good, lost) and words[2] in (_G192_RIGHT, _G192_ERROR):
            raise InputError(f"{name} is a G.192 bitstream with frame headers, not an error pattern; {_IF_PACKED}")
    return None


def _g192_bits(head: bytes, chunks: Iterable[bytes], name: str) -> Iterator[Flips]:
    kind = np.dtype(_g192_type(head, name) or "u1")
    for number, chunk in enumerate(chunks):
        words = _whole_items(chunk, kind, name)
        errors = words == _G192_ERROR
        if not (known := errors | (words == _G192_RIGHT)).all():
            place = number * _CHUNK + int(known.argmin()) * kind.itemsize
            raise InputError(f"{name}, byte {place}: {words[~known][0]:#x} is neither of G.192's 0x7f and 0x81")
        yield errors


def _npy(head: bytes, file: IO[bytes], name: str, pattern_format: str | None, most_bits: int) -> Packed:
    """Only the header goes through NumPy, so nothing is ever unpickled."""
    start = io.BytesIO(head)
    try:
        with warnings.catch_warnings(action="ignore"):
            read_header = npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0
            shape, by_column, kind = read_header(start)
    except Exception:  # it passes on whatever Python's parser makes of the header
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
    # Stored a column at a time, as pandas' tables are. A row is still a packet.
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
        raise InputError(f"{name} must hold only 0 and 1, not {numbers[~known][0]}; {_IF_PACKED}")
    return ones


def _packed(chunks: Iterable[Flips]) -> Packed:
    spare = np.zeros(0, bool)
    for chunk in chunks:
        bits = np.concatenate((spare, chunk))
        whole, spare = np.split(bits, [len(bits) // 8 * 8])
        yield np.packbits(whole).tobytes(), len(whole)
    yield np.packbits(spare).tobytes(), len(spare)
