"""The three shells on one event loop, over real sockets."""

import asyncio
import contextlib
import errno
import random
from dataclasses import replace
from socket import create_server

import msgpack
import pytest
import zmq
import zmq.asyncio
from zmq.utils.monitor import recv_monitor_message

from channel import process as channel
from channel.settings import ChannelSettings
from common.errors import InputError, LinkError
from common.link.reporting.events import Dropped
from common.net.endpoints import CONTROL, FEEDBACK, FORWARD, NOISY, Endpoints
from common.wire.encoding import decode, encode
from common.wire.packets import Hello, Refuse, Round, Welcome
from pmlink.control import Control
from receiver import process as receiver
from receiver.settings import ReceiverSettings
from tests.support.simulated_link import some_bytes
from transmitter import process as transmitter
from transmitter.input.sources import MemorySource
from transmitter.settings import TransmitterSettings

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

    async def sees(self, role, **connected):
        """Wait until this process is connected to just these peers."""
        async with asyncio.timeout(60):
            while (await asyncio.to_thread(self.bench.status, role)).get("connected") != connected:
                await asyncio.sleep(0.02)


class Relay:
    """A TCP relay, as `ssh -L` is. `cut` closes some sides of its connections, and leaves the others open and mute."""

    def __init__(self, port):
        self._port, self._pairs, self._cut = port, [], set()

    async def open(self, stack):
        server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        stack.callback(server.close)
        stack.callback(self.cut, (0, 1))
        return f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"

    def cut(self, sides):
        for pair in self._pairs:
            self._cut.update(pair)
            for side in sides:
                pair[side].close()

    async def _join(self, from_dialler, to_dialler):
        with contextlib.suppress(OSError, asyncio.CancelledError), contextlib.closing(to_dialler):
            from_listener, to_listener = await asyncio.open_connection("127.0.0.1", self._port)
            self._pairs.append((to_dialler, to_listener))
            await asyncio.gather(self._copy(from_dialler, to_listener), self._copy(from_listener, to_dialler))

    async def _copy(self, reader, writer):
        while data := await reader.read(1 << 16):
            if writer not in self._cut:
                writer.write(data)
        if writer not in self._cut:
            writer.close()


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
    assert sent.transcript == received.transcript and sent.resyncs > 0


@pytest.mark.slow
async def test_in_its_last_block_a_transmitter_waits_for_as_long_as_the_receiver_is_connected(loop, monkeypatch):
    patience = 3.0
    monkeypatch.setattr("transmitter.core.FAREWELL_TIMEOUT", patience)
    slow_channel, receiving = loop.start("channel", pace=20), loop.start("receiver")
    sending = loop.start("transmitter", data=b"", design_p=0.05)  # its only block is the closing hash
    await loop.reaches("receiver", "symbols")
    await loop.stop(slow_channel)
    await loop.sees("transmitter", channel=False, receiver=True)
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


async def get_cut_off(socket, oversized):
    """Send a message that makes the peer hang up, wait until it has, and then free this socket's port."""
    with socket.get_monitor_socket(zmq.EVENT_DISCONNECTED | zmq.EVENT_CLOSED) as monitor:
        async with asyncio.timeout(60):
            await socket.send(oversized)
            assert (await recv_monitor_message(monitor))["event"] == zmq.EVENT_DISCONNECTED
            socket.unbind(socket.last_endpoint)
            while (await recv_monitor_message(monitor))["event"] != zmq.EVENT_CLOSED:
                pass
        socket.disable_monitor()
    socket.close(linger=0)


async def test_ends_drop_garbage_from_what_they_dialled_and_dial_again_once_cut_off(loop):
    noisy, feedback = loop.socket(zmq.PUSH, NOISY, bind=True), loop.socket(zmq.DEALER, FEEDBACK, bind=True)
    sending = loop.start("transmitter")
    for garbage in GARBAGE:
        await feedback.send(garbage)
    await loop.reaches("transmitter", "dropped_packets", len(GARBAGE))
    await get_cut_off(feedback, bytes(18 << 20))

    receiving = loop.start("receiver")
    for garbage in GARBAGE:
        await noisy.send(garbage)
    await loop.reaches("receiver", "dropped_packets", len(GARBAGE))
    await get_cut_off(noisy, bytes(3 << 20))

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


async def test_a_link_recovers_from_a_half_dead_relay_on_every_socket(loop, monkeypatch):
    monkeypatch.setattr("common.net.shell._SILENCE_TO_REDIAL", 0.75)
    direct = loop.endpoints
    relays = {place: Relay(direct.port + place.offset) for place in (FORWARD, NOISY, FEEDBACK)}
    through = {place.field: await relay.open(loop) for place, relay in relays.items()}
    loop.start("channel", pace=2000)
    loop.endpoints = replace(direct, noisy_address=through.pop(NOISY.field))
    receiving = loop.start("receiver")
    loop.endpoints = replace(direct, **through)
    sending = loop.start("transmitter")
    rounds = (await loop.reaches("transmitter", "rounds", 3))["rounds"]
    for relay in relays.values():
        for side in (0, 1):
            relay.cut([side])
            rounds = (await loop.reaches("transmitter", "rounds", rounds + 6))["rounds"]
    await asyncio.to_thread(loop.bench.control.set_pace, None)
    await asyncio.wait_for(asyncio.gather(sending, receiving), 60)
    assert loop.out.read_bytes() == DATA


async def test_a_dead_connection_at_the_channel_costs_no_packet(loop):
    loop.start("channel")
    forward, receivers = loop.socket(zmq.PUSH, FORWARD), [loop.socket(zmq.PULL, NOISY) for _ in range(3)]
    hello = Hello(JOB, 0, "frames", "resume", 8, 1e-3, "sed", "fixed", "levels", 0.05, 1, 0)
    async with asyncio.timeout(60):
        while not all([await each.poll(20) for each in receivers]):
            await forward.send(encode(hello))
        await loop.reaches("channel", "pid")
        for epoch in range(1, 6):
            await forward.send(encode(hello._replace(epoch=epoch)))
            while decode(await receivers[0].recv(), 1000).epoch != epoch:
                pass


async def test_control_recovers_from_a_relay_that_has_gone_mute(loop):
    loop.start("channel")
    relay = Relay(loop.endpoints.port + CONTROL["channel"].offset)
    with Control(timeout=0.3, channel_control=await relay.open(loop)) as control:
        async with asyncio.timeout(60):
            for _ in range(2):
                while not (await asyncio.to_thread(control.ask, ["channel"], "status"))["channel"]:
                    pass
                relay.cut([1])


@pytest.mark.posix
async def test_a_second_channel_does_not_take_the_ipc_paths_but_a_later_one_does(loop, monkeypatch):
    monkeypatch.chdir(loop.bench.folder)  # a socket's path must be short
    loop.endpoints = replace(loop.endpoints, forward_address="ipc://in", noisy_address="ipc://out.sock")
    first = loop.start("channel")
    await loop.reaches("channel", "pid")
    with pytest.raises(InputError, match="ipc://in is already in use; is another channel running"):
        await asyncio.wait_for(loop.start("channel"), 60)
    await asyncio.wait_for(asyncio.gather(loop.start("transmitter", data=b"x"), loop.start("receiver")), 60)
    await loop.stop(first)
    loop.start("channel")
    await loop.reaches("channel", "pid")


async def test_a_busy_port_is_known_by_zeromqs_number_for_it(loop, monkeypatch):
    monkeypatch.setattr(errno, "EADDRINUSE", 10048)  # as on Windows
    loop.socket(zmq.PULL, FORWARD, bind=True)
    with pytest.raises(InputError, match="already in use"):
        await asyncio.wait_for(loop.start("channel"), 60)


async def test_a_dropped_packet_keeps_its_reason(loop):
    events = []
    loop.push_async_callback(
        loop.stop, asyncio.create_task(channel.serve(ChannelSettings(), loop.endpoints, events.append))
    )
    await loop.socket(zmq.PUSH, FORWARD).send(msgpack.packb([1, "launch", JOB]))
    await loop.reaches("channel", "dropped_packets")
    told = [event.as_dict() for event in events if isinstance(event, Dropped)]  # others come by the clock
    assert told == [{"role": "channel", "event": "dropped", "position": 0, "reason": "unknown kind"}]


async def test_a_stopped_receiver_is_not_taken_for_one_that_has_left(loop, monkeypatch):
    monkeypatch.setattr("transmitter.core.FAREWELL_TIMEOUT", 1.5)
    loop.start("channel", pace=20)
    receiving, sending = loop.start("receiver"), loop.start("transmitter", data=b"", design_p=0.05)
    await loop.reaches("receiver", "symbols")
    await loop.stop(receiving)
    await loop.sees("transmitter", channel=True, receiver=False)
    # The system accepts connections for a stopped process, which then says nothing.
    with create_server(("127.0.0.1", loop.endpoints.port + FEEDBACK.offset)):
        await asyncio.sleep(2.5)
        assert not sending.done()
