"""What a channel is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from channel.rows import changes_from, row_from
from common import limits
from common.link.faults import parse_fault
from common.settings import SEED, Faults, File, Number, Settings, SideFile

LEAST_PACE, MOST_PACE = 0.1, 1e9
P = Number("P", "The probability that a symbol is flipped.", 0, 1)


def check_pace(pace: object) -> float | None:
    return None if pace is None else limits.check_number("the pace", pace, LEAST_PACE, MOST_PACE)


@dataclass(frozen=True)
class ChannelSettings(Settings):
    p: Annotated[float, P] = 0.05
    pace: Annotated[
        float | None,
        Number("N", "At most N symbols a second. Default: no limit.", LEAST_PACE, MOST_PACE, label="the pace"),
    ] = None
    schedule: Sequence[Sequence[Any]] = ()  # rows, as `rows.change_from` takes them
    faults: Faults = ()
    seed: Annotated[int, SEED] = 0
    noise: Annotated[
        str | None, File("FILE", "Play a schedule: a CSV file with the columns symbol,p.", label="schedule to play")
    ] = None
    save_noise: Annotated[
        str | None, SideFile("FILE", "Keep the noise, with every change made by hand, as a schedule.", label="schedule")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.schedule:
            changes_from(self.schedule)
        for spec in self.faults:
            parse_fault(spec, "forward")

    def with_files_read(self) -> Self:
        """Where the user named them, since a name like /dev/fd/63 means nothing to a child."""
        from channel.schedule import read_schedule

        if self.noise is None:
            return self
        return replace(self, schedule=[row_from(change) for change in read_schedule(self.noise)])
