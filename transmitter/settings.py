"""What a transmitter is asked to do."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

from common import limits
from common.code.parameters import (
    DEFAULT_SLACK,
    Code,
    Decisions,
    Feedback,
    Lists,
    Rule,
    SchemeName,
    Threshold,
    scheme_named_by,
)
from common.errors import InputError
from common.settings import SEED, Capture, Choice, Log, Number, Settings, Switch, Timeout, Topic, Whole

if TYPE_CHECKING:
    from common.wire.packets import Mode

DEFAULT_LANES = 2048  # The default is this many for each round of the window.
DEFAULT_P = 0.05
MOST_TRACED_K, _TRACED_K = 32, 8
# Each scheme has its name for users, and the settings that mean nothing with it.
_IDLE_SETTINGS: dict[SchemeName, tuple[str, tuple[str, ...]]] = {
    "full": ("full feedback", ()),
    "sparse": ("sparse feedback", ("rule", "threshold", "lists")),
    "soft": ("soft decisions", ("rule", "threshold", "lists", "design_p")),
}
# Long frames would be mostly padding for so little. The end block fills exactly two of these.
_SHORT_INPUT_BYTES, _SHORT_INPUT_K = 1024, 160
_EPSILONS, _DESIGNS = (limits.MIN_EPSILON, limits.MAX_EPSILON), (limits.MIN_DESIGN_P, limits.MAX_DESIGN_P)
_SLACKS = (limits.MIN_SLACK, limits.MAX_SLACK)

Endless = Literal["data", "frames"]


@dataclass(frozen=True)
class TransmitterSettings(Settings):
    """The transmitter's flags. With neither `frames` nor `endless`, it sends its input."""

    frames: Annotated[
        int | None,
        Whole(
            "N",
            "Send N frames of random bits, as the paper does, and count the errors.",
            1,
            limits.MAX_COUNT,
            topic=Topic.JOB,
        ),
    ] = None
    endless: Annotated[
        Endless | None, Choice(Endless, "Send random data or frames until stopped.", topic=Topic.JOB)
    ] = None
    k: Annotated[
        int | None,
        Whole(
            "K",
            "The bits in a frame. Longer frames come closer to capacity. Default: 300 for random frames, 1000 for "
            f"data, {_SHORT_INPUT_K} for an input of up to 1 KiB, and {_TRACED_K} in a trace.",
            1,
            limits.MAX_K,
            topic=Topic.CODE,
        ),
    ] = None
    epsilon: Annotated[
        float | None,
        Number(
            "E",
            "The target frame error rate: a frame ends once one message has the probability 1 - E. Default: 1e-3 for "
            "random frames, and 1e-6 for data, whose wrong frames are sent again.",
            *_EPSILONS,
            topic=Topic.CODE,
        ),
    ] = None
    feedback: Annotated[
        Feedback | None,
        Choice(
            Feedback,
            "How often a frame waits to hear what has arrived. full: after each symbol, as in the paper. sparse: after "
            "many, which takes far fewer round trips at nearly the same rate, and so suits a path with delay. "
            "Default: full.",
            topic=Topic.CODE,
        ),
    ] = None
    decisions: Annotated[
        Decisions,
        Choice(
            Decisions,
            "What the receiver learns of a symbol. hard: a bit. soft: also how sure the demodulator is of it, which "
            "raises the rate, and implies sparse feedback.",
            topic=Topic.CODE,
        ),
    ] = "hard"
    slack: Annotated[
        float | None,
        Number(
            "X",
            "Trade rate for fewer round trips, under sparse feedback or soft decisions. A frame may waste about X "
            f"symbols to save one round trip, so a higher X waits less often. Default: {DEFAULT_SLACK}.",
            *_SLACKS,
            topic=Topic.CODE,
        ),
    ] = None
    window: Annotated[
        int | Literal["auto"] | None,
        Whole(
            "N",
            "Send up to N rounds of symbols before the first is echoed, to keep a path with delay busy. auto measures "
            "the delay. Default: 1, the fastest on loopback.",
            1,
            limits.MAX_WINDOW,
            "auto",
            topic=Topic.FLOW,
        ),
    ] = None
    rule: Annotated[
        Rule | None,
        Choice(
            Rule,
            "How the messages are cut into two halves of about equal probability, before a symbol names the true "
            "one's half. sed: to within one message, as the paper's proof needs. relaxed: with one cut, which is "
            "simpler and does about as well. Default: sed.",
            topic=Topic.PAPER,
        ),
    ] = None
    threshold: Annotated[
        Threshold | None,
        Choice(
            Threshold,
            "When a frame stops. fixed: once it is at least as sure as --epsilon asks. randomized: sometimes a step "
            "sooner, so that it is that sure on average. Default: fixed.",
            topic=Topic.PAPER,
        ),
    ] = None
    lists: Annotated[
        Lists | None,
        Choice(
            Lists,
            "How both ends keep the messages' probabilities. levels: compiled, and fast. ranges: the paper's list, in "
            "plain Python. Default: levels.",
            topic=Topic.PAPER,
        ),
    ] = None
    design_p: Annotated[
        float | Literal["auto"] | None,
        Number(
            "X",
            "The flip probability that the code assumes. auto measures it, and follows it. Default: auto for data; "
            f"for random frames the channel's p under run, and otherwise {DEFAULT_P}.",
            *_DESIGNS,
            "auto",
            label="the design p",
            topic=Topic.CODE,
        ),
    ] = None
    lanes: Annotated[
        int | None,
        Whole(
            "N",
            "The most frames in flight at once, which share their round trips. "
            f"Default: {DEFAULT_LANES} times the window.",
            1,
            limits.MAX_LANES,
            topic=Topic.FLOW,
        ),
    ] = None
    restart: Annotated[bool, Switch("Start over, even if the receiver holds part of a transfer.", topic=Topic.JOB)] = (
        False
    )
    trace: Annotated[
        bool,
        Switch(
            f"Explain the first frames step by step, to learn the scheme. Needs a k of {MOST_TRACED_K} or less.",
            topic=Topic.WATCHING,
        ),
    ] = False
    seed: Annotated[int, SEED] = 0
    timeout: Timeout = None
    capture: Capture = None
    log: Log = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refuse_idle_flags()
        if self.trace and self.window not in (None, 1):
            raise InputError("a trace is of one frame at a time, so it takes no window")
        if self.code.k > MOST_TRACED_K and self.trace:
            raise InputError(f"a trace is for small frames: give k as {MOST_TRACED_K} or less")

    def _refuse_idle_flags(self) -> None:
        """Raise `InputError` for a setting that was given, and that the chosen scheme would ignore."""
        if self.feedback == "full" and self.decisions == "soft":
            raise InputError("soft decisions need sparse feedback; leave out feedback full")
        scheme, names = _IDLE_SETTINGS[scheme_named_by(self.feedback or "full", self.decisions)]
        for name in names:
            if (value := getattr(self, name)) is not None:
                raise InputError(f"{name.replace('_', ' ')} {value} means nothing under {scheme}; leave it out")

    @property
    def mode(self) -> "Mode":
        """What the frames carry: a transfer, random messages whose errors are counted, or endless random bytes."""
        if self.frames is not None or self.endless == "frames":
            return "frames"
        return "random" if self.endless else "transfer"

    @property
    def scheme(self) -> SchemeName:
        """The name of the scheme that these settings ask for."""
        return self.code.scheme

    @property
    def follows_noise(self) -> bool:
        """Whether the transmitter names no design p, so that the code follows the noise as the receiver finds it."""
        if self.design_p is None:
            return self.mode != "frames" or self.decisions == "soft"
        return self.design_p == "auto"

    @property
    def code(self) -> Code:
        """The code that these settings ask for. Its p means nothing if the link follows the noise."""
        # A transfer's frames are as long as can be, and sure enough that a repeat is rare even in a mismatch.
        k, epsilon = (300, 1e-3) if self.mode == "frames" else (limits.MAX_K, 1e-6)
        return Code(
            k=(_TRACED_K if self.trace else k) if self.k is None else self.k,
            p=DEFAULT_P if self.design_p is None or self.design_p == "auto" else self.design_p,
            epsilon=epsilon if self.epsilon is None else self.epsilon,
            rule=self.rule or "sed",
            threshold=self.threshold or "fixed",
            lists=self.lists or "levels",
            feedback=self.feedback or "full",
            slack=self.slack,
            decisions=self.decisions,
        )

    def code_for(self, input_bytes: int | None) -> Code:
        """Return the code for an input of this size, which is None for a stream. A short input gets short frames."""
        is_short = input_bytes is not None and input_bytes <= _SHORT_INPUT_BYTES
        return replace(self.code, k=_SHORT_INPUT_K) if is_short and self.k is None and not self.trace else self.code

    @property
    def first_window(self) -> int:
        """The window in the first Hello. `auto` begins with 2, so that a peer without windows refuses at once."""
        return 2 if self.window == "auto" else self.window or 1

    def most_lanes(self, window: int) -> int:
        """Return the most frames that may be in flight, in all the cohorts of this window."""
        return 1 if self.trace else self.lanes or min(DEFAULT_LANES * window, limits.MAX_LANES)
