"""Tell the user's own code from that of Python, of installed libraries and of pmlink."""

import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType

_OUR_PACKAGES = ("common", "channel", "transmitter", "receiver", "pmlink")
_OUR_FOLDERS = tuple(Path(__file__).parents[3] / package for package in _OUR_PACKAGES)
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def is_library(file: str) -> bool:
    """Tell whether a file belongs to Python or to an installed package."""
    path = Path(file)
    return path.is_relative_to(_STANDARD_LIBRARY) or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def is_users_file(file: str) -> bool:
    """Tell whether a file is the user's. A name such as "<string>" is no file, and so is nobody's."""
    return not (file.startswith("<") or is_library(file) or any(map(Path(file).is_relative_to, _OUR_FOLDERS)))


def is_users_module(module: ModuleType, own_package: str = "") -> bool:
    """Tell whether a module is the user's. Those in `own_package` are, even if that package is installed."""
    names = vars(module)  # Asking a library's module for an attribute that it lacks may import things, or warn.
    name = str(names.get("__name__"))
    package = name.partition(".")[0]
    if name == "__main__" or (sys.modules.get(name) is not module and not names.get("__file__")):
        return True
    if package == own_package and package not in _OUR_PACKAGES and package not in sys.builtin_module_names:
        return True
    if file := names.get("__file__"):
        return is_users_file(file)
    if folders := list(names.get("__path__") or ()):  # A package without an __init__.py has folders, but no file.
        return any(map(is_users_file, folders))
    if package != name and isinstance(top := sys.modules.get(package), ModuleType):
        return is_users_module(top, own_package)
    return names.get("__spec__") is None  # The user has made it by hand.


def is_extension(module: object) -> bool:
    """Tell whether a module is machine code, which can be neither looked into nor imported a second time."""
    return isinstance(module, ModuleType) and str(vars(module).get("__file__")).endswith(tuple(EXTENSION_SUFFIXES))
