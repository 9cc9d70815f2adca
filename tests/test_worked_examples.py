"""The worked examples in docs/scheme-*.md against the real codec.

After a deliberate change, `python -m tests.support.worked_examples` writes the tables and pictures anew.
"""

import random
import runpy

import pytest

from tests.support.worked_examples import full, soft, sparse
from tests.support.worked_examples.pages import DOCS


@pytest.mark.parametrize("scheme", [full, sparse, soft], ids=["full", "sparse", "soft"])
def test_the_page_has_the_numbers_that_the_codec_makes(scheme):
    example = scheme.example()
    assert example.text() == example.with_tables(example.text())
    assert example.missing_claims() == []


def test_the_teaching_version_decodes_whichever_message_has_the_winning_place():
    """Every 6-bit message hears the same symbols. No two may share a place, and each level must be true."""
    module = runpy.run_path(str(DOCS.parent / "examples" / "sparse_feedback.py"))
    frame_type = module["Frame"]
    frame_type.__init__.__globals__["K"] = 6
    noise = random.Random(0)
    for _ in range(10):
        receiver, senders = frame_type(), [frame_type(message) for message in range(64)]
        levels = [0] * 64
        while receiver.winning_level is None:
            heard = senders[5].send() ^ sum((noise.random() < 0.2) << i for i in range(receiver.length))
            levels = [
                level + (sender.send() ^ heard).bit_count() for level, sender in zip(levels, senders, strict=True)
            ]
            for frame in (receiver, *senders):
                frame.hear(heard)
            assert [sender.place[0] for sender in senders] == levels
            assert len({sender.place for sender in senders}) == 64
        assert senders[receiver.decode()].place == (min(levels), 0)
