"""Pickle a user's function by value, with those of the user's modules that it uses.

A worker must run exactly what was digested. It may lack the user's files, or find them edited since.
"""

import functools
import io
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from pmlink.lab.user_code.fingerprint import Fingerprint
from pmlink.lab.user_code.ownership import is_extension
from pmlink.lab.user_code.survey import CachedFunction, Survey, is_single_dispatch

_TIED_TO_THIS_PROCESS = ("__builtins__", "__loader__", "__spec__", "__path__")


def pickle_by_value(function: Callable[..., Any], fingerprint: Fingerprint) -> bytes:
    """Pickle a pair: the function, and the modules that imports inside it need, by name.

    Raises:
        Exception: Whatever pickle raises for something that the function uses.
    """
    survey = fingerprint.survey
    pair = function, {name: module for name, module in survey.imported.items() if not is_extension(module)}
    with ExitStack() as registered:
        for module in survey.modules:
            is_imported = sys.modules.get(module.__name__) is module and not is_extension(module)
            if is_imported and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
        with suppress(Exception):
            return _Pickler(survey, is_wanted=lambda _: True).dumps(pair)
        try:  # A module may hold a lock or an open file that the function never touches.
            return _Pickler(survey, is_wanted=fingerprint.reach.includes).dumps(pair)
        except Exception:
            if not fingerprint.doubt:
                raise
        # The label promises nothing, so the worker may as well run the function's imports itself.
        return _Pickler(survey, is_wanted=fingerprint.reach.includes).dumps((function, {}))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds to cloudpickle the decorators of `functools`, and modules that import each other."""

    def __init__(self, survey: Survey, is_wanted: Callable[[str], bool]) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self._survey, self._is_wanted = survey, is_wanted

    def dumps(self, value: object) -> bytes:
        self.dump(value)
        return self._file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and not is_extension(value) and self._survey.is_users(value):
            # The members come after the module itself, so that one of them may lead back to it.
            return ModuleType, (value.__name__,), self._members_of(value)
        if isinstance(value, CachedFunction) and self._is_users_function(value.__wrapped__):  # type: ignore[attr-defined]
            return _cached, (value.__wrapped__, value.cache_parameters())  # type: ignore[attr-defined]
        if isinstance(value, functools.cached_property):  # Before Python 3.12 it holds a lock.
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if is_single_dispatch(value) and self._is_users_function(value):
            return functools.singledispatch, (value.__wrapped__,), dict(value.registry), None, None, _register_all
        if self._is_users_function(value) and hasattr(value, "__annotate__"):
            return self._reduce_without_annotations(value)
        return super().reducer_override(value)

    def _is_users_function(self, value: object) -> bool:
        return isinstance(value, FunctionType) and self._survey.is_users(value)

    def _members_of(self, module: ModuleType) -> dict[str, object]:
        members = {
            name: value
            for name, value in vars(module).items()
            if name not in _TIED_TO_THIS_PROCESS and (name == "__package__" or self._is_wanted(name))
        }
        return members | ({"__path__": list(module.__path__)} if "__path__" in vars(module) else {})

    def _reduce_without_annotations(self, function: Any) -> Any:
        """Reduce a function for pickling, and leave out its annotations if they cannot be evaluated.

        From Python 3.14 on, an annotation may name what only a type checker imports, and cloudpickle evaluates it.
        """
        with suppress(NameError):
            return super().reducer_override(function)
        annotate, function.__annotations__ = function.__annotate__, {}
        try:
            return super().reducer_override(function)
        finally:
            function.__annotate__ = annotate


def _cached(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Callable[..., Any]:
    cached: Callable[..., Any] = functools.lru_cache(**parameters)(function)
    return cached


def _register_all(dispatcher: Any, registry: Mapping[type, Callable[..., Any]]) -> None:
    for kind, function in registry.items():
        dispatcher.register(kind, function)
