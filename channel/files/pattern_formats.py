"""Tell an error pattern's format from the start of its file, and name the files that hold no error pattern.

Any bytes at all can be played as packed bits. So that format is never guessed, and even where the user asks for it,
a file that is plainly something else is refused.
"""

import re

import numpy as np

from channel.files.pattern_text import is_text
from common.errors import InputError

# These formats hold one number for each bit, with no header, as GNU Radio's File Sink writes them on a PC.
DUMP_TYPES = {"bytes": "u1", "int16": "<i2", "int32": "<i4", "float32": "<f4"}
# These are the words of ITU-T G.192, as the STL's error patterns have them. A file of bytes keeps each low byte.
G192_RIGHT, G192_ERROR = 0x007F, 0x0081
_G192_GOOD_FRAME, _G192_LOST_FRAME = 0x6B21, 0x6B20
_G192_TYPES = ("<u2", ">u2", "u1")
_G192_SAMPLE = 4096  # This many words are enough to tell the format. The rest are checked as they are read.

IF_PACKED = "only if it holds packed bits, give --pattern-format packed (highest bit first) or packed-lsb"
ERASURES = (
    "an ITU-T pattern of frame erasures, which does not say which bits were wrong; give a pattern of bit errors, "
    "such as the STL's gen-patt makes in its BER mode"
)

# In a file of a byte a bit, this many errors fall on even bytes alone only once in a thousand times.
_LEAST_TELLING_ONES = 10
_LEAST_ERASURE_BYTES = 256  # Fewer bytes of just 0x7f and 0 might be packed bits that somebody made by hand.
_SAMPLE_SIZES = 1e-8, 1e9  # A signal's samples lie in this range, and other bytes read as float32 rarely all do.
_UNPACK = "unpack it, and give the file of bits that it holds"
_OTHER_FILES = [
    (
        rb"MATLAB \d\.\d MAT-file|Octave-1-[LB]",
        "a MAT-file of MATLAB or Octave",
        "save the errors as text, with writematrix(errors, 'errors.txt') or dlmwrite",
    ),
    (rb"\x89HDF\r\n\x1a\n", "an HDF5 file", "save the errors as text or with numpy.save"),
    (rb"PK\x03\x04", "a zip archive, such as a workbook or NumPy's .npz", "unpack it, or save it as text or .npy"),
    (rb"\xd0\xcf\x11\xe0", "a workbook", "save it as CSV"),
    (rb"\x1f\x8b\x08", "a gzip archive", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ\x00", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"(?s).{257}ustar(\x0000|  \x00)", "a tar archive", _UNPACK),
]


def format_of(head: bytes, name: str, given: str | None) -> str:
    """Return the format in which to read a file.

    Args:
        head: The start of the file.
        name: The file's name, for messages.
        given: The format that the user asked for, if any.

    Raises:
        InputError: The file holds no error pattern, or its format is unclear. The message says what to do.
    """
    for signature, what, cure in _OTHER_FILES:
        if re.match(signature, head):
            raise InputError(f"{name} is {what}; {cure}")
    if given in ("packed", "packed-lsb") and _ones_as(head, "float32") >= _LEAST_TELLING_ONES:
        raise InputError(f"{name} holds 0 and 1 as float32, and not packed bits; leave out --pattern-format")
    if given in ("packed", "packed-lsb") and len(head) >= _LEAST_ERASURE_BYTES and _has_erasures(head):
        raise InputError(f"{name} is {ERASURES}")
    return given or _recognised(head, name)


def g192_type(head: bytes, name: str) -> str | None:
    """Return NumPy's type for a file's words if it starts as G.192's soft bits do, and otherwise None.

    Raises:
        InputError: The file is one of G.192's other kinds, which hold no bit errors.
    """
    for kind in _G192_TYPES:
        width = np.dtype(kind).itemsize
        words = np.frombuffer(head, kind, min(len(head) // width, _G192_SAMPLE)).tolist()
        if words and set(words) <= {G192_RIGHT, G192_ERROR}:
            return kind
        good, lost = (flag % 256**width for flag in (_G192_GOOD_FRAME, _G192_LOST_FRAME))
        # A lost frame's byte is a space, so a file of nothing else is blank text.
        if words and set(words) <= {good, lost} and (width > 1 or good in words):
            raise InputError(f"{name} is {ERASURES}, with --pattern-format packed-lsb if that is in compact form")
        if len(words) > 2 and words[0] in (good, lost) and words[2] in (G192_RIGHT, G192_ERROR):
            raise InputError(f"{name} is a G.192 bitstream with frame headers; give the error pattern, which has none")
    return None


def _recognised(head: bytes, name: str) -> str:
    if g192_type(head, name):
        return "g192"
    if _has_erasures(head):
        raise InputError(f"{name} is {ERASURES}")
    if _ones_as(head, "float32"):
        return "float32"
    if head and not head.translate(None, b"\0\1"):
        # The widest type that fits is the right one, since a narrower file would have ones in the other places too.
        fitting = [dump for dump in ("int32", "int16") if _ones_as(head, dump) or not any(head)]
        if fitting and _ones_as(head, fitting[0]) >= _LEAST_TELLING_ONES:
            return fitting[0]
        wider = " or ".join(fitting if any(head) else [*fitting, "float32"])
        dumps = f"if it is a dump of wider numbers, give {wider}; " if fitting else ""
        cure = f"if each byte is one bit, give --pattern-format bytes; {dumps}{IF_PACKED}"
        raise InputError(f"{name} can be read two ways{' or more' if fitting else ''}: {cure}")
    if is_text(head) and (head.isascii() or not _holds_samples(head)):
        return "text"
    cure = "save 1 for each bit that was wrong and 0 for the others, as text or .npy"
    if _holds_samples(head):
        raise InputError(f"{name} seems to hold float32 samples other than 0 and 1; {cure}")
    share = np.unpackbits(np.frombuffer(head, np.uint8)).mean()
    raise InputError(
        f"{name} is in no format that pmlink recognises; {cure}; {IF_PACKED}, "
        f"which would make errors of about {100 * share:.2g}% of the bits"
    )


def _ones_as(head: bytes, dump: str) -> int:
    """Count the ones in a file that holds only 0 and 1 when it is read as this dump. Any other file has none."""
    kind = np.dtype(DUMP_TYPES[dump])
    numbers = np.frombuffer(head, kind, len(head) // kind.itemsize)
    # The bytes are compared, and not the values, because some bytes are floats that warn when they are compared.
    words, one = numbers.view(f"<u{kind.itemsize}"), np.ones(1, kind).view(f"<u{kind.itemsize}")[0]
    ones = int(np.count_nonzero(words == one))
    return ones if ones == np.count_nonzero(words) else 0


def _has_erasures(head: bytes) -> bool:
    """Say whether a file is made of G.192's soft bits, with runs of zeros where frames were erased."""
    is_soft = G192_RIGHT in head and not head.translate(None, bytes((0, G192_RIGHT, G192_ERROR)))
    return is_soft and b"\0\0\0" in head  # Soft bits that are stored as words have single zero bytes anyway.


def _holds_samples(head: bytes) -> bool:
    """Say whether a binary file looks like the samples of a signal in float32."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(np.frombuffer(head, "<f4", len(head) // 4))
        sizes = sizes[sizes != 0]
        in_range = bool(((sizes > _SAMPLE_SIZES[0]) & (sizes < _SAMPLE_SIZES[1])).all())
    return in_range and len(sizes) >= _LEAST_TELLING_ONES
