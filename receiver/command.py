"""`pmlink receiver`. `pmlink run` takes these flags too."""

from typing import Annotated

from typer import Option

from common.errors import InputError
from common.net.endpoints import Endpoints
from common.terminal import options

Output = Annotated[
    str | None, Option("--output", "-o", metavar="OUT", help="Where the bytes go. Default: standard output.")
]


def choose_output(output: str | None, as_json: bool) -> str | None:
    if as_json and output in ("-", "/dev/stdout"):
        raise InputError("--json and the received bytes cannot share standard output; give -o a file")
    return "-" if output is None and not as_json else output


@options.with_network_flags
def receiver(
    network: options.Network,
    output: Output = None,
    faults: options.Faults = None,
    seed: Annotated[int | None, Option(metavar="N", help="The seed of the faults.")] = None,
    timeout: options.Timeout = None,
    capture: options.Capture = None,
    as_json: options.Json = False,
) -> None:
    """Receive one job from a transmitter and a channel that run apart.

    \b
    Example:
      pmlink receiver -o copy.jpg
    """
    import sys

    from common.files import check_apart
    from common.information import capacity
    from common.net.lifetime import dedicate_process, run_until_stopped
    from common.terminal.progress import JobDisplay
    from common.terminal.summary import conclude
    from common.terminal.text import end_line_on_terminal
    from common.wire.capture import start_capture
    from receiver.process import serve
    from receiver.settings import ReceiverSettings

    settings = ReceiverSettings(choose_output(output, as_json), faults or (), seed, timeout, capture)
    if capture is not None:
        check_apart("--capture", capture, output=output)
        start_capture(capture, keep=True)
    dedicate_process()
    with JobDisplay(bar=settings.output != "-" or not sys.stdout.isatty()) as display:
        result = run_until_stopped(serve(settings, Endpoints(**network), display.event, display.update))
    if settings.output == "-" and result["bytes"]:
        end_line_on_terminal()
    estimate = result["estimated_p"]
    conclude(result | {"capacity": None if estimate is None else capacity(estimate)}, as_json)
