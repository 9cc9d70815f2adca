"""The three shells on one event loop, over real sockets."""

import asyncio
import contextlib
import random

import msgpack
import pytest
import zmq
import zmq.asyncio

from channel import process as channel
from channel.settings import ChannelSettings
from common.errors import LinkError
from common.net.endpoints import CONTROL, FEEDBACK, FORWARD, NOISY, Endpoints
from common.wire.encoding import decode, encode
from common.wire.packets import Hello, Refuse, Round, Welcome
from receiver import process as receiver
from receiver.settings import ReceiverSettings
from tests.support.simulated_link import some_bytes
from transmitter import process as transmitter
from transmitter.settings import TransmitterSettings
from transmitter.sources import MemorySource

DATA = some_bytes(20_000)
JOB = b"j" * 16
GARBAGE = [
    b"",
    random.Random(1).randbytes(300),
    b"\x91" * 20_000,
    b"\xdd\xff\xff\xff\xff",
    msgpack.packb([1, "round", JOB, JOB, "one", 2.0]),
    msgpack.packb({"id": 1, "version": 1, "operation": "noise", "p": [[]]}),
    encode(Round(JOB, JOB, 0, 0, 0, 0.05, 0, 0, 2**40, 0, b"", False, b"")),
    bytes((1 << 20) + 1),
]


class Loop(contextlib.AsyncExitStack):
    def __init__(self, bench):
        super().__init__()
        self.bench, self.endpoints, self.out = bench, Endpoints(bench.port), bench.folder / "out"
        self.context = zmq.asyncio.Context()
        self.callback(self.context.destroy, linger=0)

    def start(self, role, data=DATA, **settings):
        if role == "transmitter":
            serving = transmitter.serve(TransmitterSettings(**settings), MemorySource(data), self.endpoints, print)
        elif role == "channel":
            serving = channel.serve(ChannelSettings(**settings), self.endpoints, print)
        else:
            serving = receiver.serve(ReceiverSettings(str(self.out), **settings), self.endpoints, print)
        task = asyncio.create_task(serving)
        self.push_async_callback(self.stop, task)
        return task

    async def stop(self, task):
        task.cancel()
        await asyncio.wait([task])

    def socket(self, kind, place, bind=False, name=None):
        socket = self.context.socket(kind)
        self.callback(socket.close, linger=0)
        if name:
            socket.routing_id = name
        (socket.bind if bind else socket.connect)(self.endpoints.address(place))
        return socket

    async def reaches(self, role, key, at_least=1):
        async with asyncio.timeout(60):
            while (status := await asyncio.to_thread(self.bench.status, role)).get(key, 0) < at_least:
                await asyncio.sleep(0.02)
        return status


@pytest.fixture
async def loop(bench):
    async with Loop(bench) as loop:
        yield loop


async def test_a_transfer_outlives_its_channel_and_corrupt_feedback(loop):
    first_channel = loop.start("channel", pace=100_000)
    ends = loop.start("transmitter"), loop.start("receiver", faults=["feedback:corrupt=0.01"], seed=1)
    await loop.reaches("receiver", "symbols", 20_000)
    await loop.stop(first_channel)
    loop.start("channel")
    sent, received = await asyncio.wait_for(asyncio.gather(*ends), 60)
    assert loop.out.read_bytes() == DATA
    assert sent["transcript"] == received["transcript"] and sent["resyncs"] > 0


async def test_in_its_last_block_a_transmitter_waits_for_as_long_as_the_receiver_is_connected(loop, monkeypatch):
    patience = 3.0
    monkeypatch.setattr("transmitter.core.FAREWELL_TIMEOUT", patience)
    slow_channel, receiving = loop.start("channel", pace=20), loop.start("receiver")
    sending = loop.start("transmitter", data=b"", design_p=0.05)  # its only block is the closing hash
    await loop.reaches("receiver", "symbols")
    await loop.stop(slow_channel)
    await asyncio.sleep(patience + 1)
    assert not sending.done()
    await loop.stop(receiving)
    with pytest.raises(LinkError, match="left before it confirmed"):
        await asyncio.wait_for(sending, 60)


async def test_garbage_is_counted_and_dropped_on_every_socket(loop):
    loop.start("channel", pace=20_000)
    ends = loop.start("transmitter"), loop.start("receiver")
    await loop.reaches("receiver", "symbols")
    await asyncio.to_thread(loop.bench.control.pause)
    for role, kind, place in [
        ("channel", zmq.PUSH, FORWARD),
        ("receiver", zmq.DEALER, FEEDBACK),
        *((role, zmq.DEALER, place) for role, place in CONTROL.items()),
    ]:
        before, socket = (await loop.reaches(role, "pid"))["dropped_packets"], loop.socket(kind, place)
        for garbage in GARBAGE:
            await socket.send(garbage)
        await socket.send_multipart([b"many"] * 100)
        await loop.reaches(role, "dropped_packets", before + len(GARBAGE) + 1)
        await socket.send(bytes(3 << 20))  # past the cut-off
    await asyncio.to_thread(loop.bench.control.set_pace, None)
    await asyncio.to_thread(loop.bench.control.resume)
    await asyncio.wait_for(asyncio.gather(*ends), 60)
    assert loop.out.read_bytes() == DATA


async def test_ends_drop_garbage_from_what_they_dialled_and_dial_again_once_cut_off(loop):
    noisy, feedback = loop.socket(zmq.PUSH, NOISY, bind=True), loop.socket(zmq.DEALER, FEEDBACK, bind=True)
    sending = loop.start("transmitter")
    for garbage in GARBAGE:
        await feedback.send(garbage)
    await loop.reaches("transmitter", "dropped_packets", len(GARBAGE))
    await feedback.send(bytes(18 << 20))
    await asyncio.sleep(0.5)
    feedback.close(linger=0)
    await asyncio.sleep(0.2)

    receiving = loop.start("receiver")
    for garbage in GARBAGE:
        await noisy.send(garbage)
    await loop.reaches("receiver", "dropped_packets", len(GARBAGE))
    await noisy.send(bytes(3 << 20))
    await asyncio.sleep(0.5)
    noisy.close(linger=0)
    await asyncio.sleep(0.2)

    loop.start("channel")
    await asyncio.wait_for(asyncio.gather(sending, receiving), 60)
    assert loop.out.read_bytes() == DATA


async def test_the_handshake_is_answered_by_version(loop):
    loop.start("channel", pace=1000)
    loop.start("receiver")
    forward, feedback = loop.socket(zmq.PUSH, FORWARD), loop.socket(zmq.DEALER, FEEDBACK, name=JOB)

    async def answer_to(packet, kind):
        async with asyncio.timeout(60):
            while True:
                await forward.send(packet)
                if await feedback.poll(100) and isinstance(answer := decode(await feedback.recv(), 1000), kind):
                    return answer

    assert "version 7" in (await answer_to(msgpack.packb([7, "hello", JOB, {"new": 1}]), Refuse)).reason
    hello = Hello(JOB, 3, "frames", "resume", 8, 1e-3, "sed", "fixed", "levels", 0.05, 1, 0)
    welcome = await answer_to(encode(hello), Welcome)
    assert (welcome.epoch, welcome.budget, welcome.held) == (3, 50, 0)


async def test_a_lone_end_times_out(loop):
    with pytest.raises(LinkError, match="nothing from the receiver"):
        await asyncio.wait_for(loop.start("transmitter", timeout=0.2), 60)
