"""One point of a sweep: a scheme, and the channel that it is tried on."""

import re
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, cast, get_args

from common import limits
from common.code.parameters import Code, Feedback, Lists, Rule, Threshold
from common.errors import InputError
from common.information import capacity
from pmlink.lab.user_code.fingerprint import LABEL
from pmlink.lab.user_code.functions import PackedFunction

AS_WRITTEN, HORSTEIN = "relaxed-as-written", "horstein"
MESSAGES, INTERVALS = "messages", "intervals"
NO_RULE = ""  # under sparse feedback
FULL, SPARSE = FEEDBACKS = "full", "sparse"
BSC = "bsc"

RULES = (*get_args(Rule), AS_WRITTEN, HORSTEIN)
THRESHOLDS = get_args(Threshold)
LISTS = (*get_args(Lists), MESSAGES, INTERVALS)

MAX_MESSAGES_K = 12
MAX_RANGES_BLOCKLENGTH = 5000  # a frame's cost grows with its square, and is seconds by here

_CHANNEL = re.compile(rf"{BSC}|gilbert-elliott( [a-z]+=[0-9.e-]+){{4}}|(pattern|schedule|function) {LABEL.pattern}")


def is_counted(channel: str) -> bool:
    """Nothing tells this channel's flip rate beforehand."""
    return channel.startswith(("schedule", "function"))


@dataclass(frozen=True)
class Point:
    k: int
    p: float  # the channel's mean flip rate, or 0 if that has to be counted
    design_p: float  # what the scheme assumes
    epsilon: float
    rule: str = "sed"
    threshold: str = "fixed"
    lists: str = "levels"
    feedback: str = FULL
    slack: float | None = None
    channel: str = BSC
    snr_db: float | None = None  # if p was given so
    own_rule: PackedFunction | None = field(default=None, compare=False, repr=False)  # `rule` is its label

    def __post_init__(self) -> None:
        limits.check_choice("feedback", self.feedback, FEEDBACKS)
        if self.feedback == FULL and not LABEL.fullmatch(self.rule):
            limits.check_choice("rule", self.rule, RULES)
        if not _CHANNEL.fullmatch(self.channel):
            raise InputError(f"{self.channel[:40]!r} is not the name of a channel")
        limits.check_choice("lists", self.lists, LISTS)
        object.__setattr__(self, "p", abs(limits.check_probability("p", self.p)))  # −0.0 is 0.0
        code = self.code
        for name, value in (("k", code.k), ("design_p", code.p), ("epsilon", code.epsilon)):
            object.__setattr__(self, name, value)
        self._check_scheme()

    @cached_property
    def code(self) -> Code:
        """The link's code that is nearest. Baselines take their cap and their stopping rule from it."""
        rule: Rule = "sed" if self.rule in ("sed", NO_RULE) else "relaxed"
        lists: Lists = "ranges" if self.lists == "ranges" else "levels"
        return Code(
            self.k,
            self.design_p,
            self.epsilon,
            rule,
            cast(Threshold, self.threshold),
            lists,
            cast(Feedback, self.feedback),
            self.slack,
        )

    @property
    def compiled(self) -> bool:
        return self.lists == "levels" and not LABEL.fullmatch(self.rule)

    @property
    def first_round_trips(self) -> int:
        """The first k symbols take one. Horstein's scheme has no such phase."""
        return int(self.rule != HORSTEIN)

    @property
    def in_format_1(self) -> bool:
        return (self.feedback, self.channel, self.snr_db) == (FULL, BSC, None) and self.rule in RULES

    def settings(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in SETTINGS)

    def _check_scheme(self) -> None:
        if self.feedback == SPARSE and (self.rule != NO_RULE or self.slack is None or self.lists != "levels"):
            raise InputError("sparse feedback has a slack and no rule, and runs on the list levels")
        if LABEL.fullmatch(self.rule) and self.lists != "levels":
            raise InputError(f"a rule of your own runs on the list levels, not on {self.lists}")
        if (self.rule == HORSTEIN) != (self.lists == INTERVALS):
            raise InputError(f"the list {INTERVALS} belongs to the rule {HORSTEIN}, and to no other")
        if self.rule == HORSTEIN and self.threshold != "fixed":
            raise InputError(f"the rule {HORSTEIN} has only the fixed threshold")
        if self.rule == AS_WRITTEN and self.lists == "ranges":
            raise InputError(f"the rule {AS_WRITTEN} runs on the lists levels and {MESSAGES}, not on ranges")
        if self.lists == MESSAGES and self.k > MAX_MESSAGES_K:
            raise InputError(
                f"the list {MESSAGES} keeps 2^k posteriors, so k must be at most {MAX_MESSAGES_K}, "
                f"not {self.k}; levels is the same scheme for any k"
            )
        if self.lists == "ranges" and self.k / capacity(self.design_p) > MAX_RANGES_BLOCKLENGTH:
            raise InputError(
                f"at k = {self.k} and design p = {self.design_p:g} a frame is over {MAX_RANGES_BLOCKLENGTH} "
                "symbols long, which is too slow on the list ranges; use levels"
            )


SETTINGS = tuple(setting.name for setting in fields(Point) if setting.compare)
