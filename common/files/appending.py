"""Let several processes append to one file. On Windows an append is a seek and then a write, so they can collide."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator

_BEYOND_THE_END = 1 << 40  # Windows lets nobody else read a byte that is locked
_POLL = 0.0005


@contextlib.contextmanager
def taking_turns(descriptor: int) -> Iterator[None]:
    """Locks the open file itself: a lock file for each append would take a third of a round's time."""
    _set_lock(descriptor, True)
    try:
        yield
    finally:
        _set_lock(descriptor, False)


def _set_lock(descriptor: int, held: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        os.lseek(descriptor, _BEYOND_THE_END, os.SEEK_SET)
        while True:  # its own waiting is in steps of a second
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)
                break
            except PermissionError:
                if not held:
                    raise
                time.sleep(_POLL)
        os.lseek(descriptor, 0, os.SEEK_END)
    else:
        import fcntl

        with contextlib.suppress(OSError):  # on a disk with no locks, the system's own append has to do
            fcntl.flock(descriptor, fcntl.LOCK_EX if held else fcntl.LOCK_UN)
