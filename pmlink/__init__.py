"""Posterior matching over a binary symmetric channel with feedback, as a working link.

The names in `__all__` are the public API: see docs/api.md. Each is imported when it is first used, so
that the `pmlink` command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pmlink.name_clash import check_for_name_clash

check_for_name_clash()

if TYPE_CHECKING:
    from common.code.parameters import Code
    from common.errors import InputError, LinkError, PmlinkError
    from common.information import capacity
    from pmlink.codec import BatchDecoder, BatchEncoder, Decoder, Encoder
    from pmlink.control import Control
    from pmlink.lab import bounds, plot, read_results, reproduce, simulate
    from pmlink.launcher.link import Link, run, run_async
    from pmlink.launcher.report import Report

__all__ = [
    "BatchDecoder",
    "BatchEncoder",
    "Code",
    "Control",
    "Decoder",
    "Encoder",
    "InputError",
    "Link",
    "LinkError",
    "PmlinkError",
    "Report",
    "bounds",
    "capacity",
    "plot",
    "read_results",
    "reproduce",
    "run",
    "run_async",
    "simulate",
]

_HOMES = {
    "common.code.parameters": ("Code",),
    "common.errors": ("InputError", "LinkError", "PmlinkError"),
    "common.information": ("capacity",),
    "pmlink.codec": ("BatchDecoder", "BatchEncoder", "Decoder", "Encoder"),
    "pmlink.control": ("Control",),
    "pmlink.lab": ("bounds", "plot", "read_results", "reproduce", "simulate"),
    "pmlink.launcher.link": ("Link", "run", "run_async"),
    "pmlink.launcher.report": ("Report",),
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        if name == "__version__":
            return import_module("importlib.metadata").version("pmlink")
        raise AttributeError(f"module 'pmlink' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
