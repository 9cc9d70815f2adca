"""Keep compiled kernels between runs. It is only a cache: whatever is wrong with it, we compile and go on.

Numba's own cache lies beside the source, which may be read-only. It does not notice a change to a callee in
another file, and it fails on a damaged file or a full disk. So ours stands in for it.
"""

import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from functools import cache
from hashlib import sha256
from inspect import getfile
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from common import limits

_CODE_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = sha256().digest_size
_NAME_DIGITS = 16  # So many hexadecimal digits of a hash keep names apart, and paths short.
_MOST_WAIT_SECONDS = 90  # The wait has an end, since whoever holds the lock may have been suspended.


def load_kernels(
    name: str, say: Callable[[str], None], use: Callable[[], object], use_all: Callable[[], object] | None = None
) -> None:
    """Load a set of kernels from the cache, or compile them.

    Of several processes that start together, one compiles and the others wait for its cache.

    Args:
        name: What users are told is being compiled, such as "codec". It also names the lock.
        say: Shows the user a message, if there is compiling to do or its result cannot be kept.
        use: Calls each kernel that this process needs.
        use_all: Also calls the kernels that only the other processes need. Only the process that compiles runs it.
    """
    with _one_set_at_a_time, _Loading(name, say) as loading:
        loading.callback(_loading.reset, _loading.set(loading))
        use()
        if loading.compiled and use_all:
            use_all()
    if loading.unsaved:
        say(f"The compiled {name} could not be kept. Set NUMBA_CACHE_DIR to a folder that you can write, with room.")


class _Loading(ExitStack):
    """This is one call of `load_kernels`: what the cache has met so far, and the lock that it holds until the end."""

    def __init__(self, name: str, say: Callable[[str], None]) -> None:
        super().__init__()
        self._name, self._say = name, say
        self._locked = self.compiled = self.unsaved = False

    def lock(self) -> None:
        """Wait until no other process is compiling this set. If no lock can be had, go on without one."""
        if not self._locked and (folder := cache_folder()):
            with suppress(OSError, NotImplementedError):  # The wait may time out, or the disk have no locks.
                self.enter_context(FileLock(folder / f"{self._name}.lock", _MOST_WAIT_SECONDS))
        self._locked = True

    def announce(self) -> None:
        """Note that a kernel must be compiled, and tell the user the first time."""
        if not self.compiled:
            self._say(f"Compiling the {self._name}. This happens once, and can take twenty seconds.")
        self.compiled = True


_loading: ContextVar[_Loading | None] = ContextVar("loading", default=None)
# We wait for a file lock while Numba holds a lock of its own, so two threads that load at once could deadlock.
_one_set_at_a_time = threading.RLock()


class KernelCache:
    """This stands in for a Numba dispatcher's cache. Each file has a checksum, as damaged machine code would crash."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        self._key = (function.__module__, function.__qualname__, _digest_of(Path(getfile(function)).parent))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored kernel for these argument types, or None to make Numba compile it."""
        # Loading needs only this part of `context.refresh`, the whole of which would be a third of a process's start.
        rtsys.initialize(context)
        found = self._read(signature, context)
        if found is None and (loading := _loading.get()):
            loading.lock()
            if (found := self._read(signature, context)) is None:
                loading.announce()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a kernel that Numba has just compiled, if there is anywhere to put it."""
        if compiled.library.has_dynamic_globals:  # Such code holds addresses that are good in this process alone.
            return
        content = dumps(compiled._reduce())
        try:
            file = self._file(signature, compiled.codegen)
            file.unlink(missing_ok=True)
            file.write_bytes(sha256(content).digest() + content)
        except OSError:
            if loading := _loading.get():
                loading.unsaved = True

    def _read(self, signature: Any, context: Any) -> Any:
        """Return the kernel in the cache's file, or None if that is missing or damaged in any way."""
        with suppress(Exception):
            stored = self._file(signature, context.codegen()).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if sha256(content).digest() == checksum:
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def _file(self, signature: Any, codegen: Any) -> Path:
        """Return the file for this kernel, these argument types and this processor."""
        if (folder := cache_folder()) is None:
            raise FileNotFoundError
        key = repr((self._key, [str(argument) for argument in signature], codegen.magic_tuple()))
        return folder / f"{self._name}-{sha256(key.encode()).hexdigest()[:_NAME_DIGITS]}"


@cache
def cache_folder() -> Path | None:
    """Return the folder in which compiled code is kept, or None if there is nowhere to write.

    Its name is a hash of all that compiled code depends on, so that stale code is never found.
    """
    key = sha256(
        f"{sys.version} {numba.__version__} {_digest_of(_CODE_PACKAGE)}".encode() + Path(limits.__file__).read_bytes()
    )
    for root in _roots():
        with suppress(OSError):
            folder = root / key.hexdigest()[:_NAME_DIGITS]
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _roots() -> Iterator[Path]:
    """Yield the places in which the cache's folder may lie, the preferred one first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    with suppress(RuntimeError, KeyError, OSError):  # The user may have no home folder.
        if (users := user_cache_path("pmlink")).is_absolute():
            yield users
    yield _CODE_PACKAGE / "__pycache__"


@cache
def _digest_of(folder: Path) -> str:
    """Return a hash of all the Python source under a folder."""
    return sha256(b"".join(source.read_bytes() for source in sorted(folder.rglob("*.py")))).hexdigest()
