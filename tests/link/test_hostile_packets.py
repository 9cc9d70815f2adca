"""Packets that are well formed and wrong, fed to running cores: each is dropped or survived."""

import contextlib
import os
import random
from collections import defaultdict

import numpy as np
import pytest

from common.errors import LinkError
from common.limits import MAX_LANES, MAX_WINDOW, MIN_DESIGN_P
from common.link.mirrors.sparse import code_for
from common.wire.encoding import decode, encode
from common.wire.packets import MOST_FEEDBACK_BYTES, Malformed, Round, Snapshot
from tests.support.mutations import mutated_bytes, mutated_field
from tests.support.simulated_link import NEXT, SimulatedLink, some_bytes

RUNS = int(os.environ.get("PMLINK_FUZZ_RUNS", 40))


def following_the_noise(code):
    return code if "decisions" in code else code | {"design_p": "auto"}


def offer(link, role, data):
    with contextlib.suppress(Malformed):
        link.cores[role].receive(decode(data, MOST_FEEDBACK_BYTES), link.now)


@pytest.mark.parametrize("mode", ["transfer", "frames"])
@pytest.mark.parametrize(
    "code",
    [
        {},
        {"window": 3},
        {"feedback": "sparse", "window": 3, "lanes": 24},
        {"decisions": "soft", "window": 3, "lanes": 24},
    ],
    ids=str,
)
def test_a_mutated_packet_crashes_no_core_and_delivers_no_wrong_byte(mode, code):
    data, offered, runs = some_bytes(1500), 0, RUNS // 4 if code else RUNS
    for seed in range(runs):
        rng = random.Random(seed)
        settings = {"data": data} if mode == "transfer" else {"frames": 150} | following_the_noise(code)
        link = SimulatedLink(k=rng.choice([7, 64]), faults=["feedback:corrupt=0.2"], seed=seed, **settings | code)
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
    assert offered > 5 * runs


@pytest.mark.parametrize("code", [{"feedback": "full"}, {"feedback": "sparse"}, {"decisions": "soft"}], ids=str)
def test_a_mutated_snapshot_is_dropped_or_found_to_differ(code):
    link, snapshots = SimulatedLink(frames=40, k=64, window=2, pace=4000, **following_the_noise(code)), []
    link.run(until=lambda: link.transmitter.rounds > 12).command("receiver", "fault", specs=["feedback:flip=1"])
    link.tap = lambda _, packet: snapshots.append(packet) if type(packet) is Snapshot else packet
    real, rng, read = link.run(until=lambda: snapshots) and snapshots[0], random.Random(1), 0
    session, message = link.transmitter.session, np.zeros(64, np.uint8)
    for _ in range(10 * RUNS):
        frames = bytearray(real.frames)
        frames[rng.randrange(len(frames))] ^= 1 << rng.randrange(8)  # which mostly keeps the records whole
        frames = bytes(frames) if rng.random() < 0.7 else mutated_bytes(frames, rng)
        mirror = session.scheme.new_mirrors(defaultdict(message.copy), decode=True)[real.cohort]
        with contextlib.suppress(Malformed):
            mirror.restore(real._replace(frames=frames))
            read += 1
            mirror.symbols(1000)
            mirror.snapshot(real.session, 0)
    assert read > RUNS and len(real.frames) > 100


@pytest.mark.parametrize("design_p", [None, 0.45])
@pytest.mark.parametrize("window", [1, MAX_WINDOW])
def test_the_greediest_hello_gets_no_more_sparse_frames_than_memory_allows(design_p, window):
    link = SimulatedLink(frames=1, feedback="sparse", k=1000, epsilon=1e-30, lanes=MAX_LANES, window=window)
    hello = link.transmitter._hello._replace(design_p=design_p)
    link.receiver.receive(hello, 0.0)
    session, frames = link.receiver.session, 0
    with pytest.raises(Malformed, match="more frames than lanes"):
        for number in range(MAX_LANES):  # with no pilot, or no digest, so that none of them ends
            counts = (number, 0, 0, design_p, 0, 0, 20_000, 0, b"", False, bytes(2500))
            link.receiver.receive(Round(hello.job, session.token, *counts, first=frames, version=2), 0.0)
            frames += 20
    most = code_for(hello, design_p or MIN_DESIGN_P).most_lanes
    assert frames <= 2 * min(most, 4 * most // window) < 6000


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
    header = Round(session.hello.job, session.token, session.number, 0, 0, 0.05, 16, 16, 0, 0, b"", False, b"")
    header = header._replace(**absurd)
    with pytest.raises(Malformed):
        link.receiver.receive(decode(encode(header._replace(symbols=bytes((header.size + 7) // 8))), 1 << 16), link.now)
    assert link.run().disk.output == data
    assert link.transmitter.resyncs == 0
