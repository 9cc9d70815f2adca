"""What a receiver is asked to do. It learns the code's parameters from the handshake."""

from collections.abc import Sequence
from dataclasses import dataclass

from common import limits
from common.link.faults import parse_fault


@dataclass(frozen=True)
class ReceiverSettings:
    output: str | None = "-"  # None: verify the bytes, and keep none
    faults: Sequence[str] = ()
    seed: int | None = None  # of the faults
    timeout: float | None = None
    capture: str | None = None

    def __post_init__(self) -> None:
        for spec in self.faults:
            parse_fault(spec, "feedback")
        if self.seed is not None:
            limits.check_whole("the seed", self.seed, 0, limits.MAX_SEED)
        limits.check_timeout(self.timeout)
