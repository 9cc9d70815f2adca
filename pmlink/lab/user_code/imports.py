"""Follow the imports in a user's function, and keep the user's modules from outliving a sweep.

Python reads a module once in each process. A notebook or a Dask worker lives through many sweeps, and the user edits
files between them. So whatever pmlink imports on the user's behalf is forgotten again, and is read afresh next time.
"""

import importlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import resolve_name
from types import ModuleType
from typing import Any, NamedTuple

from pmlink.lab.user_code.ownership import is_extension, is_users_module


class Import(NamedTuple):
    """One import statement inside a function."""

    name: str  # A relative import's name starts with its dots.
    wanted: tuple[str, ...]  # These are the names after `from … import`. A plain `import` has none.

    def run(self, its_globals: Mapping[str, Any], own_package: str) -> ModuleType:
        """Import the module that the statement names, with those of the user's submodules that it takes from it."""
        name = resolve_name(self.name, its_globals.get("__package__"))
        module = importlib.import_module(name)
        if is_users_module(module, own_package):
            __import__(name, fromlist=self.wanted)
        return module


def extend_path(folders: Iterable[str]) -> None:
    """Add folders to the end of `sys.path`, where they hide nothing."""
    sys.path += [folder for folder in dict.fromkeys(folders) if folder not in sys.path]


@contextmanager
def passing_imports() -> Iterator[None]:
    """On leaving, restore `sys.path`, and forget those of the user's modules that were imported meanwhile."""
    modules, path, dont_write_bytecode = set(sys.modules), list(sys.path), sys.dont_write_bytecode
    # Python would trust a .pyc file after an edit that kept the source's size and fell in the same second.
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        for name, module in take_users_modules(sys.modules.keys() - modules).items():
            parent, _, attribute = name.rpartition(".")
            if parent in sys.modules and vars(sys.modules[parent]).get(attribute) is module:
                delattr(sys.modules[parent], attribute)
        sys.path[:], sys.dont_write_bytecode = path, dont_write_bytecode


def take_users_modules(names: Iterable[str]) -> dict[str, ModuleType]:
    """Remove the user's modules among `names` from `sys.modules`, and return them.

    A package that has loaded machine code stays, since that cannot be imported a second time.
    """
    modules = {name: module for name in names if isinstance(module := sys.modules.get(name), ModuleType)}
    staying = {name.partition(".")[0] for name, module in modules.items() if is_extension(module)}
    taken = {
        name: module
        for name, module in modules.items()
        # Libraries put modules without a spec there by hand, and expect to find them again.
        if name.partition(".")[0] not in staying and vars(module).get("__spec__") and is_users_module(module)
    }
    for name in taken:
        del sys.modules[name]
    return taken
