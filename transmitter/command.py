"""`pmlink transmitter`. `pmlink run` takes these flags too."""

import os
from typing import Annotated, Literal

from typer import Argument, Option

from common.code.parameters import Lists, Rule, Threshold
from common.errors import InputError
from common.net.endpoints import Endpoints
from common.terminal import options

Input = Annotated[str | None, Argument(metavar="[INPUT]", help="The file to send, or - for standard input.")]
Text = Annotated[str | None, Option(metavar="S", help="Send this text.")]
Frames = Annotated[int | None, Option(metavar="N", help="Send N random frames, as the paper does, and count errors.")]
Endless = Annotated[Literal["data", "frames"] | None, Option(help="Send random data or frames until stopped.")]
K = Annotated[
    int | None, Option("--k", metavar="K", help="Bits in a frame. Default: 300 for frames, else 1000; 160 up to 1 KiB.")
]
Epsilon = Annotated[
    float | None, Option(metavar="E", help="Target frame error rate. Default: 1e-3 for frames, else 1e-6.")
]
RuleFlag = Annotated[Rule, Option(help="How the list is cut in two.")]
ThresholdFlag = Annotated[Threshold, Option(help="When a frame stops.")]
ListsFlag = Annotated[Lists, Option(help="The group list: compiled, or the paper's.")]
DesignP = Annotated[
    str | None, Option(metavar="X|auto", help="The p that the code assumes. Transfers default to auto.")
]
Lanes = Annotated[int | None, Option(metavar="N", help="The most frames in flight. Default: 2048.")]
Restart = Annotated[bool, Option("--restart", help="Start over, even if the receiver holds part of a transfer.")]
Trace = Annotated[bool, Option("--trace", help="Show small frames symbol by symbol.")]


def parse_design_p(text: str | None) -> float | Literal["auto"] | None:
    if text is None:
        return None
    try:
        return "auto" if text.lower() == "auto" else float(text)
    except ValueError:
        raise InputError(f"--design-p takes a number or auto, not {text[:40]!r}") from None


def check_one_input(*given: object) -> None:
    if sum(value is not None for value in given) != 1:
        raise InputError("give one thing to send: a file, - for standard input, --text, --frames or --endless")


@options.with_network_flags
def transmitter(
    network: options.Network,
    file: Input = None,
    text: Text = None,
    frames: Frames = None,
    endless: Endless = None,
    k: K = None,
    epsilon: Epsilon = None,
    rule: RuleFlag = "sed",
    threshold: ThresholdFlag = "fixed",
    lists: ListsFlag = "levels",
    design_p: DesignP = None,
    lanes: Lanes = None,
    restart: Restart = False,
    trace: Trace = False,
    seed: options.Seed = None,
    timeout: options.Timeout = None,
    capture: options.Capture = None,
    as_json: options.Json = False,
) -> None:
    """Send a file, a text or random frames to a channel and a receiver that run apart.

    \b
    Example:
      pmlink transmitter photo.jpg
    """
    from common.files import check_apart
    from common.information import capacity
    from common.limits import seed_or_new
    from common.net.lifetime import dedicate_process, run_until_stopped
    from common.terminal.progress import JobDisplay
    from common.terminal.summary import conclude
    from common.wire.capture import start_capture
    from transmitter.process import serve
    from transmitter.settings import TransmitterSettings
    from transmitter.sources import MemorySource, Source, open_input, source_for

    check_one_input(file, text, frames, endless)
    settings = TransmitterSettings(
        *(frames, endless, k, epsilon, rule, threshold, lists, parse_design_p(design_p), lanes),
        *(seed_or_new(seed), timeout, restart, trace, capture),
    )
    source: Source | None = None if text is None else MemorySource(os.fsencode(text))
    if file is not None:
        source = source_for(open_input(file))
    if capture is not None:
        check_apart("--capture", capture, input=file)
        start_capture(capture, keep=True)
    dedicate_process()
    with JobDisplay(frames, stdout_is_free=not as_json, bar=not trace) as display:
        result = run_until_stopped(serve(settings, source, Endpoints(**network), display.event, display.update))
    # Alone, it knows the channel only by the flips that the echoes show.
    result["p"] = result["flips"] / result["symbols"] if result["symbols"] else 0.0
    conclude(result | {"capacity": capacity(result["p"])}, as_json)
