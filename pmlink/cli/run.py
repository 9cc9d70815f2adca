"""Define the command `pmlink run`."""

import contextlib
import os
from typing import TYPE_CHECKING, Annotated, Any

from channel.settings import ChannelSettings
from common.terminal import options
from pmlink.cli import dashboard
from receiver.command import choose_output
from receiver.settings import ReceiverSettings
from transmitter import command as transmitter
from transmitter.settings import TransmitterSettings

if TYPE_CHECKING:
    from common.terminal.progress import JobDisplay
    from pmlink.launcher.link import Link
    from pmlink.launcher.report import Report

_PROGRESS_EVERY = 0.2  # The progress bar is brought up to date after this many seconds.


@options.with_flags
def run(
    file: transmitter.Input = None,
    text: transmitter.Text = None,
    *,
    given: Annotated[options.Given, TransmitterSettings, ChannelSettings, ReceiverSettings],
    with_dashboard: dashboard.Wanted = False,
    http_port: dashboard.HttpPort = None,
    allow_host: dashboard.AllowHost = (),
    no_browser: dashboard.NoBrowser = False,
    as_json: options.JsonSummary = False,
    network: options.Network,
) -> None:
    """Start a transmitter, a channel and a receiver, and carry one job across.

    \b
    Examples:
      pmlink run photo.jpg -o copy.jpg --p 0.05
      pmlink run --frames 10000 --k 100 --json
      pmlink run --trace
      pmlink run --dashboard
    """
    import sys

    from common.file_clashes import check_json_alone, side_file_takes_stdout
    from common.files.writing import write_file
    from common.net.endpoints import DEFAULT_PORT
    from common.net.lifetime import stop_on_signals
    from common.terminal.progress import JobDisplay
    from common.terminal.summary import conclude
    from common.terminal.text import end_shared_line, say, shares_output
    from pmlink.launcher.link import Link

    trace = given.pop("trace", False)
    if file is None and text is None and not given.keys() & {"frames", "endless"}:
        given = (dashboard.lecture(given) if with_dashboard else {"frames": 1} if trace else {}) | given
    transmitter.check_one_input(file, text, given)
    check_json_alone(given, as_json)
    source = file if text is None else os.fsencode(text)
    output = choose_output(given.get("output"), as_json)
    given["output"] = os.devnull if output is None else output
    bytes_on_stdout = output == "-" and source is not None
    if trace and bytes_on_stdout and shares_output():
        given["output"] = None  # The bytes are kept back, and are printed after the trace.
    bar = not trace and not (bytes_on_stdout and sys.stdout is not None and sys.stdout.isatty())
    stop_on_signals()
    result: dict[str, Any] = {"interrupted": True}  # This is all that can be said of a link that has not begun.
    report: Report | None = None
    stdout_is_free = not (as_json or bytes_on_stdout or side_file_takes_stdout(given))
    display = JobDisplay(given.get("frames"), stdout_is_free=stdout_is_free, bar=bar)
    given |= {"on_notice": display.notice, "on_trace": display.trace if trace else None}
    with dashboard.Page(with_dashboard, network, http_port, no_browser, allow_host) as page:
        with contextlib.suppress(KeyboardInterrupt), display, Link(source, **given, **network) as link:
            try:
                page.serve(link.port)
                if link.port != network.get("port", DEFAULT_PORT):
                    display.notice(f"The default ports are busy, so this link has --port {link.port}.")
                report = _see_through(link, display)
            except KeyboardInterrupt:
                report = link.stop()
            result = report.as_dict() if report else result
        page.result = result
        if report is not None and report.data:
            say("Received:")
            write_file("-", report.data)
        if bytes_on_stdout and result.get("bytes"):
            end_shared_line()
        conclude(result, as_json, stdout_is_free=stdout_is_free)


def _see_through(link: "Link", display: "JobDisplay") -> "Report":
    """Wait for the link to end, with the progress bar kept up to date, and return its report."""
    from common.link.reporting.status import TransmitterStatus

    while not link.done:
        with contextlib.suppress(TimeoutError):
            link.wait(_PROGRESS_EVERY)
        if display.has_bar and not link.done:
            display.update(TransmitterStatus.read(link.control.ask(["transmitter"], "status")["transmitter"]))
    return link.wait()
