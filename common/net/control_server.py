"""Answer the requests on a process's control socket."""

import contextlib
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import zmq

from common.errors import InputError
from common.link.core import Core
from common.link.reporting.events import Stopped
from common.link.reporting.status import Status
from common.net.endpoints import Role
from common.net.sockets import Socket
from common.wire.control import CONTROL_VERSION, Reply, Request
from common.wire.packets import Malformed

_MOST_WAITING = 16  # Only this many askers wait for the outcome, so that those who have gone cannot pile up.


class _Asker(NamedTuple):
    """Where a reply goes: the frames that route it back through ZeroMQ, and the id of its request."""

    route: list[bytes]
    request_id: int


class ControlServer:
    """Answers `status` and `outcome` itself, and hands every other operation to the process's core.

    Args:
        socket: The process's ROUTER socket for control.
        role: The process's name, for messages.
        status: Gives the process's present status.
    """

    def __init__(self, socket: Socket, role: Role, status: Callable[[], Status]) -> None:
        self.socket, self._role, self._status = socket, role, status
        self._waiting: deque[_Asker] = deque(maxlen=_MOST_WAITING)

    def answer(self, parts: list[bytes], core: Core | None) -> None:
        """Answer the request in these frames. `core` is None while the process is starting.

        Raises:
            Malformed: The request was dropped, or was answered with an error.
        """
        request = Request.decode(parts[-1])
        asker = _Asker(route=parts[:-1], request_id=request.id)
        try:
            if request.operation is None:
                raise InputError(f"the {self._role} takes control requests of version {CONTROL_VERSION}")
            if request.operation == "status":
                self._send(asker, Reply(id=request.id, result=self._status().as_dict()))
            elif request.operation == "outcome":
                if len(asker.route) == 1 and asker not in self._waiting:  # A longer route could take any memory.
                    self._waiting.append(asker)
            elif core is None:
                raise InputError(f"the {self._role} is still starting; try again in a moment")
            else:
                result = core.command(request.operation, request.arguments, time.monotonic())
                self._send(asker, Reply(id=request.id, result=result))
        except InputError as error:
            self._send(asker, Reply(id=request.id, error=str(error)))
            raise Malformed(str(error)) from None

    def tell_outcome(self, stopped: Stopped) -> bool:
        """Tell those who wait how the process has ended, and return whether there were any.

        They ask beforehand because the process is about to leave, so no poll would catch the outcome.
        """
        for asker in self._waiting:
            self._send(asker, Reply(id=asker.request_id, result=stopped.as_dict()))
        return bool(self._waiting)

    def _send(self, asker: _Asker, reply: Reply) -> None:
        """Send a reply, or drop it if the asker's queue is full: the link must never wait for an onlooker."""
        with contextlib.suppress(zmq.Again):
            self.socket.send_multipart([*asker.route, reply.encode()], zmq.NOBLOCK)
