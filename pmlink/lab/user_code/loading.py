"""Find a user's function by its name."""

import ast
import sys
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from common.errors import InputError
from pmlink.lab.user_code.failures import failure
from pmlink.lab.user_code.imports import extend_path

_INIT = "__init__.py"


def find_function(reference: str) -> Callable[..., Any]:
    """Load a function.

    Args:
        reference: FILE.py:FUNCTION, or MODULE:FUNCTION for a module that lies in the working folder or is installed.

    Raises:
        InputError: The module cannot be loaded, or has no such function.
    """
    place, _, name = reference.rpartition(":")
    file = Path(place if place.endswith(".py") else f"{place}.py")
    try:
        if place.endswith(".py") or file.is_file():
            module = _run_file(file)
        else:
            extend_path([str(Path.cwd())])
            module = import_module(place)
        function: object = reduce(getattr, name.split("."), module)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {reference}: {failure(error)}") from None
    if not callable(function):
        raise InputError(f"{reference} is not a function")
    return function


def _run_file(file: Path) -> ModuleType:
    """Run a file as a module. It is not imported, since its name may be taken: by pmlink's `common`, say."""
    tree = ast.parse(file.read_bytes(), file)
    folder = file.parent.resolve()
    dots = max((node.level for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)), default=0)
    top = _top_package(folder, dots)
    extend_path(map(str, [folder, *([top.parent] if top else []), Path.cwd()]))
    module = ModuleType(_free_name(file.stem, file.resolve()))
    module.__file__ = str(file.absolute())
    if top and dots:
        module.__package__ = ".".join([_import_package(top), *folder.relative_to(top).parts])
    shadowed = sys.modules.get(module.__name__)
    sys.modules[module.__name__] = module  # A dataclass looks for its module there.
    try:
        exec(compile(tree, file, "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
        if shadowed:
            sys.modules[module.__name__] = shadowed
    return module


def _top_package(folder: Path, dots: int) -> Path | None:
    """Return the outermost package around a file in `folder`, whose relative imports have at most so many dots."""
    top = None
    for height, each in enumerate([folder, *folder.parents]):
        if height >= dots and not (each / _INIT).is_file():
            break
        top = each
    return top


def _import_package(folder: Path) -> str:
    """Import a folder as a package, under another name if its own is taken, and return the name."""
    name = _free_name(folder.name, folder)
    if name != folder.name:
        spec = spec_from_file_location(name, folder / _INIT) if (folder / _INIT).is_file() else None
        spec = spec or ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        package = sys.modules[name] = module_from_spec(spec)
        if spec.has_location and spec.loader:
            spec.loader.exec_module(package)
    import_module(name)
    return name


def _free_name(name: str, place: Path) -> str:
    """Return `name` if importing it would lead to the file or folder `place`, and otherwise a name of our own."""
    if "." not in name and not (name in sys.modules and getattr(sys.modules[name], "__spec__", None) is None):
        spec = find_spec(name)
        found = [*(spec.submodule_search_locations or [spec.origin or ""])] if spec else []
        if found and Path(found[0]).resolve() == place:
            return name
    return f"own_{name.replace('.', '_')}"
