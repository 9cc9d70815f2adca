"""A channel's settings on their way from `pmlink run` to its process: JSON, with any patterns in files."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from channel.models import Model
from channel.recording import Recording
from channel.rows import change_from, recordings_in, row_from
from channel.settings import ChannelSettings
from channel.timeline import Change
from common.writing import writing


@contextlib.contextmanager
def handed_over(settings: ChannelSettings) -> Iterator[dict[str, Any]]:
    """The files are needed only until the channel is up: it keeps them open."""
    # By column, and each model once: a log has many rows, and most of its readings recur.
    changes, numbers = settings.schedule, dict[Model, int]()
    fields = vars(settings) | {
        "schedule": [
            [change.symbol for change in changes],
            [numbers.setdefault(change.model, len(numbers)) for change in changes],
            [change.length for change in changes],
        ],
        "models": [row_from(Change(0, model)) for model in numbers],
    }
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
    models = [change_from(row, recordings).model for row in fields.pop("models")]
    symbols, numbers, lengths = fields.pop("schedule")
    return ChannelSettings(**fields, schedule=[*map(Change, symbols, map(models.__getitem__, numbers), lengths)])
