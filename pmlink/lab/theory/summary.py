"""Gather all the bounds for one message size, or for one blocklength."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, overload

from common import limits
from common.errors import InputError
from common.information import capacity
from pmlink.lab.theory.full_feedback import converse_blocklength, sed_bound_blocklength
from pmlink.lab.theory.no_feedback import converse_bits, normal_approximation_bits
from pmlink.lab.theory.stop_feedback import vlf_blocklength
from pmlink.lab.values import Values, combinations_of, numbers_in, wholes_in

MAX_N = 1_000_000


class FeedbackBounds(NamedTuple):
    """These are bounds on the mean blocklength that k bits need, with feedback."""

    k: int
    p: float
    epsilon: float
    capacity: float
    vlf_blocklength: float  # Stop feedback needs no more.
    sed_bound_blocklength: float  # The SED encoder needs no more.
    converse_blocklength: float  # No code needs less.


class FixedLengthBounds(NamedTuple):
    """These are bounds on the bits that n symbols carry, with no feedback."""

    n: int
    p: float
    epsilon: float
    capacity: float
    normal_approximation_bits: float  # The best code carries about this many.
    converse_bits: float  # No code carries more.


@overload
def bounds(*, k: int, p: float = ..., epsilon: float = ...) -> FeedbackBounds: ...
@overload
def bounds(*, n: int, p: float = ..., epsilon: float = ...) -> FixedLengthBounds: ...
@overload
def bounds(*, k: int | None, n: int | None, p: float, epsilon: float) -> FeedbackBounds | FixedLengthBounds: ...
@overload
def bounds(
    *, k: Values[int] | None = ..., n: Values[int] | None = ..., p: Values[float] = ..., epsilon: Values[float] = ...
) -> Any: ...
def bounds(
    *,
    k: Values[int] | None = None,
    n: Values[int] | None = None,
    p: Values[float] = 0.05,
    epsilon: Values[float] = 1e-3,
) -> FeedbackBounds | FixedLengthBounds | list[FeedbackBounds | FixedLengthBounds]:
    """Return the known bounds of the binary symmetric channel: for k bits with feedback, or for n symbols without.

    A setting is one value, several, or text such as "1:40". The bounds do not hold for soft decisions.

    >>> round(bounds(k=90, p=0.11).vlf_blocklength, 2)
    199.97

    Args:
        k: The bits to send with feedback, from 1 to 1000. Give either this or `n`.
        n: The symbols in a block without feedback, up to a million.
        p: The flip probability, from 1e-6 to 0.45.
        epsilon: The highest probability that a frame is wrong.

    Returns:
        `FeedbackBounds` for `k`, or `FixedLengthBounds` for `n`. Where a setting is a list, or text with several
        values, it is a list of those with one for each combination.

    Raises:
        InputError: Both or neither of `k` and `n` are given, or a value is out of range.
    """
    found = list(each_bounds(k, n, p, epsilon))
    listed = any(isinstance(given, Iterable) and not isinstance(given, str) for given in (k, n, p, epsilon))
    return found if listed or len(found) > 1 else found[0]


def each_bounds(k: object, n: object, p: object, epsilon: object) -> Iterator[FeedbackBounds | FixedLengthBounds]:
    """Yield the bounds of each combination as soon as they are worked out. The arguments are those of `bounds`."""
    if (k is None) == (n is None):
        raise InputError("give either k, the bits sent with feedback, or n, the symbols sent without")
    ps = numbers_in("p", p, limits.MIN_DESIGN_P, limits.MAX_DESIGN_P)
    epsilons = numbers_in("epsilon", epsilon, limits.MIN_EPSILON, limits.MAX_EPSILON)
    sizes = wholes_in("n", n, 1, MAX_N) if k is None else wholes_in("k", k, 1, limits.MAX_K)
    for its_p, its_epsilon, size in combinations_of(ps, epsilons, sizes):
        at = (size, its_p, its_epsilon)
        if k is None:
            yield FixedLengthBounds(*at, capacity(its_p), normal_approximation_bits(*at), converse_bits(*at))
        else:
            blocklengths = (vlf_blocklength(*at), sed_bound_blocklength(*at), converse_blocklength(*at))
            yield FeedbackBounds(*at, capacity(its_p), *blocklengths)
