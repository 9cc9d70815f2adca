"""Define the subcommands of `pmlink noise`, which change the noise of a running channel."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from channel.noise.models import PatternFormat
from channel.settings import LEAST_BURST_SECONDS, P_COLUMN, PATTERN_FORMAT, SNR_COLUMN, SNR_DB, TIME_COLUMN, P
from common.errors import InputError
from common.information import p_from_snr_db
from common.limits import MAX_COUNT, MAX_SECONDS
from common.settings import Number, OutputFile, Whole
from common.terminal import options
from common.terminal.app import new_app
from common.terminal.text import printable, say, show

if TYPE_CHECKING:
    from pmlink.control import Control

app = new_app(
    """Change the noise of a running channel.

    \b
    Example:
      pmlink noise set 0.2
    """
)

# With this setting a negative number is refused as a value, with the limits, and not as an unknown flag.
_NUMBERS = {"ignore_unknown_options": True}


def _change(network: options.Network, as_json: bool, what: str, act: Callable[["Control"], int]) -> None:
    """Make one change to the running channel, and print the position from which it applies."""
    from pmlink.control import Control

    with Control(**network) as control:
        symbol = act(control)
    show(json.dumps({"symbol": symbol}) if as_json else printable(f"{what} from symbol {symbol} on"))


@app.command("set", context_settings=_NUMBERS)
@options.with_flags
def set_(
    network: options.Network,
    p: Annotated[float | None, P] = None,
    *,
    snr_db: Annotated[float | None, SNR_DB] = None,
    as_json: options.Json = False,
) -> None:
    """Flip with probability P from now on. This ends any burst, schedule or pattern.

    \b
    Examples:
      pmlink noise set 0.2
      pmlink noise set --snr-db 4
    """
    if snr_db is not None and p is None:
        p = p_from_snr_db(snr_db)
    elif snr_db is not None or p is None:
        raise InputError("give P or --snr-db, one of the two")
    _change(network, as_json, f"p = {p:g}", lambda control: control.set_noise(p))


@app.command(context_settings=_NUMBERS)
@options.with_flags
def burst(
    network: options.Network,
    p: Annotated[float, P],
    *,
    symbols: Annotated[
        int | None, Whole("N", "The burst lasts this many symbols.", 1, MAX_COUNT, label="a burst's length")
    ] = None,
    seconds: Annotated[
        float | None,
        Number("S", "The burst lasts this many seconds.", LEAST_BURST_SECONDS, MAX_SECONDS, label="a burst's seconds"),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Flip with probability P for a while, and then go on as before.

    \b
    Example:
      pmlink noise burst 0.5 --seconds 3
    """
    length = f"{symbols} symbols" if seconds is None else f"{seconds:g} s"
    _change(
        network, as_json, f"p = {p:g} for {length}", lambda control: control.burst(p, symbols=symbols, seconds=seconds)
    )


@app.command(context_settings=_NUMBERS)
@options.with_flags
def flip(
    network: options.Network,
    symbols: Annotated[int, Whole("N", "How many symbols to flip.", 1, MAX_COUNT, label="the number of flips")],
    as_json: options.Json = False,
) -> None:
    """Flip each of the next N symbols.

    \b
    Example:
      pmlink noise flip 20
    """
    _change(network, as_json, f"{symbols} flips", lambda control: control.flip(symbols))


@app.command()
@options.with_flags
def gilbert(
    network: options.Network,
    *,
    good: Annotated[float, Number("P", "The flip probability in the good state.", 0, 1)],
    bad: Annotated[float, Number("P", "The flip probability in the bad state.", 0, 1)],
    enter: Annotated[float, Number("X", "The chance, at each symbol, of entering the bad state.", 0, 1)],
    leave: Annotated[float, Number("Y", "The chance, at each symbol, of leaving it.", 0, 1)],
    as_json: options.Json = False,
) -> None:
    """Apply Gilbert-Elliott noise, which moves between a good state and a bad one.

    \b
    Example:
      pmlink noise gilbert --good 0.01 --bad 0.3 --enter 0.001 --leave 0.01
    """
    _change(
        network,
        as_json,
        "Gilbert-Elliott noise",
        lambda control: control.gilbert(good=good, bad=bad, enter=enter, leave=leave),
    )


@app.command()
@options.with_flags
def play(
    network: options.Network,
    file: Annotated[str, Argument(metavar="FILE", help="A CSV of symbol (or time) and p (or snr_db).")],
    *,
    time_column: Annotated[str | int | None, TIME_COLUMN] = None,
    snr_column: Annotated[str | int | None, SNR_COLUMN] = None,
    p_column: Annotated[str | int | None, P_COLUMN] = None,
    as_json: options.Json = False,
) -> None:
    """Play a schedule, with its positions counted from now.

    \b
    Examples:
      pmlink noise play steps.csv
      pmlink noise play antennas.csv --snr-column snr_north
    """
    _change(
        network,
        as_json,
        f"playing {file}",
        lambda control: control.play(
            file, time_column=time_column, snr_column=snr_column, p_column=p_column, on_notice=say
        ),
    )


@app.command()
@options.with_flags
def pattern(
    network: options.Network,
    file: Annotated[
        str, Argument(metavar="FILE", help="Text of 0 and 1, .npy, G.192, a GNU Radio dump, or packed bits.")
    ],
    *,
    pattern_format: Annotated[PatternFormat | None, PATTERN_FORMAT] = None,
    as_json: options.Json = False,
) -> None:
    """Flip the symbols that a recording of errors marks, from now on. It starts over at its end.

    \b
    Example:
      pmlink noise pattern errors.txt
    """
    _change(network, as_json, f"playing {file}", lambda control: control.pattern(file, pattern_format, on_notice=say))


@app.command()
@options.with_flags
def save(network: options.Network, file: Annotated[str, OutputFile("FILE", "The CSV file to write.")]) -> None:
    """Save this job's noise, with every change made by hand, as a schedule for --noise.

    \b
    Example:
      pmlink noise save what-i-did.csv
    """
    from pmlink.control import Control

    with Control(**network) as control:
        control.save_noise(file)
    show(printable(f"saved {file}"))
