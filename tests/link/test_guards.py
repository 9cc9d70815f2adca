"""Packets that are late, or sound in form and out of place, and a reader that is slow: none may cost a byte."""

import pytest

from common.wire.encoding import decode, encode
from common.wire.packets import MOST_FEEDBACK_BYTES, Bye, Done, Echo, Malformed, Resync, Round, Snapshot, Welcome
from tests.support.simulated_link import DiskSink, SimulatedLink, some_bytes

DATA = some_bytes(3000)
OTHER = b"o" * 16


def new_link(data=DATA, **settings):
    return SimulatedLink(data, **{"k": 200, "design_p": 0.05, "lanes": 32} | settings)


def held_back(link, kind, when=lambda packet: True):
    """Run until such a packet is sent, and take it off its path."""
    found = []
    link.tap = lambda _, packet: found.append(packet) if isinstance(packet, kind) and when(packet) else packet
    link.run(until=lambda: found)
    link.tap = lambda _, packet: packet
    return found[0]


def answers(link, role, packet):
    core = link.cores[role]
    core.receive(packet, link.now)
    return core.outbox


def midway(packet):
    return packet.number == 10


def test_an_echo_of_another_session_or_length_is_not_believed():
    link = new_link()
    echo = held_back(link, Echo, midway)
    assert not answers(link, "transmitter", echo._replace(session=OTHER))
    with pytest.raises(Malformed):
        answers(link, "transmitter", echo._replace(size=echo.size + 8, symbols=echo.symbols + b"\0"))
    with pytest.raises(Malformed):
        decode(encode(echo._replace(symbols=echo.symbols[1:])), MOST_FEEDBACK_BYTES)
    assert link.run().disk.output == DATA and link.transmitter.resyncs == 0


@pytest.mark.parametrize("job", [{}, {"data": None, "frames": 100}], ids=["transfer", "frames"])
def test_a_done_before_everything_is_sent_is_no_success(job):
    link = new_link(**job)
    echo = held_back(link, Echo, midway)
    with pytest.raises(Malformed):
        answers(link, "transmitter", Done(echo.job, echo.session, 10, 0, 0, bytes(32)))
    assert not link.transmitter.finished


def test_neither_a_bye_nor_a_last_round_ends_a_transfer_before_its_hash():
    link = new_link()
    header = held_back(link, Round, midway)
    answers(link, "receiver", Bye(header.job, header.session))
    assert not link.receiver.finished
    link.tap = lambda _, packet: packet._replace(last=True) if isinstance(packet, Round) else packet
    assert link.run().disk.output == DATA


def test_a_round_of_another_session_is_not_echoed():
    link = new_link()
    header = held_back(link, Round, midway)
    assert not answers(link, "receiver", header._replace(session=OTHER))
    assert [type(packet) for packet in answers(link, "receiver", header)] == [Echo]


def test_a_snapshot_is_asked_for_and_taken_only_for_the_present_round():
    link = new_link(faults=["feedback:flip=1"])
    snapshot = held_back(link, Snapshot)
    assert not answers(link, "receiver", Resync(snapshot.job, snapshot.session, snapshot.number - 1))
    assert not answers(link, "transmitter", snapshot._replace(number=snapshot.number - 1))
    with pytest.raises(Malformed):
        answers(link, "transmitter", snapshot._replace(fresh=snapshot.fresh + 200))
    assert link.run().disk.output == DATA and link.transmitter.resyncs == 1


def test_a_late_welcome_does_not_undo_the_session_that_followed_it():
    link = new_link()
    link.disk.partial += b"another input"
    link.restart("receiver")
    first = held_back(link, Welcome)
    session = held_back(link, Echo, midway).session
    answers(link, "transmitter", first)
    assert held_back(link, Done).session == session != first.session


def test_a_fresh_start_is_asked_for_once_so_a_restarted_receiver_keeps_what_it_has_verified():
    link = new_link(restart=True)
    link.run(until=lambda: link.disk.partial).restart("receiver")
    held = len(link.disk.partial)
    assert held_back(link, Welcome).held == held


def test_an_endless_job_leaves_a_partial_output_alone():
    link = new_link(None, endless="data")
    link.disk.partial += b"of an earlier job"
    link.restart("receiver")
    held_back(link, Echo, lambda echo: echo.reports)
    assert link.disk.partial == b"of an earlier job"


@pytest.mark.parametrize(
    ("waits_for", "written"), [("room", b""), ("the last byte to be read", DATA)], ids=["room", "end"]
)
def test_the_link_waits_for_the_reader_of_its_output(monkeypatch, waits_for, written):
    link = new_link()
    with monkeypatch.context() as patch:
        patch.setattr(DiskSink, "is_behind", lambda _, finishing=False: finishing or waits_for == "room")
        link.run(until=lambda: link.now > 2)
    assert (link.disk.output or link.disk.partial) == written and not link.transmitter.finished
    assert link.run().disk.output == DATA
