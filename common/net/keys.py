"""Make and read CURVE keys. Each role has a pair, and a machine needs its own role's secret and every public key."""

import os
from pathlib import Path
from typing import get_args

import zmq
from zmq.utils import z85

from common.errors import InputError, cause
from common.net.endpoints import Role

_MOST_BYTES = 4096  # A certificate has a few hundred. A larger file is something else, and is not read.
_KEY_CHARACTERS = 40  # Z85 spells a key's 32 bytes in so many.


def generate(folder: Path) -> list[Path]:
    """Write a pair of ZeroMQ certificates for each role into `folder`, and return their paths.

    Raises:
        InputError: The folder cannot be written, or has keys already. Those are never replaced.
    """
    from zmq.auth import create_certificates

    paths = [folder / f"{role}.{kind}" for role in get_args(Role) for kind in ("key", "key_secret")]
    before = os.umask(0o077)  # A secret must never be readable by others, even for a moment.
    try:
        if existing := [path for path in paths if os.path.lexists(path)]:
            raise InputError(f"{existing[0]} exists already; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for role in get_args(Role):
            create_certificates(folder, role)
    except OSError as error:
        raise InputError(f"cannot write keys to {folder}: {cause(error)}") from None
    finally:
        os.umask(before)
    return paths


def public_key(folder: str, role: Role) -> bytes:
    """Return a role's public key, in Z85. Raises `InputError` if its file is missing or damaged."""
    return _read(Path(folder) / f"{role}.key", secret=False)


def key_pair(folder: str, role: Role) -> tuple[bytes, bytes]:
    """Return a role's public and secret keys, in Z85. Raises `InputError` if its file is missing or damaged."""
    secret = _read(Path(folder) / f"{role}.key_secret", secret=True)
    return zmq.curve_public(secret), secret


def _read(path: Path, secret: bool) -> bytes:
    from zmq.auth import load_certificate

    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError
        key = load_certificate(path)[secret]
        if key is None or len(key) != _KEY_CHARACTERS or z85.encode(z85.decode(key)) != key:
            raise ValueError
    except OSError as error:
        raise InputError(f"cannot read the key {path}: {cause(error)}") from None
    except Exception:  # The Z85 decoder raises whatever its arithmetic runs into.
        raise InputError(f"{path} is not a key from pmlink keygen") from None
    return key
