"""All the bounds for one message size, or for one blocklength."""

from typing import NamedTuple, overload

from common import limits
from common.errors import InputError
from common.information import capacity
from pmlink.lab.theory.full_feedback import converse_blocklength, sed_bound_blocklength
from pmlink.lab.theory.no_feedback import converse_bits, normal_approximation_bits
from pmlink.lab.theory.stop_feedback import vlf_blocklength

MAX_N = 1_000_000


class FeedbackBounds(NamedTuple):
    """Mean blocklengths for k bits."""

    k: int
    p: float
    epsilon: float
    capacity: float
    vlf_blocklength: float  # stop feedback needs no more
    sed_bound_blocklength: float  # the SED encoder needs no more
    converse_blocklength: float  # no code needs less


class FixedLengthBounds(NamedTuple):
    """Bits in n symbols, with no feedback."""

    n: int
    p: float
    epsilon: float
    capacity: float
    normal_approximation_bits: float  # about what the best code carries
    converse_bits: float  # no code carries more


@overload
def bounds(*, k: int, p: float = ..., epsilon: float = ...) -> FeedbackBounds: ...
@overload
def bounds(*, n: int, p: float = ..., epsilon: float = ...) -> FixedLengthBounds: ...
@overload
def bounds(*, k: int | None, n: int | None, p: float, epsilon: float) -> FeedbackBounds | FixedLengthBounds: ...
def bounds(
    *, k: int | None = None, n: int | None = None, p: float = 0.05, epsilon: float = 1e-3
) -> FeedbackBounds | FixedLengthBounds:
    """The known bounds: for k bits with feedback, or for n symbols without.

    >>> round(bounds(k=90, p=0.11).vlf_blocklength, 2)
    199.97
    """
    if (k is None) == (n is None):
        raise InputError("give either k, the bits sent with feedback, or n, the symbols sent without")
    p = limits.check_number("p", p, limits.MIN_DESIGN_P, limits.MAX_DESIGN_P)
    epsilon = limits.check_number("epsilon", epsilon, limits.MIN_EPSILON, limits.MAX_EPSILON)
    if n is not None:
        at = (limits.check_whole("n", n, 1, MAX_N), p, epsilon)
        return FixedLengthBounds(*at, capacity(p), normal_approximation_bits(*at), converse_bits(*at))
    at = (limits.check_whole("k", k, 1, limits.MAX_K), p, epsilon)
    blocklengths = (vlf_blocklength(*at), sed_bound_blocklength(*at), converse_blocklength(*at))
    return FeedbackBounds(*at, capacity(p), *blocklengths)
