"""Write a user's file: OUT, results, plots, schedules and captures all go through here.

A file is made beside its place and then renamed, so a crash leaves the old content or the new. Where a rename is
refused, or would change the owner, the finished draft is copied into the old file instead.
"""

import contextlib
import errno
import hashlib
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from common.errors import InputError, PmlinkError, cause
from common.files.locking import holding

PathName = str | os.PathLike[str]

STANDARD_OUTPUT, STANDARD_ERROR = 1, 2

_LONGEST_STEM = 200  # With a suffix, this stays within the 255 bytes that a name may have.
_MOST_LINKS = 40  # Linux follows no longer chain of links either.
_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d{1,9})")
# These names work also on systems that have no /dev.
_STANDARD = {"-": STANDARD_OUTPUT, "/dev/stdout": STANDARD_OUTPUT, "/dev/stderr": STANDARD_ERROR}
_RENAME_REFUSED = (errno.EBUSY, errno.EXDEV, errno.EPERM, errno.EACCES)
_SECONDS_FOR_A_DRAFT = 10.0  # We wait this long for another process to finish writing the same file.
_COPY_BYTES = 1 << 20  # A draft is copied in pieces of this size, since it may not fit in memory.


@contextlib.contextmanager
def writing(name: PathName, error_type: type[PmlinkError] = InputError) -> Iterator[None]:
    """Turn an `OSError` in the block into an error of `error_type` that says why `name` cannot be written."""
    try:
        yield
    except OSError as error:
        raise error_type(f"cannot write {name}: {cause(error)}") from None


def own_descriptor(name: PathName) -> int | None:
    """Return the descriptor of this process that `name` stands for, as "-" and /dev/fd/1 do, or else None."""
    if os.fspath(name) in _STANDARD:
        return _STANDARD[os.fspath(name)]
    match = _descriptor_behind(name)
    return int(match["number"]) if match and match["process"] in (None, Path("/proc/self").resolve().name) else None


def check_descriptor(name: str) -> str:
    """Return `name`, unless it is no name at all or stands for a closed descriptor, which raises `InputError`.

    Call this before opening anything. Later, a file of our own may have taken the closed descriptor's number.
    """
    if "\0" in name or not name:
        raise InputError(f"cannot write {name!r}: it is no file's name")
    if name != "-" and (descriptor := own_descriptor(name)) is not None:
        with writing(name):
            os.fstat(descriptor)
    return name


def is_stream(name: PathName) -> bool:
    """Tell whether `name` is something that a rename must not replace: a descriptor, a device or a named pipe."""
    with contextlib.suppress(OSError, ValueError):
        if os.fspath(name) in _STANDARD or _descriptor_behind(name):
            return True
        return stat.S_IFMT(Path(name).stat().st_mode) not in (stat.S_IFREG, stat.S_IFDIR)
    return False


def open_stream(name: PathName) -> IO[bytes]:
    """Open a stream to write, unbuffered. A descriptor is shared and not opened afresh, so its content stays.

    Raises:
        InputError: The stream cannot be written.
    """
    with writing(name):
        if (descriptor := own_descriptor(name)) is None:
            return Path(name).open("ab" if Path(name).is_file() else "wb", buffering=0)
        if descriptor == STANDARD_OUTPUT:
            if sys.stdout is None:
                raise InputError("standard output is closed")
            descriptor = sys.stdout.fileno() if name == "-" else descriptor
        os.write(descriptor, b"")  # This fails now if it is not open for writing.
        return os.fdopen(os.dup(descriptor), "wb", buffering=0)


def write_all(descriptor: int, data: bytes) -> None:
    """Write all of `data`, in as many calls as the system needs."""
    while data:
        data = data[os.write(descriptor, data) :]


def check_writable(name: PathName) -> Path:
    """Return the path that `name` leads to, with its links resolved.

    Raises:
        InputError: No regular file can be put there. The message says why.
    """
    if check_descriptor(os.fspath(name)) == "-":
        raise InputError("the output must be a file, and cannot be standard output")
    if is_stream(name):
        raise InputError(f"cannot write {name}: it is not a regular file")
    with writing(name):
        path = Path(os.path.realpath(name))
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            path.lstat()  # This refuses a name that is too long.
        if path.is_dir() or os.fspath(name).endswith(("/", os.sep)):
            raise InputError(f"cannot write {name}: it is a folder; give a file's name")
        if path.is_symlink():
            raise InputError(f"cannot write {name}: its links form a loop")
        if not path.parent.is_dir():
            folder = path.parent if Path(name).is_symlink() else Path(name).parent
            raise InputError(f"cannot write {name}: there is no folder {folder}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"cannot write {name}: permission denied")
    return path


def side_file(path: Path, suffix: str) -> Path:
    """Return the path of a hidden file that belongs to `path`, and ends in `suffix`.

    It lies beside `path`, or in a temporary folder if only the file itself may be written.
    """
    if not os.access(path.parent, os.W_OK) and path.exists():
        return _private_folder() / f"{hashlib.sha256(os.fsencode(path)).hexdigest()}{suffix}"
    name = os.fsencode(path.name)
    return path.with_name(f".{path.name if len(name) <= _LONGEST_STEM else hashlib.sha256(name).hexdigest()}{suffix}")


def locked(
    path: Path, if_busy: str, suffix: str = ".lock", seconds: float = 0
) -> contextlib.AbstractContextManager[None]:
    """Keep our other writers off `path`, through the side file with this suffix.

    Raises:
        InputError: With the message `if_busy`, if another writer still holds the lock after `seconds`.
    """
    return holding(side_file(path, suffix), if_busy, seconds)


def write_file(name: PathName, content: bytes | Iterable[bytes]) -> None:
    """Write a file whole or not at all. A stream is simply written to.

    Args:
        name: The file or stream.
        content: The bytes, at once or in pieces.

    Raises:
        InputError: The name will not do, or another process is writing the file.
        OSError: The writing failed. The error has `name` as its file name.
    """
    pieces = [content] if isinstance(content, bytes) else content
    try:
        if is_stream(name):
            with open_stream(name) as stream:
                for piece in pieces:
                    write_all(stream.fileno(), piece)
            return
        path = check_writable(name)
        with locked(path, f"cannot write {name}: another process is writing it", ".part.lock", _SECONDS_FOR_A_DRAFT):
            draft = side_file(path, ".part")
            try:
                draft.unlink(missing_ok=True)
                with open_draft(draft, path) as file:
                    for piece in pieces:
                        write_all(file.fileno(), piece)
                    put_in_place(file, draft, path)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(name)) from None


def open_draft(draft: Path, path: Path) -> IO[bytes]:
    """Open the draft of `path` to read and to append to, unbuffered. The draft of a private file is private too."""
    flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)
    mode = path.stat().st_mode & 0o777 if path.exists() else 0o666
    return os.fdopen(os.open(draft, flags, 0o600 | mode), "r+b", buffering=0)


def put_in_place(file: IO[bytes], draft: Path, path: Path) -> None:
    """Close the finished draft and make it `path`, durably. If that fails, the draft stays."""
    os.fsync(file.fileno())
    looks_the_same = not path.exists() or _take_on_identity(file.fileno(), path)
    file.close()  # Windows cannot rename an open file.
    try:
        if looks_the_same:
            draft.replace(path)
            _sync_folder(path.parent)
            return
    except OSError as error:
        if error.errno not in _RENAME_REFUSED or not path.is_file():
            raise
    _copy_into(path, draft)
    draft.unlink()


def _descriptor_behind(name: PathName) -> re.Match[str] | None:
    """Match the descriptor's path that `name` leads to, if any.

    The links are followed one by one, since resolving the last would give the file that the descriptor is open on.
    """
    path = Path(name)
    with contextlib.suppress(OSError, ValueError):
        for _ in range(_MOST_LINKS):
            path = Path(os.path.realpath(path.parent), path.name)
            if match := _DESCRIPTOR.fullmatch(str(path)):
                return match
            path = path.parent / path.readlink()
    return None


def _private_folder() -> Path:
    """Return this user's own folder for side files, in the system's temporary folder."""
    user = os.getuid() if hasattr(os, "getuid") else 0  # On Windows, each user has a temporary folder.
    folder = Path(tempfile.gettempdir(), f"pmlink-{user}")
    folder.mkdir(0o700, exist_ok=True)
    if folder.is_symlink() or folder.lstat().st_uid != user:
        raise InputError(f"{folder} belongs to someone else; set TMPDIR to a folder of your own")
    return folder


def _take_on_identity(draft: int, path: Path) -> bool:
    """Give the draft the old file's mode, access list and owner, and say whether the owner could be kept."""
    old, new = path.stat(), os.fstat(draft)
    for attribute in _attributes(path):
        with contextlib.suppress(OSError):
            os.setxattr(draft, attribute, os.getxattr(path, attribute))
    with contextlib.suppress(OSError, AttributeError):  # Not every system or disk has modes.
        os.fchmod(draft, old.st_mode & 0o777)
    try:
        if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
            os.fchown(draft, old.st_uid, old.st_gid)
    except OSError:
        return False
    return True


def _attributes(path: Path) -> list[str]:
    """Return the names of a file's extended attributes, but for those that grant rights to its old content."""
    with contextlib.suppress(OSError, AttributeError):
        return [name for name in os.listxattr(path) if name.startswith(("user.", "system."))]
    return []


def _copy_into(path: Path, draft: Path) -> None:
    """Copy the draft over the file. Its tail goes first, so that a full disk is met while the old content is whole."""
    flags = os.O_WRONLY | getattr(os, "O_BINARY", 0)
    with draft.open("rb") as source, os.fdopen(os.open(path, flags), "wb") as target:
        old_size = source.seek(target.seek(0, os.SEEK_END))
        try:
            while chunk := source.read(_COPY_BYTES):
                write_all(target.fileno(), chunk)
        except BaseException:
            os.ftruncate(target.fileno(), old_size)
            raise
        source.seek(target.seek(0))
        shutil.copyfileobj(source, target)
        target.truncate()
        os.fsync(target.fileno())


def _sync_folder(folder: Path) -> None:
    """Put a rename on the disk, where the system allows that."""
    with contextlib.suppress(OSError):  # Windows opens no folder, and some network disks sync none.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
