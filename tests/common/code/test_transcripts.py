"""Stored transcripts pin the arithmetic of the wire. If one of these changes, another receiver breaks."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from common.code.parameters import Code
from tests.support.frames import carry

STORED = json.loads((Path(__file__).parents[2] / "data/transcripts-v1.json").read_text())


def transcript(code, frames):
    """Of every symbol sent and every digest. The noise comes from a hash, so no library can change it."""
    draws = np.frombuffer(hashlib.shake_128(b"noise").digest(1 << 20), ">u2")
    used, record = 0, hashlib.sha256()

    def take(count, p):
        nonlocal used
        used += count
        return (draws[used - count : used] < p * 65536).astype(np.uint8)

    def on_round(sent, pool):
        record.update(sent.tobytes() + pool.digest().to_bytes(8))

    messages = take(frames * code.k, 0.5).reshape(frames, code.k)
    ended = carry(code, messages, lambda count: take(count, max(code.p, 0.003)), 7, on_round)
    return {"symbols": sum(frame.symbols for frame in ended), "cap": code.cap, "sha256": record.hexdigest()}


@pytest.mark.parametrize("stored", STORED, ids=lambda stored: "-".join(map(str, stored["code"])))
def test_the_arithmetic_has_not_changed(stored):
    assert transcript(Code(*stored["code"]), stored["frames"]) == stored["transcript"]
