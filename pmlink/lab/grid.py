"""Turn what the user asks for into the points of a sweep."""

from collections.abc import Sequence
from typing import Any

from common import limits
from common.errors import InputError
from pmlink.lab.point import HORSTEIN, INTERVALS, LISTS, RULES, THRESHOLDS, Point
from pmlink.lab.values import Values, combinations_of, names_in, numbers_in, wholes_in


def points_of(
    k: Values[int],
    p: Values[float],
    design_p: Values[float] | None,
    epsilon: Values[float],
    rule: Values[str],
    threshold: Values[str],
    lists: Values[str],
) -> list[Point]:
    """Every combination once, with k changing fastest."""
    axes: list[Sequence[Any]] = [
        numbers_in("p", p, 0, 1),
        [None] if design_p is None else numbers_in("the design p", design_p, 0, 1),
        numbers_in("epsilon", epsilon, limits.MIN_EPSILON, limits.MAX_EPSILON),
        names_in("rule", rule, RULES),
        names_in("threshold", threshold, THRESHOLDS),
        names_in("lists", lists, LISTS),
        wholes_in("k", k, 1, limits.MAX_K),
    ]
    return list(dict.fromkeys(_point(*settings) for settings in combinations_of(*axes)))


def _point(p: float, design_p: float | None, epsilon: float, rule: str, threshold: str, lists: str, k: int) -> Point:
    if design_p is None and not limits.MIN_DESIGN_P <= p <= limits.MAX_DESIGN_P:
        raise InputError(
            f"a code can be designed for p from {limits.MIN_DESIGN_P:g} to {limits.MAX_DESIGN_P:g}; "
            f"to try a channel with p = {p:g}, give a design p as well"
        )
    its_lists = INTERVALS if rule == HORSTEIN else lists
    return Point(k, p, p if design_p is None else design_p, epsilon, rule, threshold, its_lists)
