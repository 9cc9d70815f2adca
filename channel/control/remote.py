"""Send noise to a running channel, and fetch it back, in parts where one control message cannot hold it."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from channel.files.rows import COLUMNS, FIRST_COLUMNS, changes_from, recordings_in, row_from
from channel.noise.timeline import Change
from common.errors import InputError, LinkError

if TYPE_CHECKING:
    from channel.noise.recording import Recording

Ask = Callable[..., dict[str, Any]]  # an operation and its arguments, to the channel's answer

MOST_LIVE_BITS = 10**8
BYTES_IN_A_PART, ROWS_IN_A_PART = 1 << 19, 5000

_MOST_ROWS_IN_ONE_REQUEST = 20_000
_ROWS_A_SECOND = 50_000  # that even a busy channel puts in order
_TRIES = 5


def play(ask: Ask, changes: Sequence[Change]) -> int:
    """Returns the position at which they start. Until the last part is there, nothing changes."""
    rows = [row_from(change) for change in changes]
    if len(rows) <= _MOST_ROWS_IN_ONE_REQUEST and all(len(row) == len(FIRST_COLUMNS) for row in rows):
        return int(ask("play", rows=rows)["symbol"])
    parts: list[dict[str, Any]] = []
    for recording in recordings_in(changes).values():
        recording.check_size(MOST_LIVE_BITS)
        parts += [{"data": piece} for piece in recording.stored_pieces(BYTES_IN_A_PART)]
        parts[-1]["last"] = True
    parts += [{"rows": rows[start : start + ROWS_IN_A_PART]} for start in range(0, len(rows), ROWS_IN_A_PART)]
    token = secrets.randbits(48)
    try:
        for number, part in enumerate(parts):
            ask("upload", token=token, part=number, **part)
    except InputError as error:
        if "no operation 'upload'" in str(error):
            what = f"no patterns, and at most {_MOST_ROWS_IN_ONE_REQUEST:,} rows"
            raise LinkError(f"the channel is an older pmlink's, which takes {what}; update it") from None
        raise
    return int(ask("play", token=token, part=len(parts), extra_seconds=len(rows) / _ROWS_A_SECOND)["symbol"])


def fetch(ask: Ask) -> list[Change]:
    """The present job's noise."""
    for _ in range(_TRIES):
        first = ask("schedule", start=0)  # an older channel gives all its rows at once
        starts = range(len(first["rows"]), first.get("total", 0), ROWS_IN_A_PART)
        pages = [first, *(ask("schedule", start=start) for start in starts)]
        if pages[-1].get("edits") == first.get("edits"):
            rows = [row for page in pages for row in page["rows"]]
            column = COLUMNS.index("pattern")
            digests = {row[column] for row in rows if len(row) > column} - {None}
            return changes_from(rows, {digest: _fetch_pattern(ask, digest) for digest in digests})
    raise LinkError("the noise keeps changing while it is being saved; try again, or use --save-noise")


def _fetch_pattern(ask: Ask, digest: str) -> "Recording":
    from channel.noise.recording import Recording

    def pieces(start: int = 0) -> Iterator[bytes]:
        while data := ask("pattern", digest=digest, start=start)["data"]:
            yield data
            start += len(data)

    return Recording.from_stored(pieces(), "the channel's pattern")
