"""Answer the requests on a process's control socket."""

import contextlib
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import zmq

from common.errors import InputError
from common.link.core import Core
from common.link.reporting.events import Stopped
from common.link.reporting.status import Status
from common.net.endpoints import Role
from common.net.sockets import Socket
from common.wire import control
from common.wire.packets import Malformed

_MOST_WAITING = 16


class ControlServer:
    def __init__(self, socket: Socket, role: Role, status: Callable[[], Status]) -> None:
        self.socket, self._role, self._status = socket, role, status
        self._waiting: deque[tuple[list[bytes], int]] = deque(maxlen=_MOST_WAITING)  # for the `outcome`

    def answer(self, parts: list[bytes], core: Core | None) -> None:
        """Raises `Malformed` for a request that it drops, or answers with an error."""
        request = control.decode_message(parts[-1], control.MOST_REQUEST_BYTES)
        operation, asker = request.get("operation"), (parts[:-1], request["id"])
        try:
            if request.get("version") != control.CONTROL_VERSION or not isinstance(operation, str):
                raise InputError(f"the {self._role} takes control requests of version {control.CONTROL_VERSION}")
            if operation == "status":
                self._reply(*asker, result=self._status().as_dict())
            elif operation == "outcome":
                if len(parts) == 2 and asker not in self._waiting:
                    self._waiting.append(asker)
            elif core is None:
                raise InputError(f"the {self._role} is still starting; try again in a moment")
            else:
                self._reply(*asker, result=core.command(operation, request, time.monotonic()))
        except InputError as error:
            self._reply(*asker, error=str(error))
            raise Malformed(str(error)) from None

    def tell_outcome(self, stopped: Stopped) -> bool:
        """Returns whether anybody has asked. No poll would catch it, since the process is about to leave."""
        for asker in self._waiting:
            self._reply(*asker, result=stopped.as_dict())
        return bool(self._waiting)

    def _reply(self, route: list[bytes], request_id: int, **message: Any) -> None:
        with contextlib.suppress(zmq.Again):
            self.socket.send_multipart([*route, control.encode_message(message | {"id": request_id})], zmq.NOBLOCK)
