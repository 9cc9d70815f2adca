"""A point of a sweep is a scheme with its settings, and the channel that it is tried on."""

import re
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, cast, get_args

from common import limits
from common.code.parameters import Code, Decisions, Lists, Rule, Threshold
from common.errors import InputError
from common.information import capacity
from pmlink.lab.decisions import HARD
from pmlink.lab.schemes import IDLE_VALUES, NO_RULE, Scheme, scheme_of
from pmlink.lab.user_code.fingerprint import LABEL
from pmlink.lab.user_code.functions import PackedFunction

AS_WRITTEN, HORSTEIN = "relaxed-as-written", "horstein"
MESSAGES, INTERVALS = "messages", "intervals"
BSC = "bsc"  # This names steady noise. Under soft decisions it is the Gaussian channel whose bits are wrong as often.

RULES = (*get_args(Rule), AS_WRITTEN, HORSTEIN)
THRESHOLDS = get_args(Threshold)
LISTS = (*get_args(Lists), MESSAGES, INTERVALS)

MAX_MESSAGES_K = 12
MAX_RANGES_BLOCKLENGTH = 5000  # A frame's cost grows with the square of its length, and is seconds by here.

_CHANNEL = re.compile(rf"{BSC}|gilbert-elliott( [a-z]+=[0-9.e-]+){{4}}|(pattern|schedule|function) {LABEL.pattern}")


def is_counted(channel: str) -> bool:
    """Tell whether this channel's flip rate has to be counted, because nothing gives it beforehand."""
    return channel.startswith(("schedule", "function"))


@dataclass(frozen=True)
class Point:
    """The settings of one row of results. They are those of `simulate`, with one value each.

    Attributes:
        p: The channel's mean flip rate, or 0 if that has to be counted.
        design_p: The flip rate that the scheme assumes, or None if it assumes none.
        channel: The channel's name in the results.
        snr_db: The Es/N0 that p came from, if it was given so.
        own_rule: The user's own rule, of which `rule` is the label.

    Raises:
        InputError: A value is out of range, or does not go with the others.
    """

    k: int
    p: float
    design_p: float | None
    epsilon: float
    rule: str = "sed"
    threshold: str = "fixed"
    lists: str = "levels"
    feedback: str = "full"
    slack: float | None = None
    channel: str = BSC
    snr_db: float | None = None
    decisions: str = HARD.name
    own_rule: PackedFunction | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        self._check_against_scheme()
        if not _CHANNEL.fullmatch(self.channel):
            raise InputError(f"{self.channel[:40]!r} is not the name of a channel")
        object.__setattr__(self, "p", abs(limits.check_probability("p", self.p)))  # This turns −0.0 into 0.0.
        code = self.code
        for name, value in (("k", code.k), ("design_p", self.design_p and code.p), ("epsilon", code.epsilon)):
            object.__setattr__(self, name, value)
        self._check_rule_and_list()

    @property
    def scheme(self) -> Scheme:
        """What the lab knows about this point's scheme."""
        return scheme_of(self)

    @cached_property
    def code(self) -> Code:
        """The link's code that is nearest to this point. Baselines take their cap and their stopping rule from it."""
        return Code(
            k=self.k,
            p=Code.p if self.design_p is None else self.design_p,
            epsilon=self.epsilon,
            rule="sed" if self.rule in ("sed", NO_RULE) else "relaxed",
            threshold=cast(Threshold, self.threshold),
            lists="ranges" if self.lists == "ranges" else "levels",
            feedback=self.scheme.feedback,
            slack=self.slack,
            decisions=cast(Decisions, self.decisions),
        )

    @property
    def compiled(self) -> bool:
        """Whether the point's trials run in compiled code, and not in plain Python."""
        return self.lists == "levels" and not LABEL.fullmatch(self.rule)

    @property
    def first_round_trips(self) -> int:
        """The round trips that the first k symbols take: one, or none in Horstein's scheme, which has no such phase."""
        return int(self.rule != HORSTEIN)

    @property
    def in_format_1(self) -> bool:
        """Whether a results file of format 1 could hold this point. That knew built-in rules and a plain p only."""
        return self.rule in RULES and (self.channel, self.snr_db) == (BSC, None)

    def settings(self) -> tuple[Any, ...]:
        """Return the values of `SETTINGS`."""
        return tuple(getattr(self, name) for name in SETTINGS)

    def _check_against_scheme(self) -> None:
        """Raise `InputError` unless the point has the settings that its scheme takes, and no others."""
        scheme = self.scheme
        if self.feedback != scheme.feedback:
            raise InputError(f"{scheme.title} need {scheme.feedback} feedback")
        for name, idle in IDLE_VALUES.items():
            if not scheme.takes(name) and getattr(self, name) != idle:
                raise InputError(f"{name.replace('_', ' ')} means nothing under {scheme.title}")
            if scheme.takes(name) and getattr(self, name) is None:
                raise InputError(f"there must be a {name.replace('_', ' ')} under {scheme.title}")
        if scheme.takes("rule") and not LABEL.fullmatch(self.rule):
            limits.check_choice("rule", self.rule, RULES)
        limits.check_choice("lists", self.lists, LISTS)

    def _check_rule_and_list(self) -> None:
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
        if self.lists == "ranges" and self.k / capacity(self.code.p) > MAX_RANGES_BLOCKLENGTH:
            raise InputError(
                f"at k = {self.k} and design p = {self.code.p:g} a frame is over {MAX_RANGES_BLOCKLENGTH} "
                "symbols long, which is too slow on the list ranges; use levels"
            )


SETTINGS = tuple(setting.name for setting in fields(Point) if setting.compare)
