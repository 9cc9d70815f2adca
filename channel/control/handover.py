"""A channel's settings on their way from `pmlink run` to its process: JSON, with any patterns in files."""

import contextlib
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from channel.files.rows import change_from, collector_paused, recordings_in, row_from
from channel.noise.models import BinarySymmetric
from channel.noise.recording import Recording
from channel.noise.timeline import Change
from channel.settings import ChannelSettings
from common.files.writing import writing


@contextlib.contextmanager
def handed_over(settings: ChannelSettings) -> Iterator[dict[str, Any]]:
    """The files are needed only until the channel is up: it keeps them open."""
    # By column, and plain noise as just its p: a log has many rows.
    changes = settings.schedule
    models = [model.p if type(model) is BinarySymmetric else row_from(Change(0, model)) for _, model, _ in changes]
    columns = [change.symbol for change in changes], models, [change.length for change in changes]
    fields = vars(settings) | {"schedule": columns}
    with contextlib.ExitStack() as cleanup:
        if recordings := recordings_in(changes):
            with writing("the pattern's working copy"):
                folder = cleanup.enter_context(tempfile.TemporaryDirectory("", "pmlink-", ignore_cleanup_errors=True))
                fields["recordings"] = {digest: str(Path(folder, digest)) for digest in recordings}
                for digest, recording in recordings.items():
                    with Path(folder, digest).open("wb") as file:
                        file.writelines(recording.stored_pieces())
        yield fields


def taken_over(fields: dict[str, Any]) -> ChannelSettings:
    files = fields.pop("recordings", {})
    recordings = {digest: Recording(Path(file).open("rb"), "the pattern") for digest, file in files.items()}  # noqa: SIM115
    symbols, cells, lengths = fields.pop("schedule")
    independent = cache(BinarySymmetric)
    models = (independent(cell) if isinstance(cell, float) else change_from(cell, recordings).model for cell in cells)
    with collector_paused():
        return ChannelSettings(**fields, schedule=[*map(Change, symbols, models, lengths)])
