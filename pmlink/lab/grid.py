"""Turn what the user asks for into the points of a sweep."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from common import limits
from common.code.parameters import DEFAULT_SLACK
from common.errors import InputError
from pmlink.lab.channels import Channel
from pmlink.lab.frames.own_rule import OwnRule
from pmlink.lab.point import FEEDBACKS, FULL, HORSTEIN, INTERVALS, LISTS, NO_RULE, RULES, SPARSE, THRESHOLDS, Point
from pmlink.lab.user_code.functions import PackedFunction, pack
from pmlink.lab.values import Values, combinations_of, names_in, numbers_in, values_in, wholes_in

Rules: TypeAlias = str | OwnRule | Iterable[str | OwnRule]


class Scheme(NamedTuple):
    rule: str
    threshold: str = "fixed"
    lists: str = "levels"
    feedback: str = FULL
    slack: float | None = None
    own_rule: PackedFunction | None = None


def schemes_of(
    feedback: Values[str],
    slack: Values[float] | None,
    rule: Rules | None,
    threshold: Values[str] | None,
    lists: Values[str] | None,
) -> list[Scheme]:
    """Each kind of feedback takes the settings that are its own. One that no kind takes is refused."""
    kinds = names_in("feedback", feedback, FEEDBACKS)
    if slack is not None and SPARSE not in kinds:
        raise InputError("slack means nothing under full feedback; leave it out, or ask for sparse feedback")
    for name, given in {"rule": rule, "threshold": threshold, "lists": lists}.items():
        if given is not None and FULL not in kinds:
            raise InputError(f"{name} means nothing under sparse feedback; leave it out")
    slacks = numbers_in("slack", DEFAULT_SLACK if slack is None else slack, limits.MIN_SLACK, limits.MAX_SLACK)
    combinations = combinations_of(
        values_in("rule", "sed" if rule is None else rule, _rule_of),
        names_in("threshold", "fixed" if threshold is None else threshold, THRESHOLDS),
        names_in("lists", "levels" if lists is None else lists, LISTS),
    )
    schemes = {
        FULL: [_full_feedback(*settings) for settings in combinations],
        SPARSE: [Scheme(NO_RULE, feedback=SPARSE, slack=each) for each in slacks],
    }
    return [scheme for kind in kinds for scheme in schemes[kind]]


def points_of(
    channels: Sequence[Channel],
    design_p: Values[float] | None,
    epsilon: Values[float],
    schemes: Sequence[Scheme],
    k: Values[int],
) -> dict[Point, Channel]:
    """Every combination once, with k changing fastest."""
    if not channels:
        raise InputError("the noise needs at least one value")
    combinations = combinations_of(
        channels,
        [None] if design_p is None else numbers_in("the design p", design_p, 0, 1),
        numbers_in("epsilon", epsilon, limits.MIN_EPSILON, limits.MAX_EPSILON),
        schemes,
        wholes_in("k", k, 1, limits.MAX_K),
    )
    return {_point(channel, *settings): channel for channel, *settings in combinations}


def _rule_of(given: object) -> str | PackedFunction:
    if callable(given) or (isinstance(given, str) and ":" in given):
        return pack(given)
    try:
        return limits.parse_choice("rule", given, RULES)
    except InputError as error:
        raise InputError(f"{error}; a rule of your own is given as MODULE:FUNCTION") from None


def _full_feedback(rule: str | PackedFunction, threshold: str, lists: str) -> Scheme:
    if isinstance(rule, PackedFunction):
        return Scheme(rule.label, threshold, lists, own_rule=rule)
    return Scheme(rule, threshold, INTERVALS if rule == HORSTEIN else lists)


def _point(channel: Channel, design_p: float | None, epsilon: float, scheme: Scheme, k: int) -> Point:
    if design_p is None:
        if (design_p := channel.p) is None:
            raise InputError("the mean flip rate of this noise is not known beforehand, so give a design p")
        if not limits.MIN_DESIGN_P <= design_p <= limits.MAX_DESIGN_P:
            raise InputError(
                f"a code can be designed for p from {limits.MIN_DESIGN_P:g} to {limits.MAX_DESIGN_P:g}; "
                f"to try a channel with p = {design_p:g}, give a design p as well"
            )
    return Point(
        k, channel.p or 0.0, design_p, epsilon, channel=channel.name, snr_db=channel.snr_db, **scheme._asdict()
    )
