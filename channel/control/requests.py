"""The channel's side of the control requests that concern the noise. See docs/wire.md."""

from dataclasses import dataclass, field

from channel.control.messages import (
    Applied,
    ChangeNoise,
    ChannelAnswer,
    ChannelRequest,
    GetPattern,
    GetSchedule,
    PatternPiece,
    PlayRows,
    PlayUpload,
    SchedulePage,
    UploadData,
    UploadRows,
    UploadStep,
)
from channel.control.remote import BYTES_IN_A_PART, MOST_LIVE_BITS, ROWS_IN_A_PART
from channel.files.rows import FIRST_COLUMNS, changes_from, recordings_in, row_from
from channel.noise.recording import Recording
from channel.noise.timeline import MOST_CHANGES, Change
from channel.simulated_medium import SimulatedMedium
from channel.soft_refusals import PATTERN
from common.errors import InputError

_MOST_UPLOADED_BYTES = 128 << 20  # A job holds no more bytes of uploaded patterns, so no sender can fill the disk.
_MOST_ROWS_AT_ONCE = 99_000  # A reply may hold 100,000 lists and maps, and each row is one.


@dataclass
class _Upload:
    """A long schedule that is arriving in parts."""

    token: int
    parts: int = 0
    pieces: list[bytes] = field(default_factory=list)  # These belong to the pattern that is not yet complete.
    size: int = 0  # This counts the bytes of all the job's uploaded patterns, including earlier ones.
    recordings: dict[str, Recording] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)


class NoiseRequests:
    """Carries out the requests that change or fetch the noise.

    A pattern arrives as bytes and is named by its digest, so no request can make the channel read a file.
    """

    def __init__(self, medium: SimulatedMedium) -> None:
        self._medium = medium
        self._upload: _Upload | None = None
        self._at_start = set(recordings_in(medium.timeline.changes))

    def answer(self, request: ChannelRequest, now: float, *, in_soft_job: bool = False) -> ChannelAnswer:
        """Carry out a request that arrived at the time `now`. During a soft job, a pattern is refused.

        Raises:
            InputError: The request is refused, and the noise has not changed.
        """
        match request:
            case GetSchedule():
                return self._schedule(request)
            case GetPattern():
                return self._pattern(request)
            case UploadData() if in_soft_job:
                self._upload = None
                raise InputError(f"{PATTERN}, which the running job has")
            case PlayUpload() if in_soft_job and self._upload_for(request).recordings:
                self._upload = None
                raise InputError(f"{PATTERN}, which the running job has")
            case UploadRows() | UploadData():
                self._take_part(request)
            case PlayUpload():
                self._medium.play(changes_from(self._upload_for(request).changes))
                self._upload = None
            case PlayRows(rows=rows):
                self._medium.play(changes_from(rows))
            case ChangeNoise(model=model, symbols=symbols, seconds=seconds):
                self._medium.change(model, symbols, until=None if seconds is None else now + seconds)
            case _:
                raise TypeError(f"{request.operation} does not concern the noise")
        return Applied(symbol=self._medium.position)

    def _take_part(self, request: UploadRows | UploadData) -> None:
        """Add a part to the upload. A part with number 0 starts a new upload, and ends any other."""
        if request.part == 0:
            held = recordings_in(self._medium.timeline.changes)
            size = sum(held[digest].stored_size for digest in held.keys() - self._at_start)
            self._upload = _Upload(request.token, size=size)
        upload = self._upload_for(request)
        self._upload = None  # If this part is refused, the upload is dropped.
        if isinstance(request, UploadRows):
            upload.changes += changes_from(request.rows, upload.recordings)
            if len(upload.changes) > MOST_CHANGES:
                raise InputError(f"a schedule has from 1 to {MOST_CHANGES:,} rows")
        else:
            upload.pieces.append(request.data)
            upload.size += len(request.data)
            if upload.size > _MOST_UPLOADED_BYTES:
                raise InputError(f"one job can be sent {_MOST_UPLOADED_BYTES >> 20} MiB of patterns; start a new one")
            if request.last:
                recording = Recording.from_stored(upload.pieces, "the pattern", MOST_LIVE_BITS)
                upload.recordings[recording.digest], upload.pieces = recording, []
        upload.parts += 1
        self._upload = upload

    def _upload_for(self, request: UploadStep) -> _Upload:
        """Return the upload under way, if this request is its next step."""
        upload = self._upload
        if upload is None or (request.token, request.part) != (upload.token, upload.parts):
            raise InputError("the upload was broken off, perhaps by another one; try again")
        return upload

    def _schedule(self, request: GetSchedule) -> SchedulePage:
        changes = self._medium.history()
        if request.start is not None:
            rows = [row_from(change) for change in changes[request.start : request.start + ROWS_IN_A_PART]]
            return SchedulePage(rows=rows, total=len(changes), edits=self._medium.edits)
        # The first release asks for all the rows at once, and knows only the columns of version 1.
        rows = [row_from(change) for change in changes[: _MOST_ROWS_AT_ONCE + 1]]
        if len(rows) > _MOST_ROWS_AT_ONCE or any(len(row) > len(FIRST_COLUMNS) for row in rows):
            raise InputError("this noise holds a pattern or a long log; update pmlink to save it")
        return SchedulePage(rows=rows)

    def _pattern(self, request: GetPattern) -> PatternPiece:
        if (recording := recordings_in(self._medium.history()).get(request.digest)) is None:
            raise InputError("the channel holds no such pattern")
        return PatternPiece(data=recording.stored(min(request.start, recording.stored_size), BYTES_IN_A_PART))
