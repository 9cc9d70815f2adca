"""Write a file so that a crash leaves either the old content or the new."""

import os
import shutil
from os import PathLike
from pathlib import Path

from common.errors import InputError


def checked_target(name: str | PathLike[str]) -> Path:
    """Where `name` leads, if a regular file may be put there."""
    given = Path(name)
    if os.fspath(name) == "-":
        raise InputError("the output must be a file, and cannot be standard output")
    if given.exists() and not given.is_file():
        raise InputError(f"cannot write {name}: it is not a regular file")
    path = Path(os.path.realpath(given))
    if not path.parent.is_dir():
        raise InputError(f"cannot write {name}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"cannot write {name}: permission denied")
    return path


def replace_content(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
