"""Packets to msgpack and back: one flat array, [version, kind, job, …]."""

from collections.abc import Callable
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import msgpack

from common.wire.packets import VERSION, Echo, Malformed, Packet, Refuse, Round, Stranger

_MOST_FIELDS = 32
_SMALL = 4096  # a packet this short cannot unpack to anything large


def encode(packet: Packet) -> bytes:
    encoded: bytes = msgpack.packb((VERSION, _NAMES[type(packet)], *packet))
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
    if fields[0] != VERSION and fields[1] != _NAMES[Refuse]:
        return _stranger(data)
    if fields[1] not in _KINDS:
        raise Malformed("unknown kind")
    return _checked(_KINDS[fields[1]], fields[2:])


def _checked(kind: Any, values: tuple[Any, ...]) -> Packet:
    checks = _CHECKS[kind]
    if len(values) < len(checks):
        raise Malformed("too few fields")
    # Fields past the known ones are ignored, so that a later release can add some.
    for check, value in zip(checks, values, strict=False):
        if not check(value):
            raise Malformed(f"bad {kind._fields[checks.index(check)]}")
    packet: Packet = kind._make(values[: len(checks)])
    if isinstance(packet, Round | Echo) and len(packet.symbols) != (packet.size + 7) // 8:
        raise Malformed("the symbols do not match their count")
    return packet


def _stranger(data: bytes) -> Packet:
    """Read the envelope alone, since another version may hold anything after it."""
    reader = msgpack.Unpacker(max_array_len=0, max_map_len=0, max_buffer_size=256)
    try:
        reader.feed(data[:256])
        reader.read_array_header()
        version, _, job = reader.unpack(), reader.unpack(), reader.unpack()
    except (ValueError, TypeError, msgpack.UnpackException):
        raise Malformed("not msgpack") from None
    if version == VERSION:
        raise Malformed("not a flat array")
    return _checked(Stranger, (job, version))


def _refuse_nesting(array: tuple[Any, ...]) -> tuple[Any, ...]:
    if any(type(item) is tuple for item in array):
        raise ValueError("nested")
    return array


def _check_for(hint: Any) -> Callable[[Any], bool]:
    arguments = get_args(hint)
    if hint is bool:
        return lambda value: type(value) is bool
    if get_origin(hint) is Literal:
        return lambda value: type(value) is str and value in arguments
    if get_origin(hint) is not Annotated:
        (check,) = (_check_for(argument) for argument in arguments if argument is not NoneType)
        return lambda value: value is None or check(value)
    kind, low, high = arguments
    if kind in (bytes, str):
        return lambda value: type(value) is kind and low <= len(value) <= high
    return lambda value: type(value) is kind and low <= value <= high


_NAMES = {kind: kind.__name__.lower() for kind in get_args(Packet)}
_KINDS = {name: kind for kind, name in _NAMES.items()}
_CHECKS = {kind: [_check_for(hint) for hint in get_type_hints(kind, include_extras=True).values()] for kind in _NAMES}
