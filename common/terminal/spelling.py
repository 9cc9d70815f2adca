"""Spell in ASCII the characters that an output's encoding lacks, as a pipe on Windows lacks the minus sign."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "pmlink.spell"
_SPELLINGS = {
    **{"−": "-", "–": "-", "—": "--", "×": "x", "·": "*", "±": "+/-", "½": "1/2", "µ": "u", "…": "..."},
    **{"≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "→": "->", "←": "<-", "‘": "'", "’": "'", "“": '"', "”": '"'},
}
_GREEK = "GREEK SMALL LETTER "


def spell_what_outputs_lack() -> None:
    """Make standard output and standard error spell out what they cannot encode, in place of "?" or an error."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    if (name := unicodedata.name(character, "")).startswith(_GREEK):
        return name.removeprefix(_GREEK).lower()
    return _SPELLINGS.get(character) or character.encode("ascii", "backslashreplace").decode()
