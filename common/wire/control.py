"""The requests and replies on the control sockets, which travel as msgpack maps. See docs/wire.md.

This module knows the envelope. What an operation's arguments and result hold is known to the process that has it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import msgpack

from common.wire.packets import Malformed

CONTROL_VERSION = 1
MOST_REQUEST_BYTES = 1 << 20  # A schedule that needs more is uploaded in parts.
MOST_REPLY_BYTES = 1 << 23  # This holds the longest schedule that a channel gives in one reply.

# An empty list takes one byte on the wire and dozens in memory, so the size of a message alone is no bound.
_MOST_CONTAINERS = 100_000
_MOST_KEYS = 64  # The largest map that pmlink sends is a status, and it has fewer keys.

Fields = Mapping[str, Any]
"""An operation's arguments or its result, as they are on the wire. Their reader must check the values."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """A request to one process. Its reply carries the same `id`.

    `operation` is None in a request that names none, or that is of another version.
    """

    id: int
    operation: str | None
    arguments: Fields = field(default_factory=dict)

    def encode(self) -> bytes:
        """Return the request's bytes."""
        return encode_message({"id": self.id, "operation": self.operation, **self.arguments})

    @classmethod
    def decode(cls, data: bytes) -> Self:
        """Read a request. Raises `Malformed` if it has no `id`, and so cannot even be refused."""
        message = decode_message(data, MOST_REQUEST_BYTES)
        request_id, version, operation = (message.pop(key, None) for key in ("id", "version", "operation"))
        is_known = version == CONTROL_VERSION and isinstance(operation, str)
        return cls(id=request_id, operation=operation if is_known else None, arguments=message)


@dataclass(frozen=True, kw_only=True)
class Reply:
    """The reply to the request with this `id`. It has a `result`, or an `error` after which nothing has changed."""

    id: int
    result: dict[str, Any] | None = None
    error: str | None = None

    def encode(self) -> bytes:
        """Return the reply's bytes."""
        outcome = {"result": self.result} if self.error is None else {"error": self.error}
        return encode_message({**outcome, "id": self.id})

    @classmethod
    def decode(cls, data: bytes) -> Self:
        """Read a reply, in which a result that is no map counts as none. Raises `Malformed` if it has no `id`."""
        message = decode_message(data, MOST_REPLY_BYTES)
        return cls(
            id=message["id"],
            result=result if isinstance(result := message.get("result"), dict) else None,
            error=str(message["error"]) if "error" in message else None,
        )


def encode_message(message: dict[str, Any]) -> bytes:
    """Pack a map, with the version added."""
    encoded: bytes = msgpack.packb({"version": CONTROL_VERSION} | message, unicode_errors="replace")
    return encoded


def decode_message(data: bytes, most_bytes: int) -> dict[str, Any]:
    """Unpack a map that has an integer `id`. Its other values are for the caller to check.

    Raises:
        Malformed: The data is longer than `most_bytes`, or is no such map.
    """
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
            data,
            max_array_len=_MOST_CONTAINERS,
            max_map_len=_MOST_KEYS,
            max_ext_len=0,
            list_hook=counted,
            object_hook=counted,
        )
    except (ValueError, TypeError, msgpack.UnpackException):
        raise Malformed("not msgpack") from None
    if not isinstance(message, dict) or type(message.get("id")) is not int:
        raise Malformed("not a control message")
    return message
