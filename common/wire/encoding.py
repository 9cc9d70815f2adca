"""Turn packets into msgpack and back. A packet is one flat array: [version, kind, job, …]."""

import threading
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import msgpack

from common.wire.packets import Echo, Hello, Malformed, Packet, Queued, Refuse, Round, Stranger
from common.wire.versions import VERSIONS, Layout, version_of

_MOST_FIELDS = 32
_ENVELOPE_BYTES = 256  # The version, the kind and the job always lie within this many bytes.
_HARMLESS_BYTES = 4096  # A packet this short cannot unpack to anything large, so it is spared the test for nesting.


class _Packing(threading.local):
    """Each thread keeps one packer, since making one costs more than packing a round."""

    def __init__(self) -> None:
        self.packer = msgpack.Packer()


_packing = _Packing()


def encode(packet: Packet) -> bytes:
    """Return a packet's bytes.

    Trailing fields that have their defaults are left out where the layout allows, so that a job which needs no
    newer field sends the same bytes in every release.
    """
    return _SCHEMAS_BY_TYPE[version_of(packet), type(packet)].encode(packet)


def decode(data: bytes, most_bytes: int) -> Packet:
    """Return the packet in `data`, with every field of the right type and within its limits.

    A packet of a version that we do not know comes back as a `Stranger`.

    Raises:
        Malformed: The data is longer than `most_bytes`, or breaks the wire's rules.
    """
    if len(data) > most_bytes:
        raise Malformed("oversized")
    try:
        fields = msgpack.unpackb(
            data,
            use_list=False,
            max_array_len=_MOST_FIELDS,
            max_map_len=0,
            max_ext_len=0,
            list_hook=None if len(data) < _HARMLESS_BYTES else _refuse_nesting,
        )
    except (ValueError, TypeError, msgpack.UnpackException):
        return _stranger(data)
    if type(fields) is not tuple or len(fields) < 3 or type(fields[0]) is not int or type(fields[1]) is not str:
        raise Malformed("no envelope")
    if (schema := _SCHEMAS_BY_NAME.get(fields[:2])) is None:
        if fields[1] == _REFUSE.name:  # Every version keeps this packet as it is.
            return _REFUSE.packet(fields[2:])
        if fields[0] in VERSIONS:
            raise Malformed("unknown kind")
        return _stranger(data)
    packet = schema.packet(fields[2:])
    if type(packet) is Hello and version_of(packet) != fields[0]:  # Its sender means something else by that version.
        return Stranger(job=packet.job, offered=fields[0])
    return packet


class _Schema:
    """One kind of packet in one version of the wire.

    Every hop checks every packet, so the fields' annotations are compiled into two expressions: one tests their
    types, and the other their limits.
    """

    def __init__(self, kind: Any, version: int, layout: Layout) -> None:
        self.name = "held" if kind is Queued else kind.__name__.lower()
        self._kind, self._envelope = kind, (version, self.name)
        self._has_symbols = kind in (Round, Echo)
        self._sound_types: set[tuple[type, ...]] = set()  # Few combinations of types pass, and each is tested once.
        names, defaults = kind._fields, kind._field_defaults | {"version": version}
        self._always_sent, self._known = names.index(layout.always_sent) + 1, names.index(layout.last) + 1
        self._required = names.index(layout.required) + 1 if layout.required else len(names) - len(kind._field_defaults)
        self._defaults = tuple(defaults.get(name) for name in names)
        hints = list(get_type_hints(kind, include_extras=True).items())[: self._known]
        # Only our own annotations reach `eval`, as in a dataclass.
        self._has_types, self._is_within_limits = (
            eval(f"lambda {', '.join(names)}: {' and '.join(tests)}")
            for tests in zip(*(_tests_of(name, hint) for name, hint in hints), strict=True)
        )

    def encode(self, packet: Packet) -> bytes:
        size = self._known
        while size > self._always_sent and packet[size - 1] == self._defaults[size - 1]:
            size -= 1
        encoded: bytes = _packing.packer.pack(self._envelope + packet[:size])
        return encoded

    def packet(self, fields: tuple[Any, ...]) -> Packet:
        """Check the fields that follow the kind, and make a packet of them."""
        # Fields past those that we know are ignored, so that a later release can add some.
        given = fields[: self._known]
        values = given + self._defaults[len(given) :]
        if (types := tuple(map(type, given))) not in self._sound_types:
            if len(given) < self._required or not self._has_types(*values):
                raise Malformed("a field is missing, or has the wrong type")
            self._sound_types.add(types)
        if not self._is_within_limits(*values):
            raise Malformed("a field is past its limits")
        packet: Any = tuple.__new__(self._kind, values)
        if self._has_symbols and len(packet.symbols) != (packet.size + 7) // 8:
            raise Malformed("the symbols do not match their count")
        return packet  # type: ignore[no-any-return]


def _tests_of(name: str, hint: Any) -> tuple[str, str]:
    """Return two Python expressions for a field: one tests its type, and the other its limits."""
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
    """Read a packet's envelope alone, since an unknown version may hold anything after it."""
    reader = msgpack.Unpacker(max_array_len=0, max_map_len=0, max_buffer_size=_ENVELOPE_BYTES)
    try:
        reader.feed(data[:_ENVELOPE_BYTES])
        reader.read_array_header()
        version, _, job = reader.unpack(), reader.unpack(), reader.unpack()
    except (ValueError, TypeError, msgpack.UnpackException):
        raise Malformed("not msgpack") from None
    if type(version) is int and version in VERSIONS:
        raise Malformed("not a flat array")
    return _STRANGER.packet((job, version))


def _refuse_nesting(array: tuple[Any, ...]) -> tuple[Any, ...]:
    """Stop msgpack at the first array within an array, before a tree of them can take much memory."""
    if any(type(item) is tuple for item in array):
        raise ValueError("nested")
    return array


_SCHEMAS_BY_TYPE = {
    (number, kind): _Schema(kind, number, layout)
    for number, version in VERSIONS.items()
    for kind, layout in version.layouts.items()
}
_SCHEMAS_BY_NAME = {(number, schema.name): schema for (number, _), schema in _SCHEMAS_BY_TYPE.items()}
_REFUSE, _STRANGER = _SCHEMAS_BY_TYPE[1, Refuse], _SCHEMAS_BY_TYPE[1, Stranger]
