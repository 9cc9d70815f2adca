from itertools import pairwise

import pytest

from common.errors import InputError
from common.link.faults import FaultyPath, parse_fault
from common.wire.packets import Echo


def echo(number):
    return Echo(b"", b"", number, 0, 1, 0, None, 0, False, b"", 20, 20, bytes(3))


def through(*specs, count=20_000):
    out = []
    path = FaultyPath("feedback", out, seed=1)
    path.set(f"feedback:{spec}" for spec in specs)
    for number in range(count):
        path.send(echo(number), number / 1000)
    return out


def test_each_fault_strikes_at_its_rate():
    assert len(through("drop=0.1")) == pytest.approx(18_000, abs=200)
    assert len(through("duplicate=0.1")) == pytest.approx(22_000, abs=200)
    numbers = [packet.number for packet in through("reorder=0.1")]
    assert len(set(numbers)) >= 19_999
    assert sum(a > b for a, b in pairwise(numbers)) == pytest.approx(20_000 / 11, abs=200)
    wrong = [int.from_bytes(packet.symbols) for packet in through("corrupt=0.1")]
    assert sum(map(bool, wrong)) == pytest.approx(2000, abs=200)
    assert set(wrong) == {0, *(1 << bit for bit in range(4, 24))}


def test_delay_down_and_flip():
    assert [packet.number for packet in through("delay=50.5", count=100)] == list(range(49))
    assert [packet.number for packet in through("down=0.0505", count=100)] == list(range(51, 100))
    assert [packet.symbols[0] for packet in through("flip=2", count=4)] == [128, 128, 0, 0]


@pytest.mark.parametrize(
    "spec",
    ["", "drop=0.1", "sideways:drop=0.1", "forward:corrupt=0.1", "forward:drop=2", "forward:drop=nan", "forward:drop"],
)
def test_a_bad_spec_is_refused(spec):
    with pytest.raises(InputError):
        parse_fault(spec)


def test_one_bad_spec_among_good_ones_changes_nothing():
    path = FaultyPath("forward", [], None)
    path.set(["forward:drop=0.5"])
    with pytest.raises(InputError, match="belong to the receiver"):
        path.command({"clear": True, "specs": ["forward:delay=5", "feedback:drop=1"]}, 0)
    assert path.in_force(0) == {"drop": 0.5}
    assert path.command({"clear": True}, 0) == {"faults": {}}
