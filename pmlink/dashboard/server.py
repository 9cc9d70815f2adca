"""Bokeh's server, in a thread of the calling process, so that it cannot outlive it."""

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

from bokeh.document import Document
from bokeh.server.server import BaseServer
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop

from common.net.lifetime import run_on_new_loop
from pmlink.control import Control
from pmlink.dashboard.guard import GuardedApplication
from pmlink.dashboard.monitor import Monitor
from pmlink.dashboard.page.document import fill_document
from pmlink.dashboard.steering import Steering

_SILENCE = 1.5  # seconds, after which a process counts as down
_SESSION_SWEEP_MS = 5000
_MOST_MESSAGE_BYTES = 1 << 20


@contextlib.contextmanager
def serving(
    listener: socket.socket, network: Mapping[str, Any], hosts: Sequence[str] = ()
) -> Iterator[tuple[str, Monitor]]:
    """Serve the page of the link at `network`, which holds the arguments of `Control`. Yields its URL and monitor."""
    logging.getLogger("bokeh").setLevel(logging.ERROR)  # it warns of every tab that closes in mid-update
    with (
        # One each, so that a reading that waits for a dead process does not hold up a command.
        Control(timeout=_SILENCE, **network) as reading,
        Control(timeout=_SILENCE, **network) as commanding,
        contextlib.closing(Monitor(reading)) as monitor,
        contextlib.closing(Steering(commanding, monitor.read_soon)) as steering,
    ):
        address, port = listener.getsockname()
        started: Future[Callable[[], object]] = Future()
        page = partial(fill_document, monitor, steering)
        thread = threading.Thread(target=lambda: run_on_new_loop(_serve(page, listener, hosts, started)), daemon=True)
        thread.start()
        stop = started.result()
        try:
            yield f"http://{address}:{port}/", monitor
        finally:
            stop()
            thread.join()


async def _serve(
    page: Callable[[Document], None],
    listener: socket.socket,
    hosts: Sequence[str],
    started: "Future[Callable[[], object]]",
) -> None:
    try:
        application = GuardedApplication(
            page,
            listener,
            hosts,
            check_unused_sessions_milliseconds=_SESSION_SWEEP_MS,
            unused_session_lifetime_milliseconds=_SESSION_SWEEP_MS,
            websocket_max_message_size_bytes=_MOST_MESSAGE_BYTES,
            # Other programs on localhost share its cookies, which Bokeh would copy into the page.
            include_headers=[],
            include_cookies=[],
        )
        http = HTTPServer(application, max_body_size=_MOST_MESSAGE_BYTES)
        listener.setblocking(False)
        http.add_socket(listener)
        server = BaseServer(IOLoop.current(), application, http)
        server.start()
    except Exception as error:
        started.set_exception(error)
        return
    stopping = asyncio.Event()
    started.set_result(partial(asyncio.get_running_loop().call_soon_threadsafe, stopping.set))
    await stopping.wait()
    server.stop()
    await http.close_all_connections()
