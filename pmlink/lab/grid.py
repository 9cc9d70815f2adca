"""Turn what the user asks for into the points of a sweep."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from common import limits
from common.code.parameters import DEFAULT_SLACK
from common.errors import InputError
from pmlink.lab.channels import Channel, check_reliabilities
from pmlink.lab.decisions import DECISIONS
from pmlink.lab.frames.own_rule import OwnRule
from pmlink.lab.point import HORSTEIN, INTERVALS, LISTS, RULES, THRESHOLDS, Point
from pmlink.lab.schemes import FEEDBACKS, IDLE_VALUES, SCHEMES, Scheme
from pmlink.lab.user_code.functions import PackedFunction, pack
from pmlink.lab.values import Values, combinations_of, names_in, numbers_in, values_in, wholes_in

Rules: TypeAlias = str | OwnRule | Iterable[str | OwnRule]


class Variant(NamedTuple):
    """A scheme with one value for each of its settings. A rule of the user's own is a packed function."""

    scheme: Scheme
    rule: str | PackedFunction
    threshold: str
    lists: str
    slack: float | None


def schemes_of(*, decisions: Values[str], feedback: Values[str] | None) -> list[Scheme]:
    """Return the schemes that are asked for. Decisions that have none of the kinds of feedback get their default.

    Raises:
        InputError: A value is unknown, or a kind of feedback goes with none of the decisions.
    """
    feedbacks = [] if feedback is None else names_in("feedback", feedback, FEEDBACKS)
    chosen: list[Scheme] = []
    for name in names_in("decisions", decisions, DECISIONS):
        offered = [scheme for scheme in SCHEMES.values() if scheme.decisions.name == name]
        chosen += [scheme for kind in feedbacks for scheme in offered if scheme.feedback == kind] or offered[:1]
    for kind in feedbacks:
        if all(scheme.feedback != kind for scheme in chosen):
            raise InputError(f"{chosen[0].title} need {chosen[0].feedback} feedback; leave out feedback {kind}")
    return chosen


def points_of(
    channels: Sequence[Channel],
    schemes: Sequence[Scheme],
    *,
    k: Values[int],
    epsilon: Values[float],
    design_p: Values[float] | None,
    slack: Values[float] | None,
    rule: Rules | None,
    threshold: Values[str] | None,
    lists: Values[str] | None,
) -> dict[Point, Channel]:
    """Return every combination once, with k changing fastest. Each scheme takes the settings that are its own.

    Raises:
        InputError: A value is bad, no scheme takes a setting that was given, or a scheme cannot use the noise.
    """
    _refuse_idle(schemes, slack=slack, rule=rule, threshold=threshold, lists=lists, design_p=design_p)
    values: dict[str, Sequence[Any]] = {
        "rule": values_in("rule", "sed" if rule is None else rule, _rule_of),
        "threshold": names_in("threshold", "fixed" if threshold is None else threshold, THRESHOLDS),
        "lists": names_in("lists", "levels" if lists is None else lists, LISTS),
        "slack": numbers_in("slack", DEFAULT_SLACK if slack is None else slack, limits.MIN_SLACK, limits.MAX_SLACK),
    }
    variants = [variant for scheme in schemes for variant in _variants_of(scheme, values)]
    if not channels:
        raise InputError("the noise needs at least one value")
    if any(scheme.decisions.needs_reliabilities for scheme in schemes):
        for channel in channels:
            check_reliabilities(channel)
    combinations = combinations_of(
        channels,
        [None] if design_p is None else numbers_in("the design p", design_p, 0, 1),
        numbers_in("epsilon", epsilon, limits.MIN_EPSILON, limits.MAX_EPSILON),
        variants,
        wholes_in("k", k, 1, limits.MAX_K),
    )
    return {_point(channel, *settings): channel for channel, *settings in combinations}


def _refuse_idle(schemes: Sequence[Scheme], **given: object) -> None:
    """Raise `InputError` for a setting that was given, and that all of these schemes would ignore."""
    for name, value in given.items():
        if value is not None and not any(scheme.takes(name) for scheme in schemes):
            asked = " or ".join(scheme.title for scheme in schemes)
            taker = next(scheme.title for scheme in SCHEMES.values() if scheme.takes(name))
            raise InputError(f"{name.replace('_', ' ')} means nothing under {asked}; leave it out, or ask for {taker}")


def _variants_of(scheme: Scheme, values: dict[str, Sequence[Any]]) -> list[Variant]:
    own = [values[name] if scheme.takes(name) else [IDLE_VALUES[name]] for name in Variant._fields[1:]]
    return [Variant(scheme, *settings) for settings in combinations_of(*own)]


def _rule_of(given: object) -> str | PackedFunction:
    if callable(given) or (isinstance(given, str) and ":" in given):
        return pack(given)
    try:
        return limits.parse_choice("rule", given, RULES)
    except InputError as error:
        raise InputError(f"{error}; a rule of your own is given as MODULE:FUNCTION") from None


def _point(channel: Channel, design_p: float | None, epsilon: float, variant: Variant, k: int) -> Point:
    scheme, rule = variant.scheme, variant.rule
    return Point(
        k=k,
        p=channel.p or 0.0,
        design_p=_design_p_for(channel, design_p) if scheme.takes("design_p") else None,
        epsilon=epsilon,
        rule=rule.label if isinstance(rule, PackedFunction) else rule,
        threshold=variant.threshold,
        lists=INTERVALS if rule == HORSTEIN else variant.lists,
        feedback=scheme.feedback,
        slack=variant.slack,
        channel=channel.name,
        snr_db=channel.snr_db,
        decisions=scheme.decisions.name,
        own_rule=rule if isinstance(rule, PackedFunction) else None,
    )


def _design_p_for(channel: Channel, given: float | None) -> float:
    """Return the design p that was given, or else the channel's mean flip rate."""
    if given is not None:
        return given
    if channel.p is None:
        raise InputError("the mean flip rate of this noise is not known beforehand, so give a design p")
    if not limits.MIN_DESIGN_P <= channel.p <= limits.MAX_DESIGN_P:
        raise InputError(
            f"a code can be designed for p from {limits.MIN_DESIGN_P:g} to {limits.MAX_DESIGN_P:g}; "
            f"to try a channel with p = {channel.p:g}, give a design p as well"
        )
    return channel.p
