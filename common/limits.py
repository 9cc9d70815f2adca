"""The stated limits on what users may ask for, and the checks that hold them."""

import os
from collections.abc import Collection
from numbers import Integral, Real

from common.errors import InputError

MAX_K = 1000
MIN_DESIGN_P, MAX_DESIGN_P = 1e-6, 0.45
MIN_EPSILON, MAX_EPSILON = 1e-30, 0.25
MIN_SLACK, MAX_SLACK = 0.01, 100.0
MAX_LANES = 16384
MAX_WINDOW = 64
MAX_SEED = 2**63 - 1
MAX_COUNT = 2**53  # of symbols, frames or bytes: JSON readers hold these exactly
MIN_TIMEOUT, MAX_SECONDS = 0.01, 1e9


def check_number(name: str, value: object, low: float, high: float) -> float:
    """`value` as a float, if it lies in [low, high]. NaN does not."""
    if type(value) is float and low <= value <= high:  # a log has too many values for the slow test of `Real`
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or value < low or not value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {_shown(value)}")
    return float(value)


def check_whole(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int. A float like 1e3 will do, as long as floats are exact."""
    if isinstance(value, Real) and not isinstance(value, Integral) and -MAX_COUNT <= float(value) <= MAX_COUNT:
        value = int(float(value)) if float(value).is_integer() else value
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {_shown(value)}")
    return int(value)


def check_probability(name: str, value: object) -> float:
    return check_number(name, value, 0, 1)


def check_timeout(value: object) -> None:
    if value is not None:
        check_number("the timeout", value, MIN_TIMEOUT, MAX_SECONDS)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {_shown(value)}")


def parse_choice(name: str, value: object, choices: Collection[str]) -> str:
    """As a person types it: in any letter case."""
    choice = value.strip().lower() if isinstance(value, str) else value
    check_choice(name, choice if isinstance(choice, str) and choice in choices else value, choices)
    return str(choice)


def seed_or_new(seed: int | None) -> int:
    return int.from_bytes(os.urandom(4)) if seed is None else check_whole("the seed", seed, 0, MAX_SEED)


def clamp_design_p(p: float) -> float:
    return min(max(p, MIN_DESIGN_P), MAX_DESIGN_P)


def _shown(value: object) -> str:
    return f"a {type(value).__name__}" if isinstance(value, list | dict | tuple) else repr(value)[:40]
