"""A code's parameters, and the bounds on a frame that follow from them.

Both ends derive these, so only + − × ÷, floor and frexp are used: see docs/scheme.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import Literal, get_args

from common import limits
from common.errors import InputError

Rule = Literal["sed", "relaxed"]
Threshold = Literal["fixed", "randomized"]
Lists = Literal["levels", "ranges"]
Feedback = Literal["full", "sparse"]
Decisions = Literal["hard", "soft"]
SchemeName = Literal["full", "sparse", "soft"]

DEFAULT_SLACK = 0.5
NEVER_EARLY = 1.0  # No draw is below this coin, so the fixed threshold never stops a frame early.

_LIST_BYTES = 128 << 20  # The lists of all the frames in flight at one end may take this much memory.
_HISTORY_BITS = 96 << 20  # Their received symbols may take this much, since a resync sends them in one 16 MiB packet.
_LEVEL_BYTES = 24  # One level of a `levels` list takes this much.
_MOST_RANGES_LANES = 64  # More lanes of the slow `ranges` list would keep a process from its sockets for too long.

# A frame may need to learn its message, log₂(1/ε) bits of certainty, and this many bits more if it is unlucky.
_UNLUCKY_BITS = 33
# A `levels` list spans k levels, this many times the bits to learn over the bias 1 − 2p, and a few more to spare.
_SPAN_PER_BIT, _SPARE_LEVELS = 1.25, 64
# With hard decisions, the cap allows (11 / bias² + 20) symbols for each bit to learn. The capacity is at least
# 0.72 × bias², so the first term is 8 times the mean length or more. The second leaves room for studies of a channel
# that is worse than the design.
_CAP_PER_BIAS, _CAP_TO_SPARE = 11, 20

# A soft frame is given up once it has heard this many times the information that it should need.
_SOFT_INFORMATION_MARGIN = 8
# Erasures carry no information, so it is also given up after this many symbols for each bit that it has to learn.
# That is ten times its mean length at −15 dB, below which a link stops using the channel.
_SOFT_SYMBOLS_PER_BIT = 256
# A soft frame seldom needs more than 1.25 times the mean length, and a resync sends five bits for each symbol.
_SOFT_HISTORY_BITS_PER_SYMBOL = 1.25 * 5
# A soft list has at most 1.4 levels of 8 bytes for each bit to learn. The rest is for its last, partly used page.
_SOFT_LIST_BYTES_PER_BIT = 16


@dataclass(frozen=True)
class Code:
    """The parameters of a code: frames of k bits, of which at most a share ε are decoded wrongly.

    >>> Code(k=300, p=0.05, epsilon=1e-3).cap
    11784
    >>> Code(k=1000, decisions="soft").feedback
    'sparse'

    Args:
        k: The bits in a frame, from 1 to 1000.
        p: The flip probability that the code is designed for. Soft decisions do not use it.
        epsilon: The target for the probability that a frame is wrong.
        rule: How full feedback splits the messages in two.
        threshold: Whether full feedback may stop a frame one symbol early, by the toss of a shared coin.
        lists: Which of the two group lists full feedback keeps.
        feedback: Whether the transmitter needs an echo of every symbol ("full") or of whole increments ("sparse").
        slack: Under sparse feedback, the symbols that may be wasted to save a round trip. The default is 0.5.
        decisions: Whether the receiver hears bits ("hard") or log-likelihood ratios ("soft"). Soft decisions
            always have sparse feedback, so they set `feedback` to "sparse".

    Raises:
        InputError: If a value is out of range, or means nothing with the others.
    """

    k: int = 300
    p: float = 0.05
    epsilon: float = 1e-3
    rule: Rule = "sed"
    threshold: Threshold = "fixed"
    lists: Lists = "levels"
    feedback: Feedback = "full"
    slack: float | None = None
    decisions: Decisions = "hard"

    def __post_init__(self) -> None:
        # The fields become plain Python numbers, since a NumPy float32 would change the arithmetic.
        checked = {
            "k": limits.check_whole("k", self.k, 1, limits.MAX_K),
            "p": limits.check_number("the design p", self.p, limits.MIN_DESIGN_P, limits.MAX_DESIGN_P),
            "epsilon": limits.check_number("epsilon", self.epsilon, limits.MIN_EPSILON, limits.MAX_EPSILON),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        limits.check_choice("rule", self.rule, get_args(Rule))
        limits.check_choice("threshold", self.threshold, get_args(Threshold))
        limits.check_choice("lists", self.lists, get_args(Lists))
        limits.check_choice("feedback", self.feedback, get_args(Feedback))
        limits.check_choice("decisions", self.decisions, get_args(Decisions))
        if self.decisions == "soft":
            object.__setattr__(self, "feedback", "sparse")
        if self.feedback == "sparse":
            scheme = "soft decisions" if self.decisions == "soft" else "sparse feedback"
            for name in ("rule", "threshold", "lists"):
                if getattr(self, name) != getattr(Code, name):
                    raise InputError(f"{name} {getattr(self, name)} means nothing under {scheme}; leave it out")
            slack = DEFAULT_SLACK if self.slack is None else self.slack
            object.__setattr__(self, "slack", limits.check_number("slack", slack, limits.MIN_SLACK, limits.MAX_SLACK))
        elif self.slack is not None:
            raise InputError("slack means nothing under full feedback; leave it out, or ask for sparse feedback")

    @property
    def scheme(self) -> SchemeName:
        """The name of the scheme that this code belongs to: "full", "sparse" or "soft"."""
        return scheme_named_by(self.feedback, self.decisions)

    @cached_property
    def r(self) -> float:
        """The factor p / (1 − p), by which one disagreement with a hard decision lowers a message's weight."""
        return self.p / (1 - self.p)

    @cached_property
    def cap(self) -> int:
        """The most symbols that a frame may have, the first k included. It is 8 times the mean length or more."""
        if self.decisions == "soft":
            return _SOFT_SYMBOLS_PER_BIT * self._bits_to_learn
        return cap_of(self.k, self.p, self.epsilon)

    @cached_property
    def information_cap(self) -> int:
        """The most information, in bits, that a frame with soft decisions may hear before it is given up."""
        return _SOFT_INFORMATION_MARGIN * self._bits_to_learn

    @cached_property
    def span(self) -> int:
        """The most levels that a `levels` list may hold."""
        return self.k + math.floor(_SPAN_PER_BIT * self._bits_to_learn / (1 - 2 * self.p)) + _SPARE_LEVELS

    @cached_property
    def most_lanes(self) -> int:
        """The most frames of this code that may be in flight. For soft decisions, see also `soft_lanes`."""
        if self.decisions == "soft":
            return self.soft_lanes(capacity=1.0)
        if self.feedback == "sparse":
            return min(limits.MAX_LANES, _HISTORY_BITS // self.cap)
        most = _MOST_RANGES_LANES if self.lists == "ranges" else limits.MAX_LANES
        return min(most, _LIST_BYTES // (self.span * _LEVEL_BYTES), _HISTORY_BITS // self.cap)

    def soft_lanes(self, capacity: float) -> int:
        """Tell how many frames with soft decisions there is room for, in memory and in a resync's packet.

        Args:
            capacity: The mean bits that a symbol carries, from 0 to 1. A worse channel makes longer frames.
        """
        symbols = self._bits_to_learn / max(capacity, 1 / _SOFT_SYMBOLS_PER_BIT)
        in_memory = _LIST_BYTES // (_SOFT_LIST_BYTES_PER_BIT * self._bits_to_learn)
        return min(limits.MAX_LANES, in_memory, math.floor(_HISTORY_BITS / (symbols * _SOFT_HISTORY_BITS_PER_SYMBOL)))

    def coin(self, seed: int, frame: int) -> float:
        """Draw the number in [0, 1) that both ends use for this frame's randomized threshold."""
        if self.threshold == "fixed":
            return NEVER_EARLY
        digest = blake2b(seed.to_bytes(8) + frame.to_bytes(8), digest_size=8).digest()
        return (int.from_bytes(digest) >> 11) / 2**53

    @property
    def _bits_to_learn(self) -> int:
        """The most bits that a frame should need to learn, on which all its bounds rest."""
        return self.k - math.frexp(self.epsilon)[1] + _UNLUCKY_BITS


def scheme_named_by(feedback: Feedback, decisions: Decisions) -> SchemeName:
    """Tell which scheme has this feedback and these decisions."""
    return "soft" if decisions == "soft" else feedback


def cap_of(k: int, p: float, epsilon: float) -> int:
    """Tell the most symbols that a frame with hard decisions may have. Kernels call this too."""
    bits, bias = k - math.frexp(epsilon)[1] + _UNLUCKY_BITS, 1 - 2 * p
    return k + math.floor(bits * (_CAP_PER_BIAS / (bias * bias) + _CAP_TO_SPARE))


def is_sure(others: float, r: float, epsilon: float, coin: float) -> bool:
    """Tell whether a frame under full feedback stops.

    `others` is the weight of all other messages, where the leader's is 1.
    """
    if others >= 1:
        return False
    residual = others / (1 + others)
    if residual <= epsilon:
        return True
    after_one_more = others * r / (1 + others * r)
    return after_one_more <= epsilon and coin < (epsilon - after_one_more) / (residual - after_one_more)
