"""Keep a command's side files off its input, its output and each other."""

import contextlib
import os
from collections.abc import Mapping

from common.errors import InputError
from common.files.writing import own_descriptor
from common.settings import File, Settings, SideFile, flag_name


def check_apart(*all_settings: Settings, input: object = None) -> None:
    """Values that name no file, such as None, are passed over."""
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
    if as_json and isinstance(log := given.get("log"), str) and own_descriptor(log) == 1:
        raise InputError("--json and --log cannot share standard output; give the log a file")


def _is_same_file(first: object, second: object) -> bool:
    if not isinstance(first, str | os.PathLike) or not isinstance(second, str | os.PathLike):
        return False
    if own_descriptor(first) is not None and own_descriptor(first) == own_descriptor(second):
        return True
    with contextlib.suppress(OSError):  # one of them is not there yet
        return os.path.samefile(first, second) and os.path.isfile(first)  # noqa: PTH113, PTH121
    return os.path.realpath(first) == os.path.realpath(second)
