"""Frames mode's count of errors, from the receiver's reports."""

import math

import numpy as np
import pytest

from common.wire import records
from common.wire.packets import Malformed, Welcome
from transmitter.input.feed import Resumption
from transmitter.input.frame_feed import FrameFeed

K = 16


@pytest.fixture
def feed():
    return FrameFeed(K, 1, np.random.default_rng(1))


def report_on_first(feed, outcome=records.DECODED):
    """Makes reports on the first frame, with the right message."""
    message = np.packbits(feed.take(1, K, math.inf)[0]).tobytes()
    return lambda residual=0.0, number=0: records.frame_report(K).pack(number, 20, outcome, residual, message)


@pytest.mark.parametrize(("outcome", "errors"), [(records.DECODED, 0), (records.SPARE_RANK, 1), (records.CAPPED, 1)])
def test_a_frame_that_was_not_decoded_is_an_error_whatever_its_message_field_holds(feed, outcome, errors):
    feed.report(report_on_first(feed, outcome)())
    assert feed.counts().frame_errors == errors


def test_an_impossible_report_is_not_counted(feed):
    report = report_on_first(feed)
    for wrong in (report(number=1), report() * 2, report(math.nan), report(-0.1), report(1.1), report()[:-1]):
        with pytest.raises(Malformed):
            feed.report(wrong)
    assert feed.report(report()) == (1, 0) and feed.all_reported


def test_no_frames_go_to_a_receiver_that_has_finished_another_job(feed):
    assert feed.resume(Welcome(b"j" * 16, 0, b"s" * 16, 100, 0, bytes(32), complete=True)) is Resumption.MISMATCH
