"""The flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from common.net.endpoints import DEFAULT_PORT, Endpoints

Json = Annotated[bool, Option("--json", help="Print the result as JSON on standard output.")]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed and flags give the same run. Default: a new one.")]
Timeout = Annotated[
    float | None,
    Option(metavar="S", help="Give up after S seconds in which the peer is silent, or nothing passes its checks."),
]
Faults = Annotated[
    list[str] | None,
    Option("--fault", metavar="SPEC", help="Spoil packets on purpose, such as feedback:drop=0.05. Repeatable."),
]
Capture = Annotated[str | None, Option(metavar="FILE", help="Record the rounds, for pmlink replay.")]


def _address(what: str) -> Any:
    return Annotated[str | None, Option(metavar="ADDRESS", help=f"The ZeroMQ address of {what}.")]


_ENDPOINT_FLAGS = {
    "port": Annotated[
        int | None, Option(metavar="BASE", help=f"Use the loopback ports BASE to BASE+9. Default: {DEFAULT_PORT}.")
    ],
    "forward_address": _address("the channel's input"),
    "noisy_address": _address("the channel's output"),
    "feedback_address": _address("the receiver's feedback"),
    "channel_control": _address("the channel's control socket"),
    "transmitter_control": _address("the transmitter's control socket"),
    "receiver_control": _address("the receiver's control socket"),
    "keys": Annotated[str | None, Option(metavar="FOLDER", help="Encrypt and authenticate, with keys from keygen.")],
    "insecure": Annotated[bool, Option("--insecure", help="Allow addresses beyond loopback without keys.")],
}

Network = dict[str, Any]
"""The flags that say where the link is, as far as they were given: the arguments of `Endpoints`."""


def with_network_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command those flags, in place of its parameter `network`."""
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "network"]
    added = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=False if name == "insecure" else None, annotation=flag
        )
        for name, flag in _ENDPOINT_FLAGS.items()
    ]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        network = {name: value for name in _ENDPOINT_FLAGS if (value := arguments.pop(name)) is not None}
        Endpoints(**network)  # a bad address is refused before anything else is done
        command(network=network, **arguments)

    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
    return wrapper
