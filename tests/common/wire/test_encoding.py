import contextlib
import os
import random
import tracemalloc

import msgpack
import pytest

from common.wire import blocks, control
from common.wire.encoding import decode, encode
from common.wire.packets import MOST_FEEDBACK_BYTES as MOST
from common.wire.packets import Bye, Done, Echo, Hello, Malformed, Refuse, Resync, Round, Snapshot, Stranger, Welcome
from tests.support.mutations import mutated_bytes, mutated_field

JOB, SESSION = b"j" * 16, b"s" * 16
ROUND = Round(JOB, SESSION, 3, 0, 40, 0.05, 2, 2, 8, 1, b"", False, b"\xa5\x80")
PACKETS = [
    Hello(JOB, 0, "transfer", "resume", 1000, 1e-6, "sed", "fixed", "levels", None, 1024, 2**64 - 1),
    ROUND,
    Resync(JOB, SESSION, 3),
    Bye(JOB, SESSION),
    Stranger(JOB, 2),
    Welcome(JOB, 0, SESSION, 50, 0, bytes(32), False),
    Echo(JOB, SESSION, 3, 0, 50, 2**63, None, 16, True, b"", 2, 11, b"\xa5\x80"),
    Snapshot(JOB, SESSION, 3, 1, 2, 0, b"", b""),
    Done(JOB, SESSION, 1, 2, 3, bytes(32)),
    Refuse(JOB, "no"),
]


@pytest.mark.parametrize("packet", PACKETS, ids=lambda packet: type(packet).__name__)
def test_a_packet_comes_back_as_it_was(packet):
    decoded = decode(encode(packet), MOST)
    assert (type(decoded), decoded) == (type(packet), packet)


def test_a_round_is_the_documented_array():
    expected = [1, "round", JOB, SESSION, 3, 0, 40, 0.05, 2, 2, 8, 1, b"", False, b"\xa5\x80", 131072]
    assert msgpack.unpackb(encode(ROUND)) == expected
    assert decode(msgpack.packb([*expected, "a later field"]), MOST) == ROUND


def test_fields_that_an_earlier_release_lacks_get_their_defaults():
    hello = [1, "hello", *PACKETS[0][:12], 50]
    assert decode(msgpack.packb(hello), MOST) == PACKETS[0]._replace(budget=50, overdue=0.0)
    assert decode(msgpack.packb(hello[:-1]), MOST) == PACKETS[0]
    for cut_short in (hello[:-2], [*hello, "late"]):
        with pytest.raises(Malformed):
            decode(msgpack.packb(cut_short), MOST)


def test_another_version_is_known_by_its_envelope_and_can_still_refuse():
    assert decode(msgpack.packb([4, "hello", JOB, {"any": [["thing"]]}]), MOST) == Stranger(JOB, 4)
    assert decode(msgpack.packb([4, "hello", JOB]), MOST) == Stranger(JOB, 4)
    assert decode(msgpack.packb([4, "refuse", JOB, "too old"]), MOST) == Refuse(JOB, "too old")


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"\xc1",
        encode(ROUND)[:-3],
        encode(ROUND) + b"\0",
        b"\x91" * 50_000,
        b"\xdd\xff\xff\xff\xff",
        msgpack.packb({"version": 1}),
        msgpack.packb([1, "launch", JOB]),
        msgpack.packb([True, "bye", JOB, SESSION]),
        msgpack.packb([1, ["bye"], JOB, SESSION]),
        encode(PACKETS[0]._replace(mode="unheard of")),
        encode(ROUND._replace(number=-1)),
        encode(ROUND._replace(number=True)),
        encode(ROUND._replace(steps="2")),
        encode(ROUND._replace(fresh=2**40)),
        encode(ROUND._replace(design_p=float("nan"))),
        encode(ROUND._replace(symbols=b"\0")),
        encode(ROUND._replace(blocks=bytes(1 << 16))),
    ],
    ids=lambda data: data[:12].hex(),
)
def test_what_breaks_the_wire_is_malformed(data):
    with pytest.raises(Malformed):
        decode(data, 1 << 16)


@pytest.mark.parametrize("reader", [decode, control.decode_message])
def test_a_tree_of_arrays_takes_no_great_memory(reader):
    tree = b"\x91\0"
    for _ in range(4):
        tree = b"\xdc\0\x19" + tree * 25
    tracemalloc.start()
    with pytest.raises(Malformed):
        reader(tree, MOST)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 << 20


def test_fuzzed_packets_are_malformed_or_sound():
    rng, sound = random.Random(1), 0
    request = control.encode_message({"id": 1, "operation": "play", "rows": [[0, 0.5], [9, 0.1]]})
    for _ in range(500 * int(os.environ.get("PMLINK_FUZZ_RUNS", 40))):
        packet = rng.choice(PACKETS)
        data = mutated_bytes(encode(packet), rng) if rng.random() < 0.5 else encode(mutated_field(packet, rng))
        with contextlib.suppress(Malformed):
            decoded = decode(data, MOST)
            assert decode(encode(decoded), MOST) == decoded
            sound += 1
        with contextlib.suppress(Malformed):
            assert type(control.decode_message(mutated_bytes(request, rng), MOST)["id"]) is int
    assert sound > 1000


@pytest.mark.parametrize("k", [1, 7, 300, 1000])
def test_a_block_opens_only_whole_and_in_its_own_place(k):
    block = blocks.Block(b"some bytes")
    sealed = blocks.seal(5, block, k)
    assert blocks.unseal(5, sealed) == block
    assert blocks.unseal(6, sealed) is None
    for bit in range(8 * len(sealed)):
        assert blocks.unseal(5, (int.from_bytes(sealed) ^ 1 << bit).to_bytes(len(sealed))) is None
