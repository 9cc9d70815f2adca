"""The channel's side of the control requests that concern the noise. See docs/wire.md."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from channel.control.remote import BYTES_IN_A_PART, MOST_LIVE_BITS, ROWS_IN_A_PART
from channel.files.rows import COLUMNS, FIRST_COLUMNS, change_from, changes_from, recordings_in, row_from
from channel.noise.recording import Recording
from channel.noise.timeline import MOST_CHANGES, Change
from channel.simulated_medium import SimulatedMedium
from common.errors import InputError
from common.limits import MAX_COUNT, MAX_SECONDS, check_number, check_whole

Arguments = Mapping[str, Any]

OPERATIONS = ("noise", "play", "upload", "schedule", "pattern")

_MOST_UPLOADED_BYTES = 128 << 20  # of patterns, held at one time
_MOST_ROWS_AT_ONCE = 99_000  # what a reply can hold


@dataclass
class _Upload:
    token: int
    parts: int = 0
    pieces: list[bytes] = field(default_factory=list)  # of the pattern under way
    size: int = 0
    recordings: dict[str, Recording] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)


class NoiseRequests:
    """Patterns come as bytes and go by digest: no request names a file."""

    def __init__(self, medium: SimulatedMedium) -> None:
        self._medium = medium
        self._upload: _Upload | None = None
        self._at_start = set(recordings_in(medium.timeline.changes))

    def answer(self, operation: str, arguments: Arguments, now: float) -> dict[str, Any]:
        match operation:
            case "schedule":
                return self._schedule(arguments)
            case "pattern":
                return self._pattern(arguments)
            case "upload":
                self._take_part(arguments)
            case "play" if "token" in arguments:
                self._medium.play(changes_from(self._upload_for(arguments).changes))
                self._upload = None
            case "play":
                self._medium.play(changes_from(arguments.get("rows")))
            case _:
                self._change(arguments, now)
        return {"symbol": self._medium.position}

    def _change(self, arguments: Arguments, now: float) -> None:
        cells = {**arguments, "symbol": 0, "length": arguments.get("symbols")}
        _, model, length = change_from([cells.get(column) for column in COLUMNS])
        if (seconds := arguments.get("seconds")) is not None:
            seconds = check_number("a burst's seconds", seconds, 0.001, MAX_SECONDS)
            if length is not None:
                raise InputError("give a burst's symbols or its seconds, not both")
        self._medium.change(model, length, until=None if seconds is None else now + seconds)

    def _take_part(self, arguments: Arguments) -> None:
        if arguments.get("part") == 0:
            held = recordings_in(self._medium.timeline.changes)
            size = sum(held[digest].stored_size for digest in held.keys() - self._at_start)
            self._upload = _Upload(check_whole("token", arguments.get("token"), 0, MAX_COUNT), size=size)
        upload = self._upload_for(arguments)
        self._upload = None  # one that has failed is not kept
        if "rows" in arguments:
            upload.changes += changes_from(arguments["rows"], upload.recordings)
            if len(upload.changes) > MOST_CHANGES:
                raise InputError(f"a schedule has from 1 to {MOST_CHANGES:,} rows")
        elif isinstance(data := arguments.get("data"), bytes) and data:
            upload.pieces.append(data)
            upload.size += len(data)
            if upload.size > _MOST_UPLOADED_BYTES:
                raise InputError(f"one job can be sent {_MOST_UPLOADED_BYTES >> 20} MiB of patterns; start a new one")
            if arguments.get("last"):
                recording = Recording.from_stored(upload.pieces, "the pattern", MOST_LIVE_BITS)
                upload.recordings[recording.digest], upload.pieces = recording, []
        else:
            raise InputError("a part of an upload holds rows or data")
        upload.parts += 1
        self._upload = upload

    def _upload_for(self, arguments: Arguments) -> _Upload:
        upload = self._upload
        if upload is None or (arguments.get("token"), arguments.get("part")) != (upload.token, upload.parts):
            raise InputError("the upload was broken off, perhaps by another one; try again")
        return upload

    def _schedule(self, arguments: Arguments) -> dict[str, Any]:
        changes = self._medium.history()
        if "start" in arguments:
            start = check_whole("start", arguments["start"], 0, MAX_COUNT)
            rows = [row_from(change) for change in changes[start : start + ROWS_IN_A_PART]]
            return {"rows": rows, "total": len(changes), "edits": self._medium.edits}
        rows = [row_from(change) for change in changes[: _MOST_ROWS_AT_ONCE + 1]]
        if len(rows) > _MOST_ROWS_AT_ONCE or any(len(row) > len(FIRST_COLUMNS) for row in rows):
            raise InputError("this noise holds a pattern or a long log; update pmlink to save it")
        return {"rows": rows}

    def _pattern(self, arguments: Arguments) -> dict[str, Any]:
        start, digest = check_whole("start", arguments.get("start"), 0, MAX_COUNT), arguments.get("digest")
        held = recordings_in(self._medium.history())
        if not isinstance(digest, str) or digest not in held:
            raise InputError("the channel holds no such pattern")
        recording = held[digest]
        return {"data": recording.stored(min(start, recording.stored_size), BYTES_IN_A_PART)}
