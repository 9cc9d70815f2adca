"""Define the command `pmlink dashboard`, and the part of `pmlink run` that `--dashboard` adds."""

import contextlib
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from common.errors import InputError
from common.net.endpoints import DEFAULT_PORT
from common.settings import Repeated, Topic, Whole
from common.terminal import options
from common.terminal.text import say
from pmlink.dashboard.listener import PORT_OFFSET, check_host, listen
from pmlink.extras import require
from transmitter.settings import TransmitterSettings

if TYPE_CHECKING:
    import socket

Wanted = Annotated[
    bool,
    Option(
        "--dashboard",
        help="Watch and steer the link in a browser. With nothing to send, start an endless link.",
        rich_help_panel=Topic.DASHBOARD,
    ),
]
HttpPort = Annotated[
    int | None,
    Whole(
        "N",
        f"The page's port on loopback; 0 is any free one. Default: BASE+{PORT_OFFSET}.",
        0,
        65535,
        label="--http-port",
        topic=Topic.DASHBOARD,
    ),
]
AllowHost = Annotated[
    Sequence[str],
    Repeated(
        "HOST:PORT",
        "Let the page be reached under this name too, as through ssh -L. Repeatable.",
        topic=Topic.DASHBOARD,
    ),
]
NoBrowser = Annotated[
    bool, Option("--no-browser", help="Print the page's address, but do not open it.", rich_help_panel=Topic.DASHBOARD)
]

# These frames are short enough to read, and the pace carries enough pilots to follow the noise within seconds.
# There is no timeout, since a lecturer may leave the slider at one half for as long as the point takes.
_LECTURE: options.Given = {"endless": "frames", "k": 16, "pace": 100_000.0, "timeout": None}

_SECONDS_FOR_A_BROWSER = 10.0  # A browser gets this long to start, and to show how a short job has ended.
_NAP = 3600.0  # The main thread only waits for Ctrl-C, so any long time does.


def lecture(given: options.Given) -> options.Given:
    """Return the defaults of `run --dashboard` with no input. The link follows the noise, whatever its scheme."""
    follows_noise = TransmitterSettings.among(_LECTURE | given).follows_noise
    return _LECTURE if follows_noise else _LECTURE | {"design_p": "auto"}


@options.with_flags
def dashboard(
    network: options.Network, *, http_port: HttpPort = None, allow_host: AllowHost = (), no_browser: NoBrowser = False
) -> None:
    """Watch and steer a link in the browser, until Ctrl-C. The link may start later.

    \b
    Example:
      pmlink dashboard --http-port 8000
    """
    from common.net.lifetime import stop_on_signals

    stop_on_signals()
    with Page(True, network, http_port, no_browser, allow_host) as page:
        page.serve(network.get("port", DEFAULT_PORT))
        while True:
            time.sleep(_NAP)


class Page(contextlib.ExitStack):
    """This serves the dashboard's page for a command, or does nothing if the page is not `wanted`.

    Making one checks all that can be checked before a link is started. Leaving it shows the `result`, or the error that
    ends the command, on every open page.
    """

    def __init__(
        self, wanted: bool, network: options.Network, http_port: int | None, no_browser: bool, hosts: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self.result: Mapping[str, object] | None = None
        self._wanted, self._network, self._no_browser = wanted, network, no_browser
        self._listener: socket.socket | None = None
        if not wanted:
            if http_port is not None or no_browser or hosts:
                raise InputError("--http-port, --allow-host and --no-browser are for the page: give --dashboard too")
            return
        require("dashboard", "the dashboard")
        self._hosts = [check_host(host) for host in hosts]
        if http_port is None and "port" in network:
            http_port = network["port"] + PORT_OFFSET
        if http_port is not None:
            self._listener = self.enter_context(listen(http_port))

    def serve(self, link_port: int) -> None:
        """Start to serve the page of the link that has this base port, and open a browser on it."""
        if not self._wanted:
            return
        listener = self._listener or self.enter_context(listen(link_port + PORT_OFFSET))
        from pmlink.dashboard.job import Ending
        from pmlink.dashboard.server import serving

        url, monitor = self.enter_context(serving(listener, self._network | {"port": link_port}, self._hosts))
        say(f"The dashboard is at {url} (Ctrl-C stops it).")
        if not self._no_browser:
            _open_browser(url)
        page_due = time.monotonic() + (0 if self._no_browser else _SECONDS_FOR_A_BROWSER)

        def take_leave(_kind: object, error: BaseException | None, _traceback: object) -> None:
            ending = Ending.of(self.result, error)
            with contextlib.suppress(KeyboardInterrupt):  # Ctrl-C only cuts the wait short here.
                monitor.conclude(ending, 0 if isinstance(error, KeyboardInterrupt) else page_due - time.monotonic())

        self.push(take_leave)


def _open_browser(url: str) -> None:
    """Open the page from another process.

    A browser that was started from this one might print into the received bytes, take the terminal, or die with our
    Ctrl-C.
    """
    apart: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    opener = subprocess.Popen([sys.executable, "-P", "-m", "webbrowser", "-t", url], start_new_session=True, **apart)
    threading.Thread(target=opener.wait, daemon=True).start()
