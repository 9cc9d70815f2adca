"""Packets to msgpack and back: one flat array, [version, kind, job, …]."""

from itertools import compress, product
from operator import le
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import msgpack

from common.wire.packets import (
    FIRST_FIELD_OF_VERSION_2,
    Echo,
    Hello,
    Malformed,
    Packet,
    Refuse,
    Round,
    Stranger,
    version_of,
)

_MOST_FIELDS = 32
_SMALL = 4096  # a packet this short cannot unpack to anything large


def encode(packet: Packet) -> bytes:
    fields = (version_of(packet), _NAMES[type(packet)], *packet)
    for default in _ADDED[type(packet)]:  # left out until they are needed, so that the usual bytes stay the same
        if fields[-1] != default:
            break
        fields = fields[:-1]
    encoded: bytes = msgpack.packb(fields)
    return encoded


def decode(data: bytes, most_bytes: int) -> Packet:
    """The packet, with every field of the right type and within its limits. Otherwise `Malformed`."""
    if len(data) > most_bytes:
        raise Malformed("oversized")
    try:
        fields = msgpack.unpackb(
            data,
            use_list=False,
            max_array_len=_MOST_FIELDS,
            max_map_len=0,
            max_ext_len=0,
            list_hook=None if len(data) < _SMALL else _refuse_nesting,
        )
    except (ValueError, TypeError, msgpack.UnpackException):
        return _stranger(data)
    if type(fields) is not tuple or len(fields) < 3 or type(fields[0]) is not int or type(fields[1]) is not str:
        raise Malformed("no envelope")
    version, kind = 1 if fields[1] == _NAMES[Refuse] else fields[0], fields[1]
    if version not in _SCHEMAS:
        return _stranger(data)
    if kind not in _SCHEMAS[version]:
        raise Malformed("unknown kind")
    packet = _SCHEMAS[version][kind].packet(fields[2:])
    if version_of(packet) == version:
        return packet
    if isinstance(packet, Hello):  # then its sender means something else by version 2
        return Stranger(packet.job, version)
    raise Malformed("a field of its version is missing")


class _Schema:
    """A packet's annotations, laid out so that checking them runs no Python for each field."""

    def __init__(self, kind: Any, first_unknown: str | None = None) -> None:
        self._kind, self._size = kind, len(kind._fields)
        self._known = self._size if first_unknown is None else kind._fields.index(first_unknown)
        self._defaults = tuple(kind._field_defaults.values())
        hints = list(get_type_hints(kind, include_extras=True).values())
        self._types = set(product(*map(_types_of, hints)))
        bounded = [(i, *get_args(hint)) for i, hint in enumerate(hints) if get_origin(hint) is Annotated]
        self._is_number = [i in {row[0] for row in bounded if row[1] in (int, float)} for i in range(self._size)]
        self._is_sized = [i in {row[0] for row in bounded if row[1] in (bytes, str)} for i in range(self._size)]
        bounded.sort(key=lambda row: row[1] in (bytes, str))
        self._lows, self._highs = [row[2] for row in bounded], [row[3] for row in bounded]
        self._choices = [(i, get_args(hint)) for i, hint in enumerate(hints) if get_origin(hint) is Literal]
        self._optional = [
            (i, *get_args(get_args(hint)[0])[1:]) for i, hint in enumerate(hints) if NoneType in get_args(hint)
        ]

    def packet(self, fields: tuple[Any, ...]) -> Packet:
        values = fields[: self._known]  # any more are ignored, so that a later release can add some
        if 0 < (missing := self._size - len(values)) <= len(self._defaults):  # from an earlier release
            values += self._defaults[-missing:]
        if tuple(map(type, values)) not in self._types:
            raise Malformed("a field is missing, or has the wrong type")
        measures = (*compress(values, self._is_number), *map(len, compress(values, self._is_sized)))
        sound = all(map(le, self._lows, measures)) and all(map(le, measures, self._highs))
        for i, low, high in self._optional:
            sound &= values[i] is None or low <= values[i] <= high
        for i, choices in self._choices:
            sound &= values[i] in choices
        if not sound:
            raise Malformed("a field is past its limits")
        packet: Packet = tuple.__new__(self._kind, values)
        if isinstance(packet, (Round, Echo)) and len(packet.symbols) != (packet.size + 7) // 8:
            raise Malformed("the symbols do not match their count")
        return packet


def _types_of(hint: Any) -> tuple[type, ...]:
    if get_origin(hint) is Annotated:
        return (get_args(hint)[0],)
    if get_origin(hint) is Literal:
        return (str,)
    return (hint,) if isinstance(hint, type) else (*_types_of(get_args(hint)[0]), NoneType)


def _stranger(data: bytes) -> Packet:
    """Read the envelope alone, since another version may hold anything after it."""
    reader = msgpack.Unpacker(max_array_len=0, max_map_len=0, max_buffer_size=256)
    try:
        reader.feed(data[:256])
        reader.read_array_header()
        version, _, job = reader.unpack(), reader.unpack(), reader.unpack()
    except (ValueError, TypeError, msgpack.UnpackException):
        raise Malformed("not msgpack") from None
    if type(version) is int and version in _SCHEMAS:
        raise Malformed("not a flat array")
    return _SCHEMAS[1][_NAMES[Stranger]].packet((job, version))


def _refuse_nesting(array: tuple[Any, ...]) -> tuple[Any, ...]:
    if any(type(item) is tuple for item in array):
        raise ValueError("nested")
    return array


_NAMES = {kind: kind.__name__.lower() for kind in get_args(Packet)}
# The defaults of the fields that the first release lacks, the last first.
_ADDED = {kind: [value for name, value in kind._field_defaults.items() if name != "budget"][::-1] for kind in _NAMES}
_SCHEMAS = {
    1: {name: _Schema(kind, FIRST_FIELD_OF_VERSION_2.get(kind)) for kind, name in _NAMES.items()},
    2: {_NAMES[kind]: _Schema(kind) for kind in FIRST_FIELD_OF_VERSION_2},
}
