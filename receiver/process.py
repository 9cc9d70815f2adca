"""This runs the receiver's core on real sockets, alone or as a child of the launcher."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Callable

import zmq

from common.code.parameters import SchemeName
from common.errors import LinkError
from common.files.writing import is_stream, open_stream
from common.link.core import Waiting
from common.link.reporting.status import ReceiverStatus
from common.net.endpoints import FEEDBACK, NOISY, Endpoints
from common.net.lifetime import OnEvent, capturing, load_codec, logging_to
from common.net.shell import Shell
from common.net.supervised import run_supervised
from common.wire.packets import MOST_FORWARD_BYTES
from receiver.core import Receiver
from receiver.output.file_sink import FileSink
from receiver.output.sinks import Sink, StreamSink
from receiver.settings import ReceiverSettings


async def serve(
    settings: ReceiverSettings,
    endpoints: Endpoints,
    on_event: OnEvent,
    on_progress: Callable[[ReceiverStatus], None] | None = None,
) -> ReceiverStatus:
    """Receive one job, and return the last status."""
    with (
        contextlib.closing(_open_sink(settings.output)) as sink,
        logging_to(settings.log, "receiver", on_event) as log,
        capturing(settings.capture, "receiver", log) as show,
        Shell("receiver", endpoints, show) as shell,
    ):
        feedback = shell.listen(FEEDBACK, zmq.ROUTER, 0)
        shell.serve_control()
        codecs = _Codecs(on_event)
        await codecs.load(settings.scheme)
        # The channel is dialled only now. Otherwise Hellos from a transmitter that has since gone would be queued.
        noisy = shell.dial(NOISY, zmq.PULL, MOST_FORWARD_BYTES)
        on_event(Waiting(f"Waiting for a transmitter, with feedback on {endpoints.address(FEEDBACK)}."))
        core = Receiver(settings, sink, _new_token, time.monotonic(), codecs.is_loaded)
        if on_progress is not None:
            shell.chores.append(lambda: on_progress(core.status(time.monotonic())))
        try:
            await shell.run(core, noisy, MOST_FORWARD_BYTES, feedback)
        except LinkError as error:
            core.give_up(error)
            core.events.clear()
            shell.flush()
            raise
        return shell.completed(core.status(time.monotonic()))


class _Codecs:
    """This loads each scheme's kernels, and perhaps compiles them, when a job first needs them."""

    def __init__(self, on_event: OnEvent) -> None:
        self._on_event = on_event
        self._loading: dict[SchemeName, asyncio.Task[None]] = {}

    def load(self, scheme: SchemeName) -> "asyncio.Task[None]":
        """Start to load a scheme's kernels, unless that has been done, and return the task that does it."""
        if scheme not in self._loading:
            self._loading[scheme] = asyncio.create_task(load_codec(scheme, self._on_event, decode=True))
        return self._loading[scheme]

    def is_loaded(self, scheme: SchemeName) -> bool:
        """Return whether a scheme's kernels are ready. If they are not, they start to load."""
        if (loading := self.load(scheme)).done():
            loading.result()
        return loading.done()


def _new_token() -> bytes:
    """Return a name for a new session, which no earlier session can have had."""
    return secrets.token_bytes(16)


def _open_sink(output: str | None) -> Sink:
    """Return the sink for the user's output: none at all, a pipe or device, or a file that can resume."""
    if output is None:
        return Sink()
    return StreamSink(open_stream(output)) if is_stream(output) else FileSink(output)


if __name__ == "__main__":
    run_supervised(lambda fields, endpoints, on_event: serve(ReceiverSettings(**fields), endpoints, on_event))
