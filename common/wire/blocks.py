"""A transfer's blocks, which cross the noisy channel inside frames.

    length (2 bytes) | body | zeros | check (6 bytes)

A length of 0 marks the end block, whose body is the SHA-256 of the whole.
"""

from hashlib import blake2b
from typing import NamedTuple

MOST_AHEAD = 2048  # No block is this far past the oldest unverified one, which bounds the memory at both ends.
OVERHEAD = 8  # The length and the check take this many bytes together.

_CHECK_BYTES = 6
_HASH_BYTES = 32


class Block(NamedTuple):
    """Some of the user's bytes or, in the end block, the SHA-256 of them all."""

    body: bytes
    is_end: bool = False


def frames_for(block: Block, k: int) -> int:
    """Return how many frames of k bits it takes to carry a block."""
    return -(-8 * (len(block.body) + OVERHEAD) // k)


def seal(index: int, block: Block, k: int) -> bytes:
    """Return a block with its length, padding and check: as many whole bytes as its frames hold."""
    size = frames_for(block, k) * k // 8
    length = 0 if block.is_end else len(block.body)
    content = (length.to_bytes(2) + block.body).ljust(size - _CHECK_BYTES, b"\0")
    return content + _check(index, content)


def unseal(index: int, sealed: bytes) -> Block | None:
    """Return the block in these bytes, or None if it fails its check."""
    content, check = sealed[:-_CHECK_BYTES], sealed[-_CHECK_BYTES:]
    length = int.from_bytes(content[:2])
    end = 2 + (length or _HASH_BYTES)
    if check != _check(index, content) or end > len(content):
        return None
    return Block(content[2:end], is_end=length == 0)


def _check(index: int, content: bytes) -> bytes:
    return blake2b(index.to_bytes(8) + content, digest_size=_CHECK_BYTES).digest()
