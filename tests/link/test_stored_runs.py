"""Seeded runs of the whole link, as release 0.1.0 made them. Users repeat them, so the figures must never change."""

import hashlib
import json
from pathlib import Path

import pytest

from common.wire.encoding import encode
from common.wire.packets import Done, Echo, Hello, Round, Welcome
from tests.support.simulated_link import SimulatedLink, some_bytes

STORED = json.loads((Path(__file__).parents[1] / "data/link-runs-v1.json").read_text())


def outcome(size=None, **settings):
    link, packets = SimulatedLink(None if size is None else some_bytes(size), **settings), set()

    def note(_, packet):
        """Each packet once and in no order, since how often and when it goes is a matter of timing."""
        if isinstance(packet, Hello | Welcome | Round | Echo | Done):
            packets.add(encode(packet._replace(attempt=0) if isinstance(packet, Round | Echo) else packet))
        return packet

    link.tap = note
    link.run()
    assert link.disk.output == link.data
    sent, received = link.status("transmitter"), link.status("receiver")
    assert sent["transcript"] == received["transcript"]
    return {key: sent[key] for key in ("transcript", "symbols", "flips", "rounds", "frames")} | {
        "packets": hashlib.sha256(b"".join(sorted(packets))).hexdigest()[:16]
    }


@pytest.mark.parametrize("stored", STORED, ids=lambda stored: stored["name"].replace(" ", "-"))
def test_a_seeded_run_is_that_of_the_first_release(stored):
    assert outcome(**stored["settings"]) == stored["outcome"]
