"""Keep other sites away from the controls, and the page away from other hosts."""

import socket
from collections.abc import Sequence
from typing import Any

from bokeh.resources import Resources
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import OutputTransform, RequestHandler

from pmlink.dashboard.listener import HOST

# BokehJS starts from an inline script and compiles its callbacks. No site may frame the page and steer a click.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data:; frame-ancestors 'none'"
_UNKNOWN_HOST = """\
403: the dashboard does not know this address, and so takes it for another site's.

If you have forwarded the port yourself, start the dashboard again with:

    --allow-host {}
"""


class GuardedApplication(BokehTornado):
    """Bokeh checks only a websocket's Origin. This checks Host and Origin on every request."""

    def __init__(self, page: Any, listener: socket.socket, named_hosts: Sequence[str], **settings: Any) -> None:
        address, port = listener.getsockname()
        hosts = [f"{name}:{port}" for name in (address, "localhost")]
        hosts += [host if host.rpartition(":")[2].isdigit() else f"{host}:80" for host in named_hosts]
        super().__init__(page, extra_websocket_origins=hosts, transforms=[_AddPolicy], **settings)
        self._own_hosts = {host.removesuffix(":80") for host in hosts}

    def find_handler(self, request: HTTPServerRequest, **arguments: Any) -> Any:
        if words := self._refusal(request.headers):
            return self.get_handler_delegate(request, _Refusal, {"words": words})
        return super().find_handler(request, **arguments)

    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        """Always from this server, whatever BOKEH_RESOURCES says, and only the parts that the page uses."""
        return Resources(
            mode="server",
            root_url="/",
            path_versioner=StaticHandler.append_version,
            components=["bokeh", "bokeh-widgets"],
            log_level="warn",
        )

    def log_request(self, handler: RequestHandler) -> None:
        """The terminal is the link's, and another site should not be able to write to it."""

    def _refusal(self, headers: HTTPHeaders) -> str | None:
        # A foreign Host is a name that some site has pointed at loopback.
        host = headers.get("Host", "").lower()
        if host not in self._own_hosts:
            return _UNKNOWN_HOST.format(host if HOST.fullmatch(host) else "HOST:PORT")
        # A script or an image on another site sends no Origin, but browsers say where it is from.
        is_embedded = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and (
            headers.get("Sec-Fetch-Dest") != "document"
        )
        # A proxy in front may speak TLS.
        is_own = headers.get("Origin") in (None, f"http://{host}", f"https://{host}") and not is_embedded
        return None if is_own else "403: the dashboard takes no requests from other sites.\n"


class _Refusal(RequestHandler):
    def initialize(self, words: str) -> None:
        self._words = words

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.finish(self._words)


class _AddPolicy(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers["Content-Security-Policy"] = _POLICY
        return status_code, headers, chunk
