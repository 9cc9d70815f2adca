"""What a receiver is asked to do. It learns the code's parameters from the handshake."""

from dataclasses import dataclass
from typing import Annotated

from common.code.parameters import SchemeName
from common.limits import MAX_SEED
from common.settings import Capture, Faults, Log, OutputFile, Settings, Timeout, Topic, Whole


@dataclass(frozen=True)
class ReceiverSettings(Settings):
    output: Annotated[
        str | None,
        OutputFile(
            "OUT",
            "The file that gets the received bytes. Default: standard output.",
            names=("--output", "-o"),
            topic=Topic.JOB,
        ),
    ] = "-"  # With None the bytes are verified, and not kept.
    faults: Faults = ()
    seed: Annotated[
        int | None, Whole("N", "The seed of the random faults.", 0, MAX_SEED, label="the seed", topic=Topic.FLOW)
    ] = None
    timeout: Timeout = None
    capture: Capture = None
    log: Log = None
    scheme: SchemeName = "full"  # This scheme's kernels are loaded at the start, and any other's when a job asks.

    def __post_init__(self) -> None:
        from common.link.faults import parse_fault  # This is imported late, since --help has no need of the wire.

        super().__post_init__()
        for spec in self.faults:
            parse_fault(spec, "feedback")
