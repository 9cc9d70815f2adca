"""The typed control messages have the keys that docs/wire.md gives, which older processes rely on."""

import msgpack
import pytest

from channel.control import messages as m
from channel.noise.models import BinarySymmetric, GilbertElliott
from common.errors import LinkError
from common.wire.control import Reply, Request

ROWS = [[0, 0.1]]
ON_THE_WIRE = [
    (m.ChangeNoise(model=BinarySymmetric(0.1)), "noise", {"p": 0.1}),
    (m.ChangeNoise(model=BinarySymmetric(1), symbols=3), "noise", {"p": 1.0, "symbols": 3, "seconds": None}),
    (m.ChangeNoise(model=GilbertElliott(0, 1, 0.1, 0.2)), "noise", {"p": 0.0, "bad": 1.0, "enter": 0.1, "leave": 0.2}),
    (m.PlayRows(rows=ROWS), "play", {"rows": ROWS}),
    (m.UploadData(token=7, part=0, data=b"a"), "upload", {"token": 7, "part": 0, "data": b"a"}),
    (
        m.UploadData(token=7, part=1, data=b"a", last=True),
        "upload",
        {"token": 7, "part": 1, "data": b"a", "last": True},
    ),
    (m.UploadRows(token=7, part=2, rows=ROWS), "upload", {"token": 7, "part": 2, "rows": ROWS}),
    (m.PlayUpload(token=7, part=3), "play", {"token": 7, "part": 3}),
    (m.GetSchedule(start=0), "schedule", {"start": 0}),
    (m.GetSchedule(start=None), "schedule", {}),
    (m.GetPattern(digest="ab", start=5), "pattern", {"digest": "ab", "start": 5}),
    (m.SetPace(pace=None), "pace", {"pace": None}),
    (m.SetPaused(paused=False), "pause", {"paused": False}),
    (m.Step(rounds=2), "step", {"rounds": 2}),
]


@pytest.mark.parametrize(("message", "operation", "arguments"), ON_THE_WIRE)
def test_a_request_has_its_documented_form_and_comes_back_whole(message, operation, arguments):
    data = Request(id=4, operation=message.operation, arguments=message.arguments()).encode()
    assert data == msgpack.packb({"version": 1, "id": 4, "operation": operation, **arguments})
    request = Request.decode(data)
    assert m.read_request(request.operation, request.arguments) == message


@pytest.mark.parametrize("envelope", [{"version": 2, "operation": "status"}, {"version": 1, "operation": 5}, {}])
def test_a_request_of_another_kind_keeps_its_id_so_that_it_can_be_refused(envelope):
    assert Request.decode(msgpack.packb({"id": 4, **envelope})) == Request(id=4, operation=None)


def test_a_reply_has_a_result_or_an_error():
    assert msgpack.unpackb(Reply(id=4, result={"a": 1}).encode()) == {"version": 1, "id": 4, "result": {"a": 1}}
    assert msgpack.unpackb(Reply(id=4, error="no").encode()) == {"version": 1, "id": 4, "error": "no"}
    assert Reply.decode(msgpack.packb({"id": 4, "result": [1]})) == Reply(id=4)


def test_an_answer_may_have_new_keys_but_not_lack_its_own():
    assert m.Applied.read({"symbol": 3, "new": 1}) == m.Applied(symbol=3)
    with pytest.raises(LinkError, match="'symbol'"):
        m.Applied.read({"symbol": "3"})
