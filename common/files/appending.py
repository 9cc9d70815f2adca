"""Let several processes append to one file. On Windows an append is a seek and then a write, so they can collide."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator

_BEYOND_THE_END = 1 << 40  # Windows lets nobody else read a byte that is locked, so we lock one that is not there.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.00005, 0.005  # These are seconds. One of our appends takes less than the first.
_PATIENCE_SECONDS = 0.5  # Our own processes hold the lock far more briefly, even on a busy machine.


class Turns:
    """Takes turns at an open file with the other processes that append to it.

    The lock is on the file itself, since a lock file for each append would take a third of a round's time. So any
    other program can hold it too, as a backup or a viewer may, and the link must not wait for those. After one wait
    in vain, appends go ahead without the lock until it is free again.
    """

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._is_worth_waiting = True

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Hold the lock meanwhile, if it can be had."""
        self._is_worth_waiting = has_lock = self._acquire()
        try:
            yield
        finally:
            if has_lock:
                _set_lock(self._descriptor, held=False)

    def _acquire(self) -> bool:
        deadline, pause = time.monotonic() + _PATIENCE_SECONDS, _FIRST_PAUSE
        while True:
            try:
                _set_lock(self._descriptor, held=True)
            except (BlockingIOError, PermissionError):
                if not self._is_worth_waiting or time.monotonic() > deadline:
                    return False
                time.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
            except OSError:  # On a disk with no locks, the system's own append has to do.
                return False
            else:
                return True


def _set_lock(descriptor: int, *, held: bool) -> None:
    """Take the lock without waiting, or release it."""
    if sys.platform == "win32":
        import msvcrt

        os.lseek(descriptor, _BEYOND_THE_END, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)
        finally:
            os.lseek(descriptor, 0, os.SEEK_END)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)
