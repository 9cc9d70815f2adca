"""What `--modem` and its two formats may be. This imports little, since `--help` needs it."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from common.errors import InputError
from common.net.endpoints import PLACES, Endpoints, is_local
from common.settings import Flag

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

InputFormat = Literal["bytes", "packed", "packed-lsb", "float32"]
OutputFormat = Literal["bytes", "packed", "packed-lsb", "float32", "int8", "int16"]
SOFT_FORMATS: tuple[OutputFormat, ...] = ("float32", "int8", "int16")
ModemFunction = Callable[["NDArray[Any]"], "ArrayLike"]
"""A user's own modem, which is given an array of symbols and returns what arrived."""

_BEGINS_AS_ADDRESS = re.compile(r"\s*\w+://")


class Addresses(NamedTuple):
    """Where a flowgraph is. We bind at `input` for its PULL source, and connect to its PUSH sink at `output`."""

    input: str
    output: str


class ModemFlag(Flag):
    """The flag `--modem`, which takes two addresses or a command, and from Python also a function."""

    def check(self, name: str, value: Any) -> Any:
        if not callable(value):
            if not isinstance(value, str) or not value.strip() or "\0" in value:
                raise InputError(f"a modem is two addresses, a command or a function, not {repr(value)[:60]}")
            addresses_in(value)
        return value


def addresses_in(modem: object) -> Addresses | None:
    """Return the addresses that a modem is given by, or None if it is a command or a function.

    Raises:
        InputError: It begins as an address but is not a pair of them. Such a slip must not be run as a command.
    """
    if not isinstance(modem, str) or not _BEGINS_AS_ADDRESS.match(modem):
        return None
    parts = [part.strip().replace("tcp://localhost:", "tcp://127.0.0.1:") for part in modem.split(",")]
    if len(parts) != 2 or parts[0] == parts[1]:
        raise InputError(
            "a flowgraph needs two different addresses, its input's and its output's, "
            f"like tcp://127.0.0.1:5550,tcp://127.0.0.1:5551, not {modem[:80]!r}"
        )
    for address in parts:
        is_local(address)
    return Addresses(*parts)


def check_addresses(modem: object, endpoints: Endpoints) -> None:
    """Check a modem's addresses, if it has any, against the link's.

    Raises:
        InputError: One is beyond loopback without `--insecure`, or is one of the link's own.
    """
    for address in addresses_in(modem) or ():
        if not is_local(address) and not endpoints.insecure:
            raise InputError(
                f"{address} is not a loopback address, and GNU Radio's ZeroMQ blocks have no keys: give --insecure"
            )
        if address in map(endpoints.address, PLACES):
            raise InputError(f"{address} is one of the link's own addresses; give the modem another")
