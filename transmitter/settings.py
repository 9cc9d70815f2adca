"""What a transmitter is asked to do."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from common import limits
from common.code.parameters import Code, Lists, Rule, Threshold
from common.errors import InputError
from common.wire.packets import Mode

DEFAULT_LANES = 2048
DEFAULT_P = 0.05
MOST_TRACED_K = 32
# Long frames would be mostly padding for so little. The end block fills exactly two of these.
_SHORT_INPUT_BYTES, _SHORT_INPUT_K = 1024, 160

Endless = Literal["data", "frames"]


@dataclass(frozen=True)
class TransmitterSettings:
    """With neither `frames` nor `endless`, it sends its input."""

    frames: int | None = None
    endless: Endless | None = None
    k: int | None = None
    epsilon: float | None = None
    rule: Rule = "sed"
    threshold: Threshold = "fixed"
    lists: Lists = "levels"
    design_p: float | Literal["auto"] | None = None
    lanes: int | None = None
    seed: int = 0
    timeout: float | None = None
    restart: bool = False
    trace: bool = False
    capture: str | None = None

    def __post_init__(self) -> None:
        if self.frames is not None:
            limits.check_whole("frames", self.frames, 1, limits.MAX_COUNT)
        if self.endless is not None:
            limits.check_choice("endless", self.endless, get_args(Endless))
        if self.lanes is not None:
            limits.check_whole("lanes", self.lanes, 1, limits.MAX_LANES)
        limits.check_whole("the seed", self.seed, 0, limits.MAX_SEED)
        limits.check_timeout(self.timeout)
        if self.code.k > MOST_TRACED_K and self.trace:
            raise InputError(f"a trace is for small frames: give k as {MOST_TRACED_K} or less")

    @property
    def mode(self) -> Mode:
        if self.frames is not None or self.endless == "frames":
            return "frames"
        return "random" if self.endless else "transfer"

    @property
    def follows_noise(self) -> bool:
        return self.design_p == "auto" or (self.design_p is None and self.mode != "frames")

    @property
    def code(self) -> Code:
        """With the defaults filled in. Its p means nothing if the link follows the noise."""
        # A transfer's frames are as long as can be, and sure enough that a repeat is rare even in a mismatch.
        k, epsilon = (300, 1e-3) if self.mode == "frames" else (limits.MAX_K, 1e-6)
        return Code(
            (8 if self.trace else k) if self.k is None else self.k,
            DEFAULT_P if self.design_p is None or self.design_p == "auto" else self.design_p,
            epsilon if self.epsilon is None else self.epsilon,
            self.rule,
            self.threshold,
            self.lists,
        )

    def code_for(self, input_bytes: int | None) -> Code:
        """The size of a stream is not known."""
        is_short = input_bytes is not None and input_bytes <= _SHORT_INPUT_BYTES
        return replace(self.code, k=_SHORT_INPUT_K) if is_short and self.k is None and not self.trace else self.code

    @property
    def most_lanes(self) -> int:
        return 1 if self.trace else self.lanes or DEFAULT_LANES
