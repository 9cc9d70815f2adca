"""This runs the transmitter's core on real sockets, alone or as a child of the launcher."""

import contextlib
import os
import secrets
import time
from collections.abc import Callable
from typing import Any

import zmq

from common.link.reporting.status import TransmitterStatus
from common.net.endpoints import FEEDBACK, FORWARD, Endpoints
from common.net.lifetime import OnEvent, capturing, load_codec, logging_to
from common.net.shell import Shell
from common.net.sockets import PortBusy
from common.net.supervised import run_supervised
from common.wire.packets import MOST_FEEDBACK_BYTES
from transmitter.core import Transmitter
from transmitter.input.sources import Source, source_for
from transmitter.settings import TransmitterSettings

_CONTROL_PORT_TIMEOUT = 4.0  # This is longer than a receiver takes to choose between two transmitters.


async def serve(
    settings: TransmitterSettings,
    source: Source | None,
    endpoints: Endpoints,
    on_event: OnEvent,
    on_progress: Callable[[TransmitterStatus], None] | None = None,
) -> TransmitterStatus:
    """Send one job, and return the last status."""
    job = secrets.token_hex(8).encode()
    with (
        logging_to(settings.log, "transmitter", on_event) as log,
        capturing(settings.capture, "transmitter", log) as show,
        Shell("transmitter", endpoints, show) as shell,
    ):
        control = _ControlPort(shell)
        feedback = shell.dial(FEEDBACK, zmq.DEALER, MOST_FEEDBACK_BYTES, name=job)
        forward = shell.dial(FORWARD, zmq.PUSH, 0)
        if settings.code.lists == "levels":
            await load_codec(settings.scheme, on_event, decode=False)
        core = Transmitter(settings, source, job, time.monotonic())
        give_up_at = time.monotonic() + _CONTROL_PORT_TIMEOUT
        shell.chores.append(lambda: control.insist(not core.welcomed and time.monotonic() > give_up_at))
        shell.chores.append(lambda: _look_for_receiver(shell, core))
        if on_progress is not None:
            shell.chores.append(lambda: on_progress(core.status(time.monotonic())))
        await shell.run(core, feedback, MOST_FEEDBACK_BYTES, forward)
        return shell.completed(core.status(time.monotonic()))


def _look_for_receiver(shell: Shell, core: Transmitter) -> None:
    """Tell the core if the receiver's socket is connected, which shows that it lives even if nothing arrives."""
    if shell.is_there(FEEDBACK):
        core.saw_receiver(time.monotonic())


class _ControlPort:
    """This opens the control port once it is free.

    An old transmitter that hangs may still hold it, and that must not stop a new one from taking over.
    """

    def __init__(self, shell: Shell) -> None:
        self._shell, self._is_open = shell, False
        self.insist(False)

    def insist(self, or_fail: bool) -> None:
        """Try again to open the port. With `or_fail`, raise `PortBusy` if it is still taken."""
        if not self._is_open:
            with contextlib.nullcontext() if or_fail else contextlib.suppress(PortBusy):
                self._shell.serve_control()
                self._is_open = True


async def _serve_launcher(fields: dict[str, Any], endpoints: Endpoints, on_event: OnEvent) -> TransmitterStatus:
    """Send the job that the launcher has ordered, whose input is this process's standard input."""
    settings = TransmitterSettings(**fields)
    source = source_for(os.fdopen(0, "rb", buffering=0)) if settings.mode == "transfer" else None
    return await serve(settings, source, endpoints, on_event)


if __name__ == "__main__":
    run_supervised(_serve_launcher)
