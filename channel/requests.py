"""The control requests that concern the noise. See docs/wire.md."""

from collections.abc import Mapping
from typing import Any

from channel.medium import Medium
from channel.rows import COLUMNS, change_from, changes_from, row_from
from common.errors import InputError
from common.limits import MAX_SECONDS, check_number


def answer(medium: Medium, operation: str, arguments: Mapping[str, Any], now: float) -> dict[str, Any]:
    if operation == "schedule":
        return {"rows": [row_from(change) for change in medium.history()]}
    if operation == "play":
        medium.play(changes_from(arguments.get("rows")))
    else:
        cells = {**arguments, "symbol": 0, "length": arguments.get("symbols")}
        _, model, length = change_from([cells.get(column) for column in COLUMNS])
        if (seconds := arguments.get("seconds")) is not None:
            seconds = check_number("a burst's seconds", seconds, 0.001, MAX_SECONDS)
            if length is not None:
                raise InputError("give a burst's symbols or its seconds, not both")
        medium.change(model, length, until=None if seconds is None else now + seconds)
    return {"symbol": medium.position}
