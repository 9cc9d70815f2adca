"""Packets to msgpack and back: one flat array, [version, kind, job, …]."""

from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import msgpack

from common.wire.packets import (
    FIRST_FIELD_OF_VERSION_2,
    Echo,
    Held,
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
    """Fields that the first release lacks are left out until needed, so that the usual bytes stay the same."""
    name, size, defaults = _LAYOUTS[type(packet)]
    while packet[size:] != defaults:
        size, defaults = size + 1, defaults[1:]
    encoded: bytes = msgpack.packb((version_of(packet), name, *packet[:size]))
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
    version = 1 if fields[1] == _NAMES[Refuse] else fields[0]
    if (schemas := _SCHEMAS.get(version)) is None:
        return _stranger(data)
    if (schema := schemas.get(fields[1])) is None:
        raise Malformed("unknown kind")
    packet = schema.packet(fields[2:])
    if version_of(packet) == version:
        return packet
    if isinstance(packet, Hello):  # then its sender means something else by version 2
        return Stranger(packet.job, version)
    raise Malformed("a field of its version is missing")


class _Schema:
    """A packet's annotations as two compiled expressions, since every hop checks every packet."""

    def __init__(self, kind: Any, first_unknown: str | None = None) -> None:
        self._kind, self._size = kind, len(kind._fields)
        self._known = self._size if first_unknown is None else kind._fields.index(first_unknown)
        self._defaults = tuple(kind._field_defaults.values())
        hints = list(get_type_hints(kind, include_extras=True).items())[: self._known]
        names = ", ".join(name for name, _ in hints)
        self._has_types, self._is_within_limits = (
            eval(f"lambda {names}: {' and '.join(tests)}")  # of our own annotations alone, as a dataclass does
            for tests in zip(*(_tests_of(name, hint) for name, hint in hints), strict=True)
        )

    def packet(self, fields: tuple[Any, ...]) -> Packet:
        values = fields[: self._known]  # any more are ignored, so that a later release can add some
        if 0 < (missing := self._size - len(values)) <= len(self._defaults):  # from an earlier release
            values += self._defaults[-missing:]
        known = values[: self._known]
        if missing > len(self._defaults) or not self._has_types(*known):
            raise Malformed("a field is missing, or has the wrong type")
        if not self._is_within_limits(*known):
            raise Malformed("a field is past its limits")
        packet: Packet = tuple.__new__(self._kind, values)
        if isinstance(packet, (Round, Echo)) and len(packet.symbols) != (packet.size + 7) // 8:
            raise Malformed("the symbols do not match their count")
        return packet


def _tests_of(name: str, hint: Any) -> tuple[str, str]:
    """A field's type, and its limits."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        kind, low, high = arguments
        measure = f"len({name})" if kind in (bytes, str) else name
        return f"type({name}) is {kind.__name__}", f"{low} <= {measure} <= {high}"
    if origin is Literal:
        return f"type({name}) is str", f"{name} in {arguments}"
    if NoneType in arguments:
        has_type, is_within_limits = _tests_of(name, arguments[0])
        return f"({name} is None or {has_type})", f"({name} is None or {is_within_limits})"
    return f"type({name}) is {hint.__name__}", "True"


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
_ADDED = {kind: tuple(value for name, value in kind._field_defaults.items() if name != "budget") for kind in _NAMES}
_LAYOUTS = {kind: (_NAMES[kind], len(kind._fields) - len(added), added) for kind, added in _ADDED.items()}
_SCHEMAS = {
    1: {name: _Schema(kind, FIRST_FIELD_OF_VERSION_2.get(kind)) for kind, name in _NAMES.items() if kind is not Held},
    2: {_NAMES[kind]: _Schema(kind) for kind in FIRST_FIELD_OF_VERSION_2},
}
