"""Name the link's six sockets, give each its address, and say which role may connect to it."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, TypedDict

from common.errors import InputError
from common.settings import File, Flag, Settings, Switch, Topic, Whole

DEFAULT_PORT = 7420
PORTS = 10  # A link reserves this many ports, from its base port on.
_PORT_NUMBERS = 65536  # A TCP port has 16 bits.

Role = Literal["transmitter", "channel", "receiver", "control"]
PROCESSES: tuple[Role, ...] = ("transmitter", "channel", "receiver")


class Place(NamedTuple):
    """One of the link's sockets: the `server` listens on it, and the `client` dials it."""

    field: str  # This field of `Endpoints` holds its address. With dashes, it is the flag.
    offset: int  # Its default port lies this far above the base port.
    server: Role
    client: Role


FORWARD = Place("forward_address", 0, "channel", "transmitter")
NOISY = Place("noisy_address", 1, "channel", "receiver")
FEEDBACK = Place("feedback_address", 2, "receiver", "transmitter")
CONTROL: dict[Role, Place] = {
    "channel": Place("channel_control", 3, "channel", "control"),
    "transmitter": Place("transmitter_control", 4, "transmitter", "control"),
    "receiver": Place("receiver_control", 5, "receiver", "control"),
}
PLACES = (FORWARD, NOISY, FEEDBACK, *CONTROL.values())

_TCP = re.compile(r"tcp://(\[[0-9a-fA-F:.]+\]|[\w.*-]+):(\d{1,5})", re.ASCII)
_WILDCARDS = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


class AddressOptions(TypedDict, total=False):
    """The fields of `Endpoints` besides the port, typed as the keyword arguments of the Python API."""

    forward_address: str | None
    noisy_address: str | None
    feedback_address: str | None
    channel_control: str | None
    transmitter_control: str | None
    receiver_control: str | None
    keys: str | None
    insecure: bool


def _address(what: str) -> Flag:
    return Flag("ADDRESS", f"The ZeroMQ address of {what}.", topic=Topic.NETWORK)


@dataclass(frozen=True)
class Endpoints(Settings):
    """The addresses of a link's sockets, and their keys. An address that is not given is on loopback, by `port`.

    Raises:
        InputError: An address is malformed, or lies beyond loopback with neither `keys` nor `insecure`.
    """

    port: Annotated[
        int,
        Whole(
            "BASE",
            "Use the loopback ports BASE to BASE+9.",
            1,
            _PORT_NUMBERS - PORTS,
            label="the port",
            topic=Topic.NETWORK,
        ),
    ] = DEFAULT_PORT
    forward_address: Annotated[str | None, _address("the channel's input")] = None
    noisy_address: Annotated[str | None, _address("the channel's output")] = None
    feedback_address: Annotated[str | None, _address("the receiver's feedback")] = None
    channel_control: Annotated[str | None, _address("the channel's control socket")] = None
    transmitter_control: Annotated[str | None, _address("the transmitter's control socket")] = None
    receiver_control: Annotated[str | None, _address("the receiver's control socket")] = None
    keys: Annotated[
        str | None,
        File("FOLDER", "Encrypt and authenticate, with the keys that pmlink keygen made.", topic=Topic.NETWORK),
    ] = None
    insecure: Annotated[bool, Switch("Allow addresses beyond loopback without keys.", topic=Topic.NETWORK)] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.keys is not None and self.insecure:
            raise InputError("give --keys or --insecure, not both")
        for place in PLACES:
            address = self.address(place)
            if not is_local(address) and self.keys is None and not self.insecure:
                raise InputError(f"{address} is not a loopback address: give --keys (see pmlink keygen), or --insecure")

    def address(self, place: Place) -> str:
        """Return the address on which a place's server listens."""
        given: str | None = getattr(self, place.field)
        if given is None:
            return f"tcp://127.0.0.1:{self.port + place.offset}"
        return str(given).replace("tcp://localhost:", "tcp://127.0.0.1:")

    def dial_address(self, place: Place) -> str:
        """Return the address that a client dials. A server that listens everywhere is dialled on loopback."""
        address = self.address(place)
        if match := _TCP.fullmatch(address):
            return f"tcp://{_WILDCARDS.get(match[1], match[1])}:{match[2]}"
        return address


def is_local(address: str) -> bool:
    """Tell whether only this machine can reach an address.

    Raises:
        InputError: It is neither an ipc:// address nor a tcp:// address with a port.
    """
    if address.startswith("ipc://") and address != "ipc://":
        return True
    match = _TCP.fullmatch(address)
    if match is None or not 0 < int(match[2]) < _PORT_NUMBERS:
        raise InputError(f"an address is written like tcp://127.0.0.1:7420, not {address[:80]!r}")
    try:
        return ipaddress.ip_address(match[1].strip("[]")).is_loopback
    except ValueError:
        return False  # It is a host's name, which could stand for any address.
