"""This is the command `pmlink transmitter`, whose flags `pmlink run` takes too."""

import os
from typing import Annotated

from typer import Argument, Option

from common.errors import InputError
from common.net.endpoints import Endpoints
from common.settings import Topic
from common.terminal import options
from transmitter.settings import TransmitterSettings

Input = Annotated[str | None, Argument(metavar="[INPUT]", help="The file to send, or - for standard input.")]
Text = Annotated[str | None, Option(metavar="S", help="Send this text, in place of a file.", rich_help_panel=Topic.JOB)]

_NO_SEED_TO_PICK = (
    "The channel draws the noise, so the traced frames may not reach the communication phase. "
    "pmlink run --trace picks a seed with which they do."
)


def check_one_input(file: str | None, text: str | None, given: options.Given) -> None:
    """Raise an `InputError` unless the user has given exactly one thing to send."""
    if sum(value is not None for value in (file, text, given.get("frames"), given.get("endless"))) != 1:
        raise InputError("give one thing to send: a file, - for standard input, --text, --frames or --endless")


@options.with_flags
def transmitter(
    file: Input = None,
    text: Text = None,
    *,
    given: Annotated[options.Given, TransmitterSettings],
    as_json: options.JsonSummary = False,
    network: options.Network,
) -> None:
    """Send a file, a text or random frames to a channel and a receiver that run apart.

    \b
    Example:
      pmlink transmitter photo.jpg
    """
    from common.file_clashes import check_apart, check_json_alone, side_file_takes_stdout
    from common.limits import seed_or_new
    from common.link.reporting.status import TransmitterStatus
    from common.net.lifetime import dedicate_process, run_until_stopped
    from common.terminal.progress import JobDisplay
    from common.terminal.summary import conclude
    from common.wire.capture import start_capture
    from transmitter.input.sources import MemorySource, Source, open_input, source_for
    from transmitter.process import serve

    check_one_input(file, text, given)
    check_json_alone(given, as_json)
    settings = TransmitterSettings.among({"seed": seed_or_new(None)} | given)
    check_apart(settings, input=file)
    source: Source | None = None if text is None else MemorySource(os.fsencode(text))
    if file is not None:
        source = source_for(open_input(file))
    if settings.capture is not None:
        start_capture(settings.capture, keep=True)
    dedicate_process()
    stdout_is_free = not as_json and not side_file_takes_stdout(given)
    display = JobDisplay(settings.frames, stdout_is_free=stdout_is_free, bar=not settings.trace)
    if settings.trace and "seed" not in given:
        display.notice(_NO_SEED_TO_PICK)
    try:
        with display:
            result = run_until_stopped(serve(settings, source, Endpoints(**network), display.event, display.update))
    except KeyboardInterrupt:
        result = TransmitterStatus.read(display.last_status).cut_short()
    # Alone, it knows the channel only by the flips that the echoes show. Its status has their mean capacity already.
    result.p = (result.flips or 0) / max(result.symbols, 1)
    conclude({"capacity": None} | result.as_dict(), as_json, stdout_is_free=stdout_is_free)
