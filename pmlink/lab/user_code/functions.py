"""Find a user's function by its name, pack it for workers, and tell what went wrong in it."""

import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache, reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from common.errors import InputError
from pmlink.lab.user_code.fingerprint import Fingerprint, is_library


class PackedFunction(NamedTuple):
    label: str  # its name and its fingerprint
    pickled: bytes
    path: tuple[str, ...]  # for what it imports as it runs


def find_function(reference: str) -> Callable[..., Any]:
    """MODULE:FUNCTION, where the module lies in the working folder or is installed, or FILE.py:FUNCTION."""
    place, _, name = reference.rpartition(":")
    file = Path(place if place.endswith(".py") else f"{place}.py")
    try:
        if place.endswith(".py") or file.is_file():
            # Not imported, since its name may be taken: by pmlink's common, say.
            _extend_path((str(file.absolute().parent),))
            module = ModuleType(file.stem if file.stem not in sys.modules else f"own_{file.stem}")
            module.__file__ = str(file.absolute())
            with ExitStack() as loading:
                sys.modules[module.__name__] = module  # dataclasses look for it there
                loading.callback(sys.modules.pop, module.__name__)
                exec(compile(file.read_bytes(), file, "exec"), vars(module))
        else:
            _extend_path((str(Path.cwd()),))
            module = import_module(place)
        function: object = reduce(getattr, name.split("."), module)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {reference}: {failure(error)}") from None
    if not callable(function):
        raise InputError(f"{reference} is not a function")
    return function


def pack(function: Callable[..., Any]) -> PackedFunction:
    """By value: a worker may lack the user's modules, or find them edited since they were imported here."""
    fingerprint = Fingerprint(function)
    with ExitStack() as registered:
        for module in fingerprint.modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return PackedFunction(fingerprint.label, cloudpickle.dumps(function), tuple(sys.path))
        except Exception as error:
            raise InputError(f"{name_of(fingerprint.label)} cannot be sent to the workers: {error}") from None


@lru_cache(maxsize=16)
def unpack(packed: PackedFunction) -> Callable[..., Any]:
    _extend_path(packed.path)
    try:
        function: Callable[..., Any] = pickle.loads(packed.pickled)
    except Exception as error:
        raise InputError(f"a worker cannot load {name_of(packed.label)}: {failure(error)}") from None
    return function


def name_of(label: str) -> str:
    return label.partition("@")[0]


def failure(error: BaseException) -> str:
    """An exception in one line, with the innermost place in the user's own code."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not (frame.filename.startswith(("<frozen", str(Path(__file__).parents[1]))) or is_library(frame.filename))
    ]
    place = f" (in {frames[-1].name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error)[:200]}{place}"


def _extend_path(folders: tuple[str, ...]) -> None:
    sys.path += [folder for folder in folders if folder not in sys.path]  # last, where they hide nothing
