"""One point of a sweep: a scheme, and the channel that it is tried on."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast, get_args

from common import limits
from common.code.parameters import Code, Lists, Rule, Threshold
from common.errors import InputError
from common.information import capacity

AS_WRITTEN, HORSTEIN = "relaxed-as-written", "horstein"
MESSAGES, INTERVALS = "messages", "intervals"

RULES = (*get_args(Rule), AS_WRITTEN, HORSTEIN)
THRESHOLDS = get_args(Threshold)
LISTS = (*get_args(Lists), MESSAGES, INTERVALS)

MAX_MESSAGES_K = 12
MAX_RANGES_BLOCKLENGTH = 5000  # a frame's cost grows with its square, and is seconds by here


@dataclass(frozen=True)
class Point:
    k: int
    p: float  # the channel's
    design_p: float  # what the scheme assumes
    epsilon: float
    rule: str = "sed"
    threshold: str = "fixed"
    lists: str = "levels"

    def __post_init__(self) -> None:
        limits.check_choice("rule", self.rule, RULES)
        limits.check_choice("lists", self.lists, LISTS)
        object.__setattr__(self, "p", abs(limits.check_probability("p", self.p)))  # −0.0 is 0.0
        code = self.code
        for name, value in (("k", code.k), ("design_p", code.p), ("epsilon", code.epsilon)):
            object.__setattr__(self, name, value)
        self._check_scheme()

    @cached_property
    def code(self) -> Code:
        """The link's code that is nearest. Baselines take their cap and their stopping rule from it."""
        rule: Rule = "sed" if self.rule == "sed" else "relaxed"
        lists: Lists = "ranges" if self.lists == "ranges" else "levels"
        return Code(self.k, self.design_p, self.epsilon, rule, cast(Threshold, self.threshold), lists)

    @property
    def compiled(self) -> bool:
        return self.lists == "levels"

    def _check_scheme(self) -> None:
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
