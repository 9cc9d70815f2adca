"""What a transfer's feed sends, given what the receiver says that it holds and has verified."""

import math
from hashlib import sha256

import numpy as np
import pytest

from common.wire import blocks, records
from common.wire.packets import MOST_SYMBOLS, Malformed, Welcome
from tests.support.simulated_link import some_bytes
from transmitter.input.block_feed import BlockFeed
from transmitter.input.feed import Resumption
from transmitter.input.sources import MemorySource, RandomSource

K = 1000
DATA = some_bytes(5000)


class Stream(MemorySource):
    can_rewind = False


def resume(feed, held=b"", complete=False):
    feed.begin_session()
    welcome = Welcome(b"j" * 16, 0, b"s" * 16, MOST_SYMBOLS, len(held), sha256(held).digest(), complete)
    while (answer := feed.resume(welcome)) is Resumption.CHECKING:
        pass
    return answer


def ready_feed(source):
    feed = BlockFeed(K, source)
    assert resume(feed) is Resumption.READY
    return feed


def take(feed):
    """The next block and its index, or None."""
    messages, announcement = feed.take(1, MOST_SYMBOLS, math.inf)
    if not announcement:
        return None
    index, _ = records.ANNOUNCEMENT.unpack(announcement)
    return index, blocks.unseal(index, np.packbits(messages).tobytes())


def the_rest(feed):
    """The bytes still to be sent, and the hash of the whole."""
    *body, end = (block for _, block in iter(lambda: take(feed), None))
    assert end.is_end
    return b"".join(block.body for block in body), end.body


def verdicts(*pairs):
    return b"".join(records.VERDICT.pack(*pair) for pair in pairs)


def test_a_finished_receiver_has_all_of_the_same_input():
    assert resume(BlockFeed(K, MemorySource(DATA)), DATA, complete=True) is Resumption.COMPLETE


@pytest.mark.parametrize("held", [DATA[:-1], b"", DATA + b"!", DATA[:-1] + b"!"], ids=["grown", "new", "cut", "edited"])
def test_a_finished_receiver_has_not_all_of_an_input_that_has_changed(held):
    feed = BlockFeed(K, MemorySource(DATA))
    assert resume(feed, held, complete=True) is Resumption.MISMATCH
    assert resume(feed) is Resumption.READY
    assert the_rest(feed) == (DATA, sha256(DATA).digest())


def test_a_stream_is_not_used_up_in_comparing_it_with_a_finished_transfer():
    feed = BlockFeed(K, Stream(DATA))
    assert resume(feed, DATA[:100], complete=True) is Resumption.MISMATCH
    assert resume(feed) is Resumption.READY
    assert the_rest(feed) == (DATA, sha256(DATA).digest())


def test_a_receiver_that_has_lost_verified_bytes_is_sent_only_those_again():
    feed = ready_feed(MemorySource(DATA))
    feed.report(verdicts((take(feed)[0], True)))
    assert resume(feed, DATA[:10]) is Resumption.READY
    assert the_rest(feed) == (DATA[10:], sha256(DATA).digest())


def test_bytes_that_are_taken_back_twice_keep_their_order():
    feed = ready_feed(Stream(DATA))
    for count in (3, 1):
        for _ in range(count):
            take(feed)
        assert resume(feed) is Resumption.READY
    assert the_rest(feed) == (DATA, sha256(DATA).digest())


def test_a_failed_block_is_owed_though_the_end_has_been_sent():
    feed = ready_feed(MemorySource(b"short"))
    first, _ = take(feed), take(feed)
    assert feed.all_taken
    assert feed.report(verdicts((0, False), (1, True))) == (1, 1)
    assert not feed.all_taken
    assert take(feed) == first and feed.all_taken


@pytest.mark.parametrize("wrong", [[(0, False)], [(2, True)], [(1, True), (1, False)]], ids=["old", "unsent", "twice"])
def test_a_verdict_on_a_block_that_is_not_in_flight_changes_nothing(wrong):
    feed = ready_feed(MemorySource(DATA))
    take(feed), take(feed)
    feed.report(verdicts((0, True)))
    with pytest.raises(Malformed):
        feed.report(verdicts(*wrong))
    assert feed.report(verdicts((1, True))) == (1, 0)
    assert take(feed)[0] == 2


def test_it_goes_no_further_ahead_than_the_receiver_allows():
    feed = ready_feed(RandomSource(1))
    taken = [take(feed) is not None for _ in range(blocks.MOST_AHEAD + 1)]
    assert taken == [True] * blocks.MOST_AHEAD + [False]
    feed.report(verdicts((0, True)))
    assert take(feed)[0] == blocks.MOST_AHEAD
