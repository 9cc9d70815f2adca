"""Every process must drop the messages made here. Most begin as a real packet, so that they pass its first checks."""

from random import Random

import msgpack

from common.wire.encoding import encode
from common.wire.packets import MOST_FORWARD_BYTES, Echo, Round
from pmlink.sync.check.relay import Raw

_ENVELOPE = 3  # So many first fields stay whole, since a packet of another version is refused, and not dropped.
_NESTING = 10_000  # Arrays nested this deep overflow the stack of a reader that simply recurses.


def garbage_like(packet: Round | Echo, random: Random) -> list[Raw]:
    """Return one bad message of each sort. Their symbols are wrong too, so an end that takes one goes astray."""
    packet = packet._replace(symbols=bytes(byte ^ 0xFF for byte in packet.symbols))
    whole = encode(packet)
    fields = msgpack.unpackb(whole)

    def with_field(name: str, value: object) -> bytes:
        position = _ENVELOPE - 1 + packet._fields.index(name)
        encoded: bytes = msgpack.packb([*fields[:position], value, *fields[position + 1 :]])
        return encoded

    messages = [
        b"",
        random.randbytes(random.randrange(1, 200)),
        whole[: random.randrange(1, len(whole))],
        b"\x91" * _NESTING + b"\x00",
        b"\xdd\xff\xff\xff\xff",  # This is an array that claims to have four billion items.
        msgpack.packb({"version": 1, "kind": fields[1]}),
        msgpack.packb([fields[0], "nonsense", *fields[2:]]),
        msgpack.packb(fields[: _ENVELOPE + 2]),
        with_field(random.choice(["number", "steps", "symbols"]), random.choice(["1", None, 1.5, [1]])),
        with_field("steps", random.choice([-1, 2**31, 2**63])),
        with_field("symbols", packet.symbols + b"\0"),
        with_field("symbols", bytes(2 * MOST_FORWARD_BYTES)),
    ]
    return [*(Raw([message]) for message in messages), Raw([b"two", b"parts"])]
