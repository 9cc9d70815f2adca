"""All of pmlink's use of Numba goes through the two decorators here, and a prefetch."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from common.code.compiled.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which would cost more than their work.
# Numba's fastmath stays off, since the two ends must round alike.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its callees must lie in its own folder, or in this package."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Let kernels call a function. It stays plain Python for other callers."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def _prefetch(typing_context: Any, address: Any) -> Any:
    """Tell Numba the type of `prefetch`, and how to make LLVM's instruction for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, number = cgutils.voidptr_t, ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], function_type)
        for_reading, keep_close, is_data = number(0), number(3), number(1)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return numba.void(numba.intp), generate


prefetch: Callable[[int], None] = intrinsic(_prefetch)
"""A kernel calls this to start loading the memory at an address. It is only a hint, so no address can do harm."""
