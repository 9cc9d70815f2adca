"""What a channel is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from channel.rows import changes_from
from common import limits
from common.link.faults import parse_fault

LEAST_PACE, MOST_PACE = 0.1, 1e9


def check_pace(pace: object) -> float | None:
    return None if pace is None else limits.check_number("the pace", pace, LEAST_PACE, MOST_PACE)


@dataclass(frozen=True)
class ChannelSettings:
    p: float = 0.05
    pace: float | None = None
    schedule: Sequence[Sequence[Any]] = ()  # rows, as `rows.change_from` takes them
    faults: Sequence[str] = ()
    seed: int = 0
    save_noise: str | None = None

    def __post_init__(self) -> None:
        limits.check_probability("p", self.p)
        check_pace(self.pace)
        if self.schedule:
            changes_from(self.schedule)
        for spec in self.faults:
            parse_fault(spec, "forward")
        limits.check_whole("the seed", self.seed, 0, limits.MAX_SEED)
