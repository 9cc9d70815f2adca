"""Answer a request on a process's control socket."""

import contextlib
import time
from collections.abc import Callable
from typing import Any

import zmq

from common.errors import InputError
from common.link.core import Core
from common.link.status import Status
from common.net.endpoints import Role
from common.net.sockets import Socket
from common.wire import control
from common.wire.packets import Malformed


def answer(socket: Socket, parts: list[bytes], role: Role, core: Core | None, status: Callable[[], Status]) -> None:
    """Raises `Malformed` for a request that it drops, or answers with an error."""
    request = control.decode_message(parts[-1], control.MOST_REQUEST_BYTES)
    operation = request.get("operation")

    def reply(**message: Any) -> None:
        with contextlib.suppress(zmq.Again):
            socket.send_multipart([*parts[:-1], control.encode_message(message | {"id": request["id"]})], zmq.NOBLOCK)

    try:
        if request.get("version") != control.CONTROL_VERSION or not isinstance(operation, str):
            raise InputError(f"the {role} takes control requests of version {control.CONTROL_VERSION}")
        if operation == "status":
            reply(result=status().as_dict())
        elif core is None:
            raise InputError(f"the {role} is still starting; try again in a moment")
        else:
            reply(result=core.command(operation, request, time.monotonic()))
    except InputError as error:
        reply(error=str(error))
        raise Malformed(str(error)) from None
