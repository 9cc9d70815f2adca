"""Keep two of our processes from writing the same file, also on disks that have no locks."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

from common.errors import InputError

# Network disks give these: NFS without its lock daemon, Lustre mounted without flock, and some FUSE and SMB mounts.
_DISK_HAS_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
_PRIVATE = 0o600
# A marker that a killed process has left is removed by one attempt, and taken by the next.
_LEAST_SECONDS_FOR_A_MARKER = 0.2


@contextlib.contextmanager
def holding(lock_file: Path, if_busy: str, seconds: float) -> Iterator[None]:
    """Hold the lock of this name, and leave no file behind.

    Where the disk has no locks, the lock is a marker file that names its process. One that a dead process on this
    host has left is taken over.

    Args:
        lock_file: The file that stands for the lock.
        if_busy: The message of the refusal.
        seconds: How long to wait for another holder.

    Raises:
        InputError: Another process holds the lock.
        OSError: The lock's file cannot be made.
    """
    from filelock import FileLock, SoftFileLock, Timeout  # It is slow to import.

    with contextlib.ExitStack() as held:
        try:
            lock = FileLock(lock_file, seconds, mode=_PRIVATE, thread_local=False, fallback_to_soft=False)
            held.enter_context(lock)
            held.callback(_remove, lock_file)  # This happens while it is held, so that it is never another writer's.
        except Timeout:
            raise InputError(if_busy) from None
        except OSError as error:
            if error.errno not in _DISK_HAS_NO_LOCKS:
                raise
            _remove(lock_file)
            # It has a name of its own, since every attempt above makes a file that would pass for a marker.
            marker, patience = f"{lock_file}.held", max(seconds, _LEAST_SECONDS_FOR_A_MARKER)
            try:
                held.enter_context(SoftFileLock(marker, patience, mode=_PRIVATE, thread_local=False))
            except Timeout:
                raise InputError(f"{if_busy} (if that process has died on another host, delete {marker})") from None
        yield


def _remove(lock_file: Path) -> None:
    with contextlib.suppress(OSError):  # Windows removes no open file, and there the release does it.
        lock_file.unlink()
