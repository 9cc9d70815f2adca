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
_CHECKSUM_BYTES = 32
_MOST_WAIT_SECONDS = 90  # whoever holds the lock may have been suspended


def load_kernels(
    name: str, say: Callable[[str], None], use: Callable[[], object], use_all: Callable[[], object] | None = None
) -> None:
    """Load, or compile, the set of kernels that `use` calls. `name` is a word for users, such as "codec".

    Of several processes that start together, one compiles and the others wait for its cache. The one that
    compiles also calls `use_all`, for the kernels that only the others need.
    """
    with _one_set_at_a_time, _Loading(name, say) as loading:
        loading.callback(_loading.reset, _loading.set(loading))
        use()
        if loading.compiled and use_all:
            use_all()
    if loading.unsaved:
        say(f"The compiled {name} could not be kept. Set NUMBA_CACHE_DIR to a folder that you can write, with room.")


class _Loading(ExitStack):
    def __init__(self, name: str, say: Callable[[str], None]) -> None:
        super().__init__()
        self._name, self._say = name, say
        self._locked = self.compiled = self.unsaved = False

    def lock(self) -> None:
        if not self._locked and (folder := cache_folder()):
            with suppress(OSError, NotImplementedError):  # a timeout, or a file system without locks
                self.enter_context(FileLock(folder / f"{self._name}.lock", _MOST_WAIT_SECONDS))
        self._locked = True

    def announce(self) -> None:
        if not self.compiled:
            self._say(f"Compiling the {self._name}. This happens once, and can take twenty seconds.")
        self.compiled = True


_loading: ContextVar[_Loading | None] = ContextVar("loading", default=None)
_one_set_at_a_time = threading.RLock()  # we wait for a file lock while Numba holds its own


class KernelCache:
    """What a Numba dispatcher asks of its cache. A file has a checksum, since damaged machine code would crash."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        self._key = (function.__module__, function.__qualname__, _digest_of(Path(getfile(function)).parent))

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that loading needs of `context.refresh`, which is a third of a process's start
        found = self._read(signature, context)
        if found is None and (loading := _loading.get()):
            loading.lock()
            if (found := self._read(signature, context)) is None:
                loading.announce()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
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
        with suppress(Exception):
            stored = self._file(signature, context.codegen()).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if sha256(content).digest() == checksum:
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def _file(self, signature: Any, codegen: Any) -> Path:
        if (folder := cache_folder()) is None:
            raise FileNotFoundError
        key = repr((self._key, [str(argument) for argument in signature], codegen.magic_tuple()))
        return folder / f"{self._name}-{sha256(key.encode()).hexdigest()[:16]}"


@cache
def cache_folder() -> Path | None:
    """Where compiled code is kept, or None if there is nowhere to write."""
    key = sha256(
        f"{sys.version} {numba.__version__} {_digest_of(_CODE_PACKAGE)}".encode() + Path(limits.__file__).read_bytes()
    )
    for root in _roots():
        with suppress(OSError):
            folder = root / key.hexdigest()[:16]
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    with suppress(RuntimeError, KeyError, OSError):  # a user with no home
        if (users := user_cache_path("pmlink")).is_absolute():
            yield users
    yield _CODE_PACKAGE / "__pycache__"


@cache
def _digest_of(folder: Path) -> str:
    return sha256(b"".join(source.read_bytes() for source in sorted(folder.rglob("*.py")))).hexdigest()
