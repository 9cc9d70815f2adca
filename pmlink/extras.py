"""Say what to install when an optional dependency is missing."""

from importlib.util import find_spec

from common.errors import InputError

_MODULES = {"lab": ("matplotlib",), "cluster": ("distributed",), "dashboard": ("bokeh",)}


def require(extra: str, purpose: str) -> None:
    if not all(find_spec(module) for module in _MODULES[extra]):
        raise InputError(f"{purpose} needs the extra '{extra}': in pmlink's folder, run pip install \".[{extra}]\"")
