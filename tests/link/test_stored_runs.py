"""Seeded runs of the whole link, as each wire version first made them. Users repeat them, so they must never change."""

import hashlib
import json
from pathlib import Path

import pytest

from common.wire.encoding import encode
from common.wire.packets import Done, Echo, Hello, Round, Welcome
from tests.support.simulated_link import SimulatedLink, some_bytes

STORED = [
    pytest.param(run, id=f"v{version}-{run['name'].replace(' ', '-')}")
    for version in (1, 2, 3)
    for run in json.loads((Path(__file__).parents[1] / f"data/link-runs-v{version}.json").read_text())
]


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


@pytest.mark.parametrize("stored", STORED)
def test_a_seeded_run_is_as_it_was_stored(stored):
    assert outcome(**stored["settings"]) == stored["outcome"]
