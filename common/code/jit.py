"""How pmlink uses Numba: two decorators, a prefetch, and a cache that is safe to share.

Numba's own cache lies beside the source, which may be read-only, and does not notice a change to a
callee in another file. Ours lies in the user's cache folder, under a hash of all the code in this package.
"""

import os
import sys
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which would cost more than their work.
# No fastmath: the two ends must round alike.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


@cache
def cache_folder() -> Path | None:
    """Where compiled code is kept, or None if there is nowhere to write."""
    here = Path(__file__).parent
    key = sha256(f"{here} {sys.version} {numba.__version__}".encode(errors="replace"))
    for source in sorted(here.rglob("*.py")):
        key.update(source.read_bytes() + str(source.stat().st_mtime_ns).encode())
    for root in (os.environ.get("NUMBA_CACHE_DIR"), user_cache_path("pmlink"), here / "__pycache__"):
        if root:
            folder = Path(root) / key.hexdigest()[:16]
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError:
                continue
            if os.access(folder, os.W_OK):
                return folder
    return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    folder = cache_folder()
    # Numba reads the setting when it decorates, so the user's own functions keep their own cache.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        return cast(Function, numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = before


def inlined(function: Function) -> Function:
    """Let kernels call a function. It stays plain Python for other callers."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def _prefetch(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, number = cgutils.voidptr_t, ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], function_type)
        for_reading, keep_close, is_data = number(0), number(3), number(1)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return numba.void(numba.intp), generate


prefetch: Callable[[int], None] = intrinsic(_prefetch)
"""In a kernel: start loading the memory at this address. It is only a hint, so no address can do harm."""
