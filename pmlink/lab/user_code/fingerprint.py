"""A digest of all that a function's answers depend on, so that results of a changed one stay apart.

It covers the code, and what the code refers to: defaults, closures, globals, and the user's other functions,
classes and modules. A library's code counts by its name. Comments, line numbers and file names do not count.
"""

import copyreg
import dis
import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

LABEL = re.compile(r"[a-z][a-z0-9_.-]*@[0-9a-f]{12}")

_OURS = ("common", "channel", "pmlink")
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def is_library(file: str) -> bool:
    path = Path(file)
    return path.is_relative_to(_STANDARD_LIBRARY) or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def label(name: str, digest: str) -> str:
    """For a results file: plain lower-case text that starts with a letter, so no spreadsheet reads more into it.

    >>> label("=My rule()", "0123456789abcdef")
    'my_rule@0123456789ab'
    """
    plain = re.sub(r"[^a-z0-9_.-]+", "_", name.lower())[:60].strip("_.-")
    return f"{plain if plain[:1].isalpha() else 'own' + plain}@{digest[:12]}"


class Fingerprint:
    def __init__(self, function: Callable[..., object]) -> None:
        inner = function.func if isinstance(function, partial) else function
        self._package = str(getattr(inner, "__module__", "")).partition(".")[0]  # the user's, even if installed
        self._digests: dict[int, tuple[object, bytes]] = {}  # the object is kept, so that its id stays its own
        self.modules: set[ModuleType] = set()  # those of the user's that it uses
        self.label = label(getattr(inner, "__name__", type(inner).__name__), self._digest(function).hex())

    def _digest(self, value: object) -> bytes:
        if value is None or value is ... or type(value) in (bool, int, float, complex, str, bytes):
            text = value if isinstance(value, bytes) else (hex(value) if type(value) is int else ascii(value)).encode()
            return sha256(type(value).__name__.encode() + text).digest()
        if id(value) not in self._digests:
            self._digests[id(value)] = value, b"itself"
            try:
                parts = [type(value).__name__, *self._parts(value)]
                self._digests[id(value)] = value, sha256(b"".join(map(self._digest, parts))).digest()
            except Exception:  # what cannot be looked into may have changed
                self._digests[id(value)] = value, os.urandom(32)
        return self._digests[id(value)][1]

    def _parts(self, value: Any) -> list[object]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return [*sorted(map(self._digest, value))]
        if isinstance(value, CodeType):
            signature = (value.co_varnames, value.co_argcount, value.co_kwonlyargcount)
            return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, signature]
        if isinstance(value, FunctionType):
            held = [cell.cell_contents for cell in value.__closure__ or ()], value.__defaults__, value.__kwdefaults__
            if not self._is_users(value.__module__):
                return [value.__module__, value.__qualname__, *held]
            return [value.__code__, *held, vars(value), *_used_by(value.__code__, value.__globals__)]
        if isinstance(value, ModuleType):
            return _members(vars(value)) if self._is_users(value.__name__) else [value.__name__]
        if isinstance(value, type):
            if self._is_users(value.__module__):
                return [value.__bases__, *_members(vars(value))]
            return [value.__module__, value.__qualname__]
        if isinstance(value, property | cached_property):
            return [value.fget if isinstance(value, property) else value.func]
        if not self._is_users(type(value).__module__) and hasattr(value, "__wrapped__"):  # cached, or compiled
            return [value.__wrapped__]
        reduce = copyreg.dispatch_table.get(type(value))
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)  # what pickle would keep of it
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]

    def _is_users(self, name: str) -> bool:
        module, package = sys.modules.get(name), str(name).partition(".")[0]
        if module is None or name == "__main__":
            return True
        if package in _OURS or not (file := getattr(module, "__file__", None)):
            return False
        if package != self._package and is_library(file):
            return False
        self.modules.add(module)
        return True


def _members(namespace: Mapping[str, object]) -> list[object]:
    """Without Python's own bookkeeping."""
    bookkeeping = ("__", "_abc_")
    return [item for item in namespace.items() if not item[0].startswith(bookkeeping) or type(item[1]) is FunctionType]


def _used_by(code: CodeType, names: Mapping[str, object]) -> Iterator[object]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield names.get(instruction.argval)
        elif instruction.opname == "IMPORT_NAME":
            with suppress(ImportError, ValueError):
                yield import_module(instruction.argval)
        elif isinstance(instruction.argval, CodeType):
            yield from _used_by(instruction.argval, names)
