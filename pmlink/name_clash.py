"""pmlink installs four more top-level packages, with plain names that a user's own files may also have."""

import sys
from importlib.util import find_spec
from pathlib import Path

_OUR_PACKAGES = ("common", "transmitter", "channel", "receiver")


def check_for_name_clash() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in _OUR_PACKAGES:
        loaded = sys.modules.get(name)
        spec = None if loaded else find_spec(name)
        origin = getattr(loaded, "__file__", None) or (spec and spec.origin)
        if origin and Path(origin).resolve().parent != home / name:
            raise ImportError(
                f"{origin} hides pmlink's own package {name!r}: rename it, or start Python with -P. "
                "The pmlink command is not affected."
            )
