"""Keep a command's side files, such as its log, off its input, its output and each other."""

import contextlib
import os
from collections.abc import Mapping

from common.errors import InputError
from common.files.writing import STANDARD_OUTPUT, own_descriptor
from common.settings import File, Settings, SideFile, flag_name

_SIDE_FILES = ("log", "capture", "save_noise")


def check_apart(*all_settings: Settings, input: object = None) -> None:
    """Refuse a side file that is also another of the command's files.

    Args:
        all_settings: The settings of each process that the command runs.
        input: What the command sends. A value that names no file, such as None or bytes, is passed over.

    Raises:
        InputError: Two of the names lead to the same file.
    """
    files = {
        name: (flag, getattr(settings, name))
        for settings in all_settings
        for name, flag, _ in settings.flags()
        if isinstance(flag, File)
    }
    for name, (flag, file) in files.items():
        others = {"input": input} | {its.label or key: value for key, (its, value) in files.items() if key != name}
        for role, other in others.items():
            if isinstance(flag, SideFile) and (role, other) != ("input", "-") and _is_same_file(file, other):
                raise InputError(f"{flag_name(name)} names the same file as the {role}, {other}; choose another name")


def check_json_alone(given: Mapping[str, object], as_json: bool) -> None:
    """Refuse, with an `InputError`, to mix the JSON result with the lines of a log on standard output."""
    if as_json and _is_standard_output(given.get("log")):
        raise InputError("--json and --log cannot share standard output; give the log a file")


def side_file_takes_stdout(given: Mapping[str, object]) -> bool:
    """Tell whether one of the given flags sends a side file to standard output, where text would then spoil it."""
    return any(_is_standard_output(given.get(name)) for name in _SIDE_FILES)


def _is_standard_output(name: object) -> bool:
    return isinstance(name, str) and own_descriptor(name) == STANDARD_OUTPUT


def _is_same_file(first: object, second: object) -> bool:
    if not isinstance(first, str | os.PathLike) or not isinstance(second, str | os.PathLike):
        return False
    if os.fspath(first) == os.devnull:  # Nothing is kept there, so nothing can be spoilt.
        return False
    if own_descriptor(first) is not None and own_descriptor(first) == own_descriptor(second):
        return True
    with contextlib.suppress(OSError):  # One of them is not there yet.
        return os.path.samefile(first, second) and os.path.isfile(first)  # noqa: PTH113, PTH121
    return os.path.realpath(first) == os.path.realpath(second)
