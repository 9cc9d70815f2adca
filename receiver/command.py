"""This is the command `pmlink receiver`, whose flags `pmlink run` takes too."""

from typing import Annotated

from common.errors import InputError
from common.net.endpoints import Endpoints
from common.terminal import options
from receiver.settings import ReceiverSettings


def choose_output(output: str | None, as_json: bool) -> str | None:
    """Return where the received bytes go: a file's name, "-" for standard output, or None for nowhere.

    Raises:
        InputError: Both the bytes and the JSON would go to standard output.
    """
    from common.files.writing import own_descriptor

    if output is None:
        return None if as_json else "-"
    if as_json and own_descriptor(output) == 1:
        raise InputError("--json and the received bytes cannot share standard output; give -o a file")
    return "-" if own_descriptor(output) == 1 else output


@options.with_flags
def receiver(
    *, given: Annotated[options.Given, ReceiverSettings], as_json: options.JsonSummary = False, network: options.Network
) -> None:
    """Receive one job from a transmitter and a channel that run apart.

    \b
    Example:
      pmlink receiver -o copy.jpg
    """
    import sys

    from common.file_clashes import check_apart, check_json_alone
    from common.link.reporting.status import ReceiverStatus
    from common.net.lifetime import dedicate_process, run_until_stopped
    from common.terminal.progress import JobDisplay
    from common.terminal.summary import conclude
    from common.terminal.text import end_shared_line
    from common.wire.capture import start_capture
    from receiver.process import serve

    settings = ReceiverSettings.among(given | {"output": choose_output(given.get("output"), as_json)})
    check_apart(settings)
    check_json_alone(given, as_json)
    if settings.capture is not None:
        start_capture(settings.capture, keep=True)
    dedicate_process()
    display = JobDisplay(bar=settings.output != "-" or not sys.stdout.isatty())
    try:
        with display:
            result = run_until_stopped(serve(settings, Endpoints(**network), display.event, display.update))
    except KeyboardInterrupt:
        result = ReceiverStatus.read(display.last_status).cut_short()
    if settings.output == "-" and result.bytes:
        end_shared_line()
    conclude({"capacity": None} | result.as_dict(), as_json)
