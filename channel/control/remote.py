"""Send noise to a running channel, and fetch it back, in parts where one control message cannot hold it."""

import secrets
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Protocol

from channel.control.messages import (
    Applied,
    ChannelRequest,
    GetPattern,
    GetSchedule,
    PatternPiece,
    PlayRows,
    PlayUpload,
    SchedulePage,
    UploadData,
    UploadRows,
)
from channel.files.rows import COLUMNS, FIRST_COLUMNS, changes_from, recordings_in, row_from
from channel.noise.timeline import Change
from common.errors import InputError, LinkError
from common.wire.control import Fields

if TYPE_CHECKING:
    from channel.noise.recording import Recording

MOST_LIVE_BITS = 10**8  # A longer pattern would keep a running channel busy for too long.
BYTES_IN_A_PART, ROWS_IN_A_PART = 1 << 19, 5000  # Either fits well within a request of 1 MiB.

_MOST_ROWS_IN_ONE_REQUEST = 20_000  # The first release takes this many rows, and knows no upload.
_ROWS_A_SECOND = 50_000  # Even a busy channel puts this many rows in order in a second.
_TOKEN_BITS = 48  # Two senders will not draw the same token, and it is still a valid count.
_TRIES = 5  # A fetch starts over this many times at most, if the noise changes between its pages.


class Ask(Protocol):
    """Sends one request to the channel, and returns its result. It waits `extra_seconds` longer than usual."""

    def __call__(self, request: ChannelRequest, *, extra_seconds: float = 0) -> Fields: ...


def play(ask: Ask, changes: Sequence[Change]) -> int:
    """Have the channel play these changes, and return the position at which they start.

    Nothing changes until the last part has arrived.

    Raises:
        InputError: A pattern is too long, or the channel refuses a part.
        LinkError: The channel does not answer, or is too old for this schedule.
    """
    rows = [row_from(change) for change in changes]
    if len(rows) <= _MOST_ROWS_IN_ONE_REQUEST and all(len(row) == len(FIRST_COLUMNS) for row in rows):
        return Applied.read(ask(PlayRows(rows=rows))).symbol
    token = secrets.randbits(_TOKEN_BITS)
    parts: list[UploadData | UploadRows] = []
    for recording in recordings_in(changes).values():
        recording.check_size(MOST_LIVE_BITS)
        pieces = list(recording.stored_pieces(BYTES_IN_A_PART))
        for number, piece in enumerate(pieces, 1):
            parts.append(UploadData(token=token, part=len(parts), data=piece, last=number == len(pieces)))
    for start in range(0, len(rows), ROWS_IN_A_PART):
        parts.append(UploadRows(token=token, part=len(parts), rows=rows[start : start + ROWS_IN_A_PART]))
    try:
        for part in parts:
            ask(part)
    except InputError as error:
        if "no operation 'upload'" in str(error):
            what = f"no patterns, and at most {_MOST_ROWS_IN_ONE_REQUEST:,} rows"
            raise LinkError(f"the channel is an older pmlink's, which takes {what}; update it") from None
        raise
    return Applied.read(ask(PlayUpload(token=token, part=len(parts)), extra_seconds=len(rows) / _ROWS_A_SECOND)).symbol


def fetch(ask: Ask) -> list[Change]:
    """Return the noise of the channel's present job, with its patterns.

    Raises:
        InputError: The channel no longer has all the changes.
        LinkError: The channel does not answer, or its noise keeps changing.
    """
    for _ in range(_TRIES):
        first = SchedulePage.read(ask(GetSchedule(start=0)))  # An older channel gives all its rows at once.
        starts = range(len(first.rows), first.total or 0, ROWS_IN_A_PART)
        pages = [first, *(SchedulePage.read(ask(GetSchedule(start=start))) for start in starts)]
        if pages[-1].edits == first.edits:
            rows = [row for page in pages for row in page.rows]
            column = COLUMNS.index("pattern")
            digests = {row[column] for row in rows if len(row) > column} - {None}
            return changes_from(rows, {digest: _fetch_pattern(ask, digest) for digest in digests})
    raise LinkError("the noise keeps changing while it is being saved; try again, or use --save-noise")


def _fetch_pattern(ask: Ask, digest: str) -> "Recording":
    from channel.noise.recording import Recording  # Only a pattern has to wait for NumPy.

    def pieces(start: int = 0) -> Iterator[bytes]:
        while data := PatternPiece.read(ask(GetPattern(digest=digest, start=start))).data:
            yield data
            start += len(data)

    return Recording.from_stored(pieces(), "the channel's pattern")
