"""A mirror's digest, and the snapshots that it takes and refuses."""

import zlib

import numpy as np
import pytest

from common.code.bits import pack
from common.code.parameters import Code
from common.link.mirrors.full import OPEN_FRAME, FullMirror
from common.wire.packets import Hello, Malformed, Round

K, P, EPSILON, LANES = 8, 0.05, 1e-6, 2
JOB, SESSION = b"j" * 16, b"s" * 16
HELLO = Hello(JOB, 0, "frames", "resume", K, EPSILON, "sed", "fixed", "levels", P, LANES, 0)


def hear(mirror, symbols, active=0, steps=0, fresh=0):
    """Symbols that are neither steps nor fresh are pilots."""
    heard = np.array([int(symbol) for symbol in symbols], np.uint8)
    pilots = len(heard) - steps - fresh
    mirror.apply(Round(JOB, SESSION, 0, 0, 0, P, active, steps, fresh, pilots, b"", False, pack(heard)), heard)
    return mirror


def with_two_frames_and_a_half():
    return hear(FullMirror(HELLO), "10110001" + "01011100" + "1101", fresh=20)


def test_the_digest_is_the_crc_of_all_rounds_so_a_wrong_symbol_goes_on_showing():
    right, wrong = (hear(hear(FullMirror(HELLO), first), "0011") for first in ("0100", "0000"))
    assert right.digest() == zlib.crc32(bytes([0, 1, 0, 0, 0, 0, 1, 1])) != wrong.digest()


def test_steps_counted_for_other_frames_go_to_none():
    mirror = hear(with_two_frames_and_a_half(), "111", active=3, steps=3)
    assert [len(history.heard) for _, history in mirror.histories()] == [K, K]


def frame(number, symbols=K):
    return OPEN_FRAME.pack(number, P, symbols, 0) + bytes((symbols + 7) // 8)


IMPOSSIBLE = {
    "a frame twice": {"frames": frame(0) * 2},
    "a frame not yet opened": {"frames": frame(2)},
    "a frame short of k symbols": {"frames": frame(0, K - 1)},
    "a frame past its cap": {"frames": frame(0, Code(K, P, EPSILON).cap + 1)},
    "a frame cut short": {"frames": frame(0, 3 * K)[:-1]},
    "more frames than lanes": {"frames": b"".join(map(frame, range(2 * LANES + 1))), "fresh": 9 * K + 4},
    "no partial frame": {"partial": b""},
}


@pytest.mark.parametrize("case", IMPOSSIBLE)
def test_an_impossible_snapshot_changes_nothing(case):
    mirror = with_two_frames_and_a_half()
    snapshot = mirror.snapshot(SESSION, 0)
    with pytest.raises(Malformed):
        mirror.restore(snapshot._replace(**IMPOSSIBLE[case]))
    assert mirror.snapshot(SESSION, 0) == snapshot
    assert FullMirror(HELLO).restore(snapshot)
