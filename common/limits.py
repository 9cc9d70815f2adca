"""State the limits on what users may ask for, and check values against them.

Each check takes the `name` by which its message calls the value, and raises `InputError` if the value will not do.
"""

import os
from collections.abc import Collection
from numbers import Integral, Real

from common.errors import InputError

MAX_K = 1000  # A frame has at most this many bits. A count of its 2**k messages still fits in a float.
MIN_DESIGN_P, MAX_DESIGN_P = 1e-6, 0.45
MIN_EPSILON, MAX_EPSILON = 1e-30, 0.25
MIN_SLACK, MAX_SLACK = 0.01, 100.0
MAX_LANES = 16384  # At most so many frames are in flight, which bounds the memory and the size of a packet.
MAX_WINDOW = 64  # At most so many rounds are under way at once, which bounds the sockets' queues.
MAX_SEED = 2**63 - 1  # A seed fits in a signed integer of 64 bits, as NumPy and pandas hold it.
MAX_COUNT = 2**53  # Readers of JSON hold counts of symbols, frames or bytes exactly up to here.
MIN_TIMEOUT, MAX_SECONDS = 0.01, 1e9


def check_number(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float, if it is a number from `low` to `high`. NaN is not, and neither is a bool."""
    if type(value) is float and low <= value <= high:  # A log has too many values for the slow test of `Real`.
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or value < low or not value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {_shown(value)}")
    return float(value)


def check_whole(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, if it is whole and from `low` to `high`. An exact float such as 1e3 will do."""
    if isinstance(value, Real) and not isinstance(value, Integral) and -MAX_COUNT <= float(value) <= MAX_COUNT:
        value = int(float(value)) if float(value).is_integer() else value
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {_shown(value)}")
    return int(value)


def check_probability(name: str, value: object) -> float:
    """Return `value` as a float, if it is a number from 0 to 1."""
    return check_number(name, value, 0, 1)


def check_timeout(value: object) -> None:
    """Check a timeout in seconds. None stands for no timeout."""
    if value is not None:
        check_number("the timeout", value, MIN_TIMEOUT, MAX_SECONDS)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Check that `value` is exactly one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {_shown(value)}")


def parse_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return the one of `choices` that a person has typed, in any letter case and with any spaces around it."""
    choice = value.strip().lower() if isinstance(value, str) else value
    check_choice(name, choice if isinstance(choice, str) and choice in choices else value, choices)
    return str(choice)


def seed_or_new(seed: int | None) -> int:
    """Return the given seed, checked, or for None a random one that is short enough to type again."""
    return int.from_bytes(os.urandom(4)) if seed is None else check_whole("the seed", seed, 0, MAX_SEED)


def clamp_design_p(p: float) -> float:
    """Return the flip probability nearest to `p` that a code can be designed for."""
    return min(max(p, MIN_DESIGN_P), MAX_DESIGN_P)


def _shown(value: object) -> str:
    """Describe a refused value briefly, since it may come from a peer and be of any size."""
    return f"a {type(value).__name__}" if isinstance(value, list | dict | tuple) else repr(value)[:40]
