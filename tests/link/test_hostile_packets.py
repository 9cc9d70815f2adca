"""Packets that are well formed and wrong, fed to running cores: each is dropped or survived."""

import contextlib
import os
import random

import pytest

from common.errors import LinkError
from common.wire.encoding import decode, encode
from common.wire.packets import MOST_FEEDBACK_BYTES, Malformed, Round
from tests.support.mutations import mutated_bytes, mutated_field
from tests.support.simulated_link import NEXT, SimulatedLink, some_bytes

RUNS = int(os.environ.get("PMLINK_FUZZ_RUNS", 40))


def offer(link, role, data):
    with contextlib.suppress(Malformed):
        link.cores[role].receive(decode(data, MOST_FEEDBACK_BYTES), link.now)


@pytest.mark.parametrize("mode", ["transfer", "frames"])
def test_a_mutated_packet_crashes_no_core_and_delivers_no_wrong_byte(mode):
    data, offered = some_bytes(1500), 0
    for seed in range(RUNS):
        rng = random.Random(seed)
        settings = {"data": data} if mode == "transfer" else {"frames": 150, "design_p": "auto"}
        link = SimulatedLink(k=rng.choice([7, 64]), faults=["feedback:corrupt=0.2"], seed=seed, **settings)
        # A forged packet can hold up or end a job. It must not do so by any other exception.
        with contextlib.suppress(LinkError):
            for _ in range(120):
                with contextlib.suppress(Malformed):  # once a forgery is believed, the shell drops the real packet
                    link.step()
                for role in NEXT:
                    if link.inboxes[role] and rng.random() < 0.15:
                        packet = decode(link.inboxes[role][0], MOST_FEEDBACK_BYTES)
                        offer(link, role, encode(mutated_field(packet, rng)))
                        offer(link, rng.choice(list(NEXT)), mutated_bytes(encode(packet), rng))
                        link.status(role)
                        offered += 1
        assert data.startswith(link.disk.partial) and link.disk.output in (None, data)
    assert offered > 5 * RUNS


@pytest.mark.parametrize(
    "absurd",
    [
        {"fresh": 100_000},
        {"steps": 30_000, "active": 5},
        {"design_p": None},
        {"blocks": b"\xff" * 10},
        {"blocks": b"\0" * 7},
        {"steps": 1 << 17, "fresh": 1 << 17},
    ],
)
def test_absurd_counts_are_dropped_and_the_transfer_goes_on(absurd):
    data = some_bytes(5000)
    link = SimulatedLink(data, k=50, lanes=16)
    link.run(until=lambda: link.transmitter.rounds > 5 and link.inboxes["transmitter"])
    session = link.receiver.session
    header = Round(session.parameters.job, session.token, session.number, 0, 0, 0.05, 16, 16, 0, 0, b"", False, b"")
    header = header._replace(**absurd)
    with pytest.raises(Malformed):
        link.receiver.receive(decode(encode(header._replace(symbols=bytes((header.size + 7) // 8))), 1 << 16), link.now)
    assert link.run().disk.output == data
    assert link.transmitter.resyncs == 0
