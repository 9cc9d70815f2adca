"""Requests and replies on the control sockets: msgpack maps. See docs/wire.md."""

from typing import Any

import msgpack

from common.wire.packets import Malformed

CONTROL_VERSION = 1
MOST_REQUEST_BYTES = 1 << 20  # enough for the longest schedule
MOST_REPLY_BYTES = 1 << 23

_MOST_CONTAINERS = 100_000


def encode_message(message: dict[str, Any]) -> bytes:
    encoded: bytes = msgpack.packb({"version": CONTROL_VERSION} | message, unicode_errors="replace")
    return encoded


def decode_message(data: bytes, most_bytes: int) -> dict[str, Any]:
    """A map with an `id`. The other values are for the caller to check."""
    if len(data) > most_bytes:
        raise Malformed("oversized")
    containers = 0

    def counted(container: Any) -> Any:
        nonlocal containers
        containers += 1
        if containers > _MOST_CONTAINERS:
            raise ValueError("too many containers")
        return container

    try:
        message = msgpack.unpackb(
            data, max_array_len=_MOST_CONTAINERS, max_map_len=64, max_ext_len=0, list_hook=counted, object_hook=counted
        )
    except (ValueError, TypeError, msgpack.UnpackException):
        raise Malformed("not msgpack") from None
    if not isinstance(message, dict) or type(message.get("id")) is not int:
        raise Malformed("not a control message")
    return message
