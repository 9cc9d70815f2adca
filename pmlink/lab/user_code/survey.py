"""Walk through everything that a user's function refers to, and digest it.

Each object is taken apart into the parts that decide its behaviour, and its digest is that of its parts' digests.
Results files hold these digests. So a kind of object that an earlier release covered in full must keep its parts, in
their order, and whatever is added must add no part in the cases where it does not apply.
"""

import copyreg
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, partialmethod, singledispatchmethod
from hashlib import sha256
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

from pmlink.lab.user_code.bytecode import names_in, references_in
from pmlink.lab.user_code.imports import Import
from pmlink.lab.user_code.ownership import is_extension, is_users_file, is_users_module

CachedFunction: type = type(cache(abs))
"""The type of what `functools.cache` and `functools.lru_cache` return, which has no public name."""

# Python keeps these for itself. They tell where a module or class was written, or how it is laid out.
_BOOKKEEPING = frozenset(
    f"__{name}__"
    for name in (
        *("name", "qualname", "module", "doc", "file", "cached", "path", "package", "spec", "loader", "builtins"),
        *("dict", "weakref", "slots", "annotations", "firstlineno", "static_attributes", "orig_bases", "type_params"),
    )
)
# From Python 3.14 on, a class has a function that evaluates its annotations. It holds the class's whole namespace.
_CLASS_ANNOTATORS = ("__annotate__", "__annotate_func__")
_NUMBA_OPTIONS_THAT_CHANGE_ANSWERS = ("fastmath", "error_model", "parallel")


class Survey:
    """One walk from a function through all that it refers to.

    Args:
        function: Where the walk starts.
        own_package: A package that counts as the user's even if it is installed.
        mentioned: The names that the function's code is known to mention, from an earlier walk.

    Attributes:
        digest: The digest of the function.
        parts: The parts of each object that was met, by the object's `id`.
        obstacles: Why an object could not be looked into, by the object's `id`.
        mentioned: The names that the user's code mentions.
        modules: The user's modules that were met, or whose functions or classes were.
        imported: The user's modules that an import inside a function needs, by name.
    """

    def __init__(self, function: object, own_package: str, mentioned: frozenset[str]) -> None:
        self._own_package, self._known_names = own_package, mentioned
        self._digests: dict[int, tuple[object, bytes]] = {}  # Keeping the object keeps its id from being used again.
        self.parts: dict[int, list[Any]] = {}
        self.obstacles: dict[int, str] = {}
        self.mentioned: set[str] = set()
        self.modules: set[ModuleType] = set()
        self.imported: dict[str, ModuleType] = {}
        self.digest = self._digest(function)

    def is_users(self, value: ModuleType | FunctionType | type) -> bool:
        """Tell whether a module, function or class is the user's, and if so note its module."""
        if isinstance(value, ModuleType):
            module: object = value
        elif not isinstance(module := sys.modules.get(value.__module__), ModuleType):
            return True
        assert isinstance(module, ModuleType)
        if is_users_module(module, self._own_package):
            self.modules.add(module)
            return True
        # `functools.wraps` gives the user's wrapper of a library's function the name of that library.
        return isinstance(value, FunctionType) and is_users_file(value.__code__.co_filename)

    def _digest(self, value: object) -> bytes:
        if value is None or value is ... or type(value) in (bool, int, float, complex, str, bytes):
            text = value if isinstance(value, bytes) else (hex(value) if type(value) is int else ascii(value)).encode()
            return sha256(type(value).__name__.encode() + text).digest()
        if id(value) not in self._digests:
            self._digests[id(value)] = value, b"itself"
            try:
                parts = self._parts_of(value)
                self.parts.setdefault(id(value), parts)
                digest = sha256(b"".join(map(self._digest, [type(value).__name__, *parts]))).digest()
            except Exception:  # Taking an object apart runs its own code, which may raise anything.
                self.obstacles[id(value)] = f"it uses a {type(value).__name__} object that cannot be looked into"
                digest = b"unknown"
            self._digests[id(value)] = value, digest
        return self._digests[id(value)][1]

    def _parts_of(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, set | frozenset):
            self.parts[id(value)] = list(value)
            return sorted(map(self._digest, value))
        if isinstance(value, CodeType):
            signature = (value.co_varnames, value.co_argcount, value.co_kwonlyargcount)
            return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, signature]
        if isinstance(value, FunctionType):
            return self._parts_of_function(value)
        if isinstance(value, ModuleType):
            if not self.is_users(value):
                return [value.__name__]
            self._note_machine_code(value, value)
            return self._members(vars(value))
        if isinstance(value, type):
            return self._parts_of_class(value)
        if isinstance(value, property):
            return [value.fget, *filter(None, (value.fset, value.fdel))]
        if isinstance(value, cached_property):
            return [value.func]
        if not self.is_users(type(value)) and hasattr(value, "__wrapped__"):
            return self._parts_of_wrapper(value)
        return self._parts_for_pickle(value)

    def _parts_of_function(self, function: FunctionType) -> list[Any]:
        if is_single_dispatch(function) and self.is_users(function):
            return [vars(function)["registry"]]  # The rest is a cache, which changes with each new type that is met.
        held = [_content(cell) for cell in function.__closure__ or ()], function.__defaults__, function.__kwdefaults__
        if not self.is_users(function):
            return [function.__module__, function.__qualname__, *held]
        self.mentioned |= names_in(function.__code__)
        parts = [function.__code__, *held, vars(function)]
        for reference in references_in(function.__code__):
            if isinstance(reference, Import):
                parts += self._parts_of_import(reference, function)
            else:
                parts.append(function.__globals__.get(reference))
        return parts

    def _parts_of_import(self, statement: Import, function: FunctionType) -> list[Any]:
        try:
            module = statement.run(function.__globals__, self._own_package)
        except (Exception, SystemExit):  # On a worker, or once the function has changed `sys.path`, it may succeed.
            self.obstacles[id(function)] = f"it imports {statement.name}, which cannot be imported beforehand"
            return []
        parts: list[Any] = [module]
        if self.is_users(module):
            self.imported[module.__name__] = module
            # `import a.b` gives the function the package `a`, with whatever else is in it.
            child = module
            while not statement.wanted and (package := sys.modules.get(child.__name__.rpartition(".")[0])):
                self.imported[package.__name__] = package
                if self.is_users(package) and any(each is not child for _, each in self._members(vars(package))):
                    parts.append(package)
                child = package
        return parts

    def _parts_of_class(self, kind: type) -> list[Any]:
        if not self.is_users(kind):
            return [kind.__module__, kind.__qualname__]
        self._note_machine_code(kind, sys.modules.get(kind.__module__))
        namespace = {name: value for name, value in vars(kind).items() if name not in _CLASS_ANNOTATORS}
        if "_fields" in namespace and issubclass(kind, tuple):
            namespace.pop("__new__", None)  # A named tuple's is generated from its fields, which are covered.
        return [kind.__bases__, *self._members(namespace), *filter(self.is_users, [type(kind)])]

    def _parts_of_wrapper(self, wrapper: Any) -> list[Any]:
        """Take apart what a library has made of a function: a cached, compiled or vectorized one, say."""
        if isinstance(wrapper, MethodType):
            return [wrapper.__func__, wrapper.__self__]
        inner = wrapper.__wrapped__
        is_plain = isinstance(wrapper, CachedFunction | staticmethod | classmethod)
        if is_plain or not isinstance(inner, FunctionType) or not self.is_users(inner):
            return [inner]
        if type(wrapper).__module__.startswith("numba."):
            options = getattr(wrapper, "targetoptions", {})
            return [inner, *((name, options[name]) for name in _NUMBA_OPTIONS_THAT_CHANGE_ANSWERS if options.get(name))]
        return [inner, *(item for item in vars(wrapper).items() if not item[0].startswith("_"))]

    def _parts_for_pickle(self, value: Any) -> list[Any]:
        """Return what pickle would keep of an object, which is all that a worker gets of it."""
        reduce = copyreg.dispatch_table.get(type(value))
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        if not isinstance(recipe, str):
            return [list(part) if isinstance(part, Iterator) else part for part in recipe]
        # Pickle keeps only the name of such an object.
        home = sys.modules.get(getattr(value, "__module__", None) or "")
        if isinstance(home, ModuleType) and is_users_module(home, self._own_package):
            self._note_machine_code(value, home)
        return [*recipe, type(value), getattr(value, "__dict__", None)] if self.is_users(type(value)) else [*recipe]

    def _members(self, namespace: Mapping[str, object]) -> list[tuple[str, object]]:
        """Return the members of a module or class, without those that Python has put there for itself."""
        return [(name, value) for name, value in list(namespace.items()) if self._counts(name, value)]

    def _counts(self, name: str, value: Any) -> bool:
        if not name.startswith(("__", "_abc_")) or type(value) is FunctionType:
            return True
        if isinstance(value, staticmethod | classmethod):
            return not isinstance(value.__func__, FunctionType) or self.is_users(value.__func__)
        if isinstance(value, CachedFunction | partialmethod | singledispatchmethod) or name == "__call__":
            return True
        return name in self._known_names and name not in _BOOKKEEPING

    def _note_machine_code(self, value: object, home: ModuleType | None) -> None:
        if home is not None and is_extension(home):
            self.obstacles[id(value)] = f"it uses {home.__name__}, which is machine code"


def is_single_dispatch(value: object) -> bool:
    """Tell whether `functools.singledispatch` has made this function."""
    return isinstance(value, FunctionType) and value.__code__.co_qualname == "singledispatch.<locals>.wrapper"


def _content(cell: CellType) -> object:
    with suppress(ValueError):  # The variable has not been given a value.
        return cell.cell_contents
    return CellType
