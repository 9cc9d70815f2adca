"""Read error patterns from text: 0 and 1, as programs print them and as editors and spreadsheets save them."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np

from channel.files.pattern_tables import BlankLines, TableChecks, check_column_names
from channel.noise.draws import Flips
from common.errors import InputError
from common.files.spreadsheet import encoding_of

_SEPARATORS = b" \t\r\n\f,;|\"'[]\x1a"
_LONGEST_LINE = 1 << 16  # A line of more bytes is cut between two values, to bound the memory.
_MOST_TITLE_LINES, _LONGEST_TITLE = 50, 1000  # More words than this are not a title, but a file of another kind.
_TEXT_SAMPLE = 4096  # A binary file shows a control character within this many bytes.
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1b-\x1f]")
_INVISIBLE = re.compile("[\u200b\ufeff]")
# A spreadsheet's broken cell, such as #N/A, is not a comment.
_COMMENT = re.compile(rb"(?m)^[ \t\"]*#(?!#+[\s,;]*$|\w+[!?]|n/a|div/).*|[ \t]# .*")
_BLANK_OR_WORDS = re.compile(rb"[\s,;\"]*\n|.*[a-z\x80-\xff].*\n")
# A damaged first row must be refused, and not passed over as a title.
_MEANT_AS_BITS = re.compile(
    rb"[\s,;\"'\[]*([01]|true|false|(nan|n/?a|-?inf)\b|#|[\d.+-]+e[\d+-])"
    rb"|.*([01]{8}|\b[01](\.0+)?\"?[\s,;]+\"?[01]\b)"
)
_WORD = re.compile(b"[^%s]+" % re.escape(_SEPARATORS))
# This matches what follows the digit in a 0 or a 1 that is written like 1.0e+00.
_DECIMAL_ZEROS = re.compile(rb"[.e](?<=[01].)(?<![\w.].{2})((?<=\.)0*(e[+-]?0+)?|(?<=e)[+-]?0+)(?![\w.])")
# With a comma, 1,0 is two bits unless the file parts its values in another way. No bit is spelt 00.
_COMMA_ZEROS = re.compile(rb'(?m),(?:(?<=[";\t][01],)0+(?=[";\t\n])|(?<=^[01],)(?:0+(?=[;\t])|00+$))')


def is_text(head: bytes) -> bool:
    """Say whether a file that starts with these bytes is text."""
    return not _CONTROL.search(head[:_TEXT_SAMPLE].decode(encoding_of(head), errors="replace"))


def text_bits(head: bytes, chunks: Iterable[bytes], name: str, doubts: list[str]) -> Iterator[Flips]:
    """Yield the bits of a text, a piece at a time.

    Args:
        head: The start of the file, which shows its encoding.
        chunks: The whole file, including its start.
        name: The file's name, for messages.
        doubts: At the end, a sentence is added to this if the text was read in one of two possible ways.

    Raises:
        InputError: The text holds something other than one 0 or 1 for each bit.
    """
    line, checks, blank_lines = 1, TableChecks(name), BlankLines()
    for number, text in enumerate(_pieces(chunks, encoding_of(head))):
        original = text
        if not number or text.translate(None, _SEPARATORS + b"01"):
            text = _COMMENT.sub(b"", text.lower())
            text = _DECIMAL_ZEROS.sub(b"", text if number else _without_titles(text))
            text = text.replace(b"true", b"1").replace(b"false", b"0")
        if b",0" in text and b",1" not in text:
            text = _COMMA_ZEROS.sub(b"", text)
        digits = np.frombuffer(text.translate(None, _SEPARATORS), np.uint8) - ord("0")
        if digits.max(initial=0) > 1:
            wrong = next(word for word in _WORD.finditer(text) if word[0].strip(b"01"))
            line += text.count(b"\n", 0, wrong.start())
            raise InputError(
                f"{name}, line {line}: {wrong[0][:40].decode(errors='replace')!r} is not made of 0 and 1; save just "
                "the bits, with no row numbers or counts, or give --pattern-format if the file is not text"
            )
        if not number:
            check_column_names(original, text, name)
        checks.add(text, line)
        blank_lines.add(original, text, line)
        line += text.count(b"\n")
        yield digits.view(bool)
    checks.finish()
    doubts += blank_lines.doubts()


def _pieces(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """Yield the text in UTF-8 with plain line ends, cut so that no value and no short line is parted."""
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    rest = b""
    for chunk in chunks:
        if encoding != "utf-8" or not chunk.isascii() or decoder.getstate()[0]:
            chunk = _INVISIBLE.sub("", unicodedata.normalize("NFKC", decoder.decode(chunk))).encode()
        text = rest + chunk
        start = max(len(text) - _LONGEST_LINE, 0)
        line_end = max(text.rfind(b"\n", start), text.rfind(b"\r", start, -1))
        cut = line_end if line_end >= 0 else max(text.rfind(mark, start) for mark in b" ,;\t") if start else -1
        cut = cut + 1 if cut >= 0 or not start else len(text)
        if cut:
            yield _plain_line_ends(text[:cut])
        rest = text[cut:]
    yield _plain_line_ends(rest + decoder.decode(b"", final=True).encode() + b"\n")


def _plain_line_ends(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _without_titles(text: bytes) -> bytes:
    """Blank the lines of words above the bits. Their line ends stay, so that messages count lines rightly."""
    start = 0
    for _ in range(_MOST_TITLE_LINES):
        line = text[start : text.find(b"\n", start, start + _LONGEST_TITLE) + 1]
        if not _BLANK_OR_WORDS.fullmatch(line) or _MEANT_AS_BITS.match(line):
            break
        start += len(line)
    return b"\n" * text.count(b"\n", 0, start) + text[start:]
