"""Define the command `pmlink fault`."""

import json
from typing import Annotated

from typer import Argument

from common.terminal import options
from common.terminal.text import printable, show


@options.with_flags
def fault(
    network: options.Network,
    specs: Annotated[list[str], Argument(metavar="SPEC... | clear", help="Each is forward|feedback:KIND=VALUE.")],
    as_json: options.Json = False,
) -> None:
    """Spoil the packets of a running link.

    \b
    KIND                       VALUE
    drop, duplicate, reorder   a probability for each packet
    delay                      milliseconds
    down                       seconds
    corrupt (feedback only)    the probability that an echo has one wrong symbol
    flip (feedback only)       how many of the next echoes have one

    \b
    Examples:
      pmlink fault forward:drop=0.05 feedback:delay=20
      pmlink fault clear
    """
    from pmlink.control import Control

    clear = [spec.lower() for spec in specs] == ["clear"]
    with Control(**network) as control:
        if clear:
            control.clear_faults()
        else:
            control.fault(*specs)
    if as_json:
        show(json.dumps({"cleared": clear, "faults": [] if clear else specs}))
    else:
        show("no faults" if clear else printable(f"in force: {' '.join(specs)}"))
