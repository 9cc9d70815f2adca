"""`pmlink pace`."""

import json
from typing import Annotated

from typer import Argument

from common.errors import InputError
from common.terminal import options
from common.terminal.text import show


@options.with_network_flags
def pace(
    network: options.Network,
    setting: Annotated[str, Argument(metavar="N | none | pause | resume", help="N is in symbols a second.")],
    as_json: options.Json = False,
) -> None:
    """Slow a running channel down, lift its limit, or hold it.

    \b
    Examples:
      pmlink pace 20000
      pmlink pace resume
    """
    from pmlink.control import Control

    with Control(**network) as control:
        if setting == "pause":
            symbol, outcome = control.pause(), "paused"
        elif setting == "resume":
            symbol, outcome = control.resume(), "running"
        elif setting == "none":
            symbol, outcome = control.set_pace(None), "no limit"
        else:
            limit = _number(setting)
            symbol, outcome = control.set_pace(limit), f"at most {limit:,.10g} symbols a second"
    show(json.dumps({"symbol": symbol}) if as_json else f"{outcome} from symbol {symbol} on")


def _number(setting: str) -> float:
    try:
        return float(setting)
    except ValueError:
        raise InputError(f"the pace must be a number, none, pause or resume, not {setting[:40]!r}") from None
