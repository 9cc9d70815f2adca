"""What a transmitter is asked to do."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

from common import limits
from common.code.parameters import DEFAULT_SLACK, Code, Feedback, Lists, Rule, SchemeName, Threshold
from common.errors import InputError
from common.settings import SEED, Capture, Choice, Log, Number, Settings, Switch, Timeout, Whole

if TYPE_CHECKING:
    from common.wire.packets import Mode

DEFAULT_LANES = 2048  # for each round of the window
DEFAULT_P = 0.05
MOST_TRACED_K = 32
# Long frames would be mostly padding for so little. The end block fills exactly two of these.
_SHORT_INPUT_BYTES, _SHORT_INPUT_K = 1024, 160
_EPSILONS, _DESIGNS = (limits.MIN_EPSILON, limits.MAX_EPSILON), (limits.MIN_DESIGN_P, limits.MAX_DESIGN_P)
_SLACKS = (limits.MIN_SLACK, limits.MAX_SLACK)

Endless = Literal["data", "frames"]


@dataclass(frozen=True)
class TransmitterSettings(Settings):
    """With neither `frames` nor `endless`, it sends its input."""

    frames: Annotated[
        int | None, Whole("N", "Send N random frames, as the paper does, and count errors.", 1, limits.MAX_COUNT)
    ] = None
    endless: Annotated[Endless | None, Choice(Endless, "Send random data or frames until stopped.")] = None
    k: Annotated[
        int | None, Whole("K", "Bits in a frame. Default: 300 for frames, else 1000; 160 up to 1 KiB.", 1, limits.MAX_K)
    ] = None
    epsilon: Annotated[
        float | None, Number("E", "Target frame error rate. Default: 1e-3 for frames, else 1e-6.", *_EPSILONS)
    ] = None
    feedback: Annotated[Feedback, Choice(Feedback, "An echo for each symbol, as in the paper, or for many.")] = "full"
    slack: Annotated[
        float | None,
        Number("X", f"Sparse: the symbols that a round trip may cost. Default: {DEFAULT_SLACK}.", *_SLACKS),
    ] = None
    window: Annotated[
        int | Literal["auto"] | None,
        Whole("N", "Rounds under way at once. Default: 1, the fastest on loopback.", 1, limits.MAX_WINDOW, "auto"),
    ] = None
    rule: Annotated[Rule | None, Choice(Rule, "How the list is cut in two. Default: sed.")] = None
    threshold: Annotated[Threshold | None, Choice(Threshold, "When a frame stops. Default: fixed.")] = None
    lists: Annotated[Lists | None, Choice(Lists, "The group list: compiled, or the paper's. Default: levels.")] = None
    design_p: Annotated[
        float | Literal["auto"] | None,
        Number("X", "The p that the code assumes. Transfers default to auto.", *_DESIGNS, "auto", label="the design p"),
    ] = None
    lanes: Annotated[
        int | None, Whole("N", f"The most frames in flight. Default: {DEFAULT_LANES} × window.", 1, limits.MAX_LANES)
    ] = None
    restart: Annotated[bool, Switch("Start over, even if the receiver holds part of a transfer.")] = False
    trace: Annotated[bool, Switch("Tell the first frames symbol by symbol.")] = False
    seed: Annotated[int, SEED] = 0
    timeout: Timeout = None
    capture: Capture = None
    log: Log = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("rule", "threshold", "lists"):
            if (value := getattr(self, name)) is not None and self.feedback == "sparse":
                raise InputError(f"{name} {value} means nothing under sparse feedback; leave it out")
        if self.trace and self.window not in (None, 1):
            raise InputError("a trace is of one frame at a time, so it takes no window")
        if self.code.k > MOST_TRACED_K and self.trace:
            raise InputError(f"a trace is for small frames: give k as {MOST_TRACED_K} or less")

    @property
    def mode(self) -> "Mode":
        if self.frames is not None or self.endless == "frames":
            return "frames"
        return "random" if self.endless else "transfer"

    @property
    def scheme(self) -> SchemeName:
        """The name of the scheme that these settings ask for."""
        return self.feedback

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
            self.rule or "sed",
            self.threshold or "fixed",
            self.lists or "levels",
            self.feedback,
            self.slack,
        )

    def code_for(self, input_bytes: int | None) -> Code:
        """The size of a stream is not known."""
        is_short = input_bytes is not None and input_bytes <= _SHORT_INPUT_BYTES
        return replace(self.code, k=_SHORT_INPUT_K) if is_short and self.k is None and not self.trace else self.code

    @property
    def first_window(self) -> int:
        """`auto` greets with 2, so that a peer that lacks version 2 says so before the round trip is measured."""
        return 2 if self.window == "auto" else self.window or 1

    def most_lanes(self, window: int) -> int:
        return 1 if self.trace else self.lanes or min(DEFAULT_LANES * window, limits.MAX_LANES)
