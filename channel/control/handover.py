"""Carry a channel's settings from `pmlink run` to the channel's process, as JSON with any patterns in files."""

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
    """Yield the settings as plain values, for `taken_over` to read in the other process.

    The patterns' files last as long as the context, which may end once the channel is up: it keeps them open.

    Raises:
        InputError: A pattern's file cannot be written.
    """
    # A log has many rows, so they go by column, and independent noise goes as just its p.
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
    """Rebuild the settings from the values that `handed_over` gave."""
    files = fields.pop("recordings", {})
    recordings = {digest: Recording(Path(file).open("rb"), "the pattern") for digest, file in files.items()}  # noqa: SIM115
    symbols, cells, lengths = fields.pop("schedule")
    independent = cache(BinarySymmetric)
    models = (independent(cell) if isinstance(cell, float) else change_from(cell, recordings).model for cell in cells)
    with collector_paused():
        return ChannelSettings(**fields, schedule=[*map(Change, symbols, models, lengths)])
