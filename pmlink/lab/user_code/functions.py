"""Pack a user's function for the workers, and unpack it there."""

import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from functools import lru_cache
from importlib.util import MAGIC_NUMBER
from itertools import islice
from types import ModuleType
from typing import Any, NamedTuple

from common.errors import InputError, PmlinkError
from pmlink.lab.user_code.failures import failure
from pmlink.lab.user_code.fingerprint import name_of, take_fingerprint
from pmlink.lab.user_code.imports import extend_path, passing_imports, take_users_modules
from pmlink.lab.user_code.loading import find_function
from pmlink.lab.user_code.pickling import pickle_by_value

_MOST_KEPT_UNPACKED = 16  # A sweep has a few rules, but a Dask worker lives through many sweeps.
_sys_modules_lock = threading.RLock()  # A Dask worker's threads may run rules whose modules have the same name.


class Python(NamedTuple):
    """A version of Python, as far as its bytecode goes."""

    name: str
    magic_number: bytes


THIS_PYTHON = Python(f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}", MAGIC_NUMBER)


class PackedFunction(NamedTuple):
    """A user's function as it travels to a worker."""

    label: str  # This is the function's name and its digest.
    pickled: bytes
    path: tuple[str, ...]  # The function may import libraries from these folders as it runs.
    python: Python  # The pickle holds this Python's bytecode, which would crash any other.
    is_in_doubt: bool  # The function may import modules of the user's that are not in the pickle.


def pack(function: Callable[..., Any] | str) -> PackedFunction:
    """Digest a function and pickle it, as it and the modules that it uses are now.

    Args:
        function: The function, or its place as MODULE:FUNCTION or FILE.py:FUNCTION.

    Raises:
        InputError: The function cannot be found, or uses something that cannot be pickled.
    """
    with _sys_modules_lock, passing_imports():
        function = find_function(function) if isinstance(function, str) else function
        fingerprint = take_fingerprint(function)
        try:
            pickled = pickle_by_value(function, fingerprint)
        except Exception as error:
            raise InputError(f"{name_of(fingerprint.label)} cannot be sent to the workers: {error}") from None
        return PackedFunction(
            label=fingerprint.label,
            pickled=pickled,
            path=tuple(sys.path),
            python=THIS_PYTHON,
            is_in_doubt=fingerprint.doubt is not None,
        )


@lru_cache(maxsize=_MOST_KEPT_UNPACKED)
def unpack(packed: PackedFunction) -> Callable[..., Any]:
    """Return the function, on a worker.

    Raises:
        PmlinkError: This is another version of Python than the one that packed the function.
        InputError: The function needs something that this worker lacks.
    """
    if packed.python != THIS_PYTHON:
        raise PmlinkError(
            f"a worker runs {THIS_PYTHON.name}, and cannot run {name_of(packed.label)} as compiled by "
            f"{packed.python.name}; for a rule of your own, start every worker with the same Python as the sweep"
        )
    extend_path(packed.path)
    try:
        function: Callable[..., Any]
        function, modules = pickle.loads(packed.pickled)
    except Exception as error:
        raise InputError(f"a worker cannot load {name_of(packed.label)}: {failure(error)}") from None
    return _WithOwnModules(function, modules) if modules or packed.is_in_doubt else function


class _WithOwnModules:
    """Calls a rule so that the imports inside it find the modules that came with it, and not the worker's.

    Any other module of the user's that the rule imports becomes its own too, so that the next sweep reads it afresh.
    """

    def __init__(self, rule: Callable[..., Any], modules: dict[str, ModuleType]) -> None:
        self._rule, self._modules = rule, modules

    def __call__(self, groups: list[Any]) -> Any:
        most_counts = len(groups) + 1  # One more shows that an answer is too long, and it may be endless.
        with _sys_modules_lock:
            shadowed = {name: sys.modules[name] for name in self._modules if name in sys.modules}
            sys.modules.update(self._modules)
            count = len(sys.modules)
            try:
                answer = self._rule(groups)
                # A generator's body, with its imports, would otherwise run after the modules have gone.
                return list(islice(answer, most_counts)) if isinstance(answer, Iterator) else answer
            finally:
                if len(sys.modules) > count:
                    self._modules |= take_users_modules(list(sys.modules)[count:])
                for name in self._modules:
                    sys.modules.pop(name, None)
                sys.modules.update(shadowed)
