"""Keep a command's side files off its input and its output."""

import contextlib
import os

from common.errors import InputError


def check_apart(side_flag: str, side_file: object, **others: object) -> None:
    """Values that name no file, such as None or "-", are passed over."""
    for role, other in others.items():
        if _is_same_file(side_file, other):
            raise InputError(f"{side_flag} names the same file as the {role}, {other}; choose another name")


def _is_same_file(first: object, second: object) -> bool:
    if not isinstance(first, str | os.PathLike) or not isinstance(second, str | os.PathLike) or second == "-":
        return False
    with contextlib.suppress(OSError):  # one of them is not there yet
        return os.path.samefile(first, second) and os.path.isfile(first)  # noqa: PTH113, PTH121
    return os.path.realpath(first) == os.path.realpath(second)
