"""Define the command `pmlink pace`."""

import json
from typing import Annotated

from channel.settings import LEAST_PACE, MOST_PACE
from common.settings import Number
from common.terminal import options
from common.terminal.text import show


@options.with_flags
def pace(
    network: options.Network,
    setting: Annotated[
        float | str,
        Number(
            "N",
            "N symbols a second at most, none for no limit, or pause and resume.",
            LEAST_PACE,
            MOST_PACE,
            "none",
            "pause",
            "resume",
            label="the pace",
        ),
    ],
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
            limit = float(setting)
            symbol, outcome = control.set_pace(limit), f"at most {limit:,.10g} symbols a second"
    show(json.dumps({"symbol": symbol}) if as_json else f"{outcome} from symbol {symbol} on")
