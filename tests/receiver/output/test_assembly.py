"""Frames into checked blocks, and those into the output."""

from hashlib import blake2b, sha256

import pytest

from common.code.pool import EndedFrame
from common.errors import LinkError
from common.link.schemes.full import FullScheme
from common.wire import blocks, records
from common.wire.blocks import Block
from common.wire.packets import Malformed
from receiver.output.assembly import Assembly
from tests.support.simulated_link import Disk, DiskSink

K = 400  # each block here is one frame


def end_of(data):
    return Block(sha256(data).digest(), is_end=True)


def announcements(*rows):
    return b"".join(records.ANNOUNCEMENT.pack(*row) for row in rows)


class Arrivals:
    def __init__(self):
        self.disk, self.frames = Disk(), 0
        self.assembly = Assembly(K, DiskSink(self.disk), FullScheme.most_block_bits)

    def passes(self, index, block):
        sealed = blocks.seal(index, block, K) if isinstance(block, Block) else block
        self.assembly.announce(announcements((index, 1)), 1)
        (verdict,) = self.assembly.take([EndedFrame(self.frames, K, b"", False, 0, 0.0, sealed, 1)])
        self.frames += 1
        return verdict.passed


@pytest.fixture
def arrivals():
    return Arrivals()


def test_sound_blocks_of_two_inputs_fail_the_final_hash_and_are_not_committed(arrivals):
    assert arrivals.passes(0, Block(b"old ")) and arrivals.passes(1, Block(b"new"))
    with pytest.raises(LinkError, match="does not match its SHA-256"):
        arrivals.passes(2, end_of(b"new new"))
    assert arrivals.disk.output is None and not arrivals.assembly.complete


def test_blocks_are_put_in_order_and_nothing_past_the_end_is_written(arrivals):
    for index, block in [(3, Block(b"surplus")), (2, end_of(b"one two")), (1, Block(b"two")), (0, Block(b"one "))]:
        assert not arrivals.assembly.complete and not arrivals.disk.partial
        assert arrivals.passes(index, block)
    assert (arrivals.assembly.complete, arrivals.disk.output, arrivals.disk.partial) == (True, b"one two", b"")


@pytest.mark.parametrize(("length", "passes"), [(42, True), (43, False)])
def test_a_block_cannot_claim_more_bytes_than_it_has_even_under_a_good_check(arrivals, length, passes):
    content = length.to_bytes(2) + bytes(42)
    assert arrivals.passes(0, content + blake2b(bytes(8) + content, digest_size=6).digest()) == passes


IMPOSSIBLE = {
    "delivered": (announcements((0, 1)), 0),
    "waiting for an earlier one": (announcements((2, 1)), 0),
    "in flight": (announcements((3, 1)), 0),
    "twice in a round": (announcements((1, 1), (1, 1)), 0),
    "too far ahead": (announcements((1, 1), (1 + blocks.MOST_AHEAD, 1)), 0),
    "of no frames": (announcements((1, 0)), 0),
    "too long": (announcements((1, FullScheme.most_block_bits // K + 1)), 0),
    "cut short": (announcements((1, 1))[:-1], 0),
    "with a frame too many": (announcements((1, 1)), 2),
}


@pytest.mark.parametrize("case", IMPOSSIBLE)
def test_an_impossible_announcement_changes_nothing(arrivals, case):
    assert arrivals.passes(0, Block(b"a")) and arrivals.passes(2, Block(b"c"))
    arrivals.assembly.announce(announcements((3, 1)), 1)
    arrivals.frames += 1
    with pytest.raises(Malformed):
        arrivals.assembly.announce(*IMPOSSIBLE[case])
    assert arrivals.passes(1, Block(b"b")) and arrivals.disk.partial == b"abc"
