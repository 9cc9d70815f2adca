"""Faults, restarts and rivals, on the cores."""

import pytest

from common.errors import LinkError
from common.wire.packets import Bye, Done, Echo, Hello, Refuse, Round, Stranger
from tests.support.simulated_link import SimulatedLink, some_bytes
from transmitter.core import FAREWELL_TIMEOUT, Transmitter
from transmitter.input.sources import MemorySource

DATA = some_bytes(30_000)
LOSSY = [f"{path}:{kind}=0.05" for path in ("forward", "feedback") for kind in ("drop", "duplicate", "reorder")]


class Stream(MemorySource):
    can_rewind = False


def halfway(**settings):
    link = SimulatedLink(DATA, lanes=32, **settings)
    return link.run(until=lambda: len(link.disk.partial) > len(DATA) // 2)


@pytest.mark.parametrize(
    "faults", [LOSSY, ["forward:drop=0.5"], ["feedback:reorder=1"], ["forward:down=2", "feedback:delay=30"]]
)
def test_packet_faults_leave_the_transcript_alone(faults):
    clean, faulty = SimulatedLink(DATA).run(), SimulatedLink(DATA, faults=faults).run()
    assert faulty.disk.output == DATA
    assert faulty.status("receiver")["injected_faults"] + faulty.status("channel")["injected_faults"] > 0
    for role, key in [("receiver", "transcript"), ("channel", "symbols"), ("channel", "flips")]:
        assert faulty.status(role)[key] == clean.status(role)[key]


def test_a_lossy_link_stays_quick():
    link = SimulatedLink(DATA, faults=LOSSY).run()
    assert link.transmitter.resent_packets > 50
    assert link.now < 0.01 * link.transmitter.resent_packets + 1


@pytest.mark.parametrize("delay", [400, 3000])
def test_a_slow_link_is_not_flooded(delay):
    link = SimulatedLink(b"far away", k=100, faults=[f"forward:delay={delay}"]).run()
    assert link.disk.output == b"far away"
    assert link.transmitter.resent_packets <= 4


@pytest.mark.parametrize(
    ("corrupt", "settings"),
    [(0.01, {}), (1, {"k": 7}), (0.3, {"lanes": 1, "k": 20}), (0.2, {"k": 16, "lists": "ranges"}), (0.2, {"pace": 60})],
)
def test_corrupt_feedback_is_mended(corrupt, settings):
    data = DATA[:100] if settings else DATA
    link = SimulatedLink(data, faults=[f"feedback:corrupt={corrupt}"], **settings).run()
    assert link.disk.output == data
    assert link.transmitter.resyncs > 0


def test_one_wrong_bit_is_noticed_in_the_next_round_and_costs_no_frame():
    link = halfway()
    wrong_round = link.transmitter.session.number + (link.receiver.session.number > link.transmitter.session.number)
    link.command("receiver", "fault", specs=["feedback:flip=1"])
    link.run(until=lambda: link.transmitter.resyncs)
    assert link.transmitter.session.number == wrong_round + 1
    assert f"parted in round {wrong_round}." in link.notices("transmitter")[-1]
    assert link.run().disk.output == DATA
    assert (link.transmitter.resyncs, link.status("transmitter")["repeated_frames"]) == (1, 0)


def test_a_list_that_goes_wrong_by_itself_is_noticed_and_rebuilt():
    link = halfway()
    for pool in link.transmitter.session.mirrors[0].pools.values():
        pool._levels["mass"] *= 1.01
    assert link.run().disk.output == DATA
    assert link.transmitter.resyncs == 1


def test_a_receiver_with_other_arithmetic_is_named():
    link = SimulatedLink(DATA)
    link.tap = lambda _, packet: packet._replace(digest=packet.digest ^ 1) if hasattr(packet, "digest") else packet
    with pytest.raises(LinkError, match="arithmetic"):
        link.run()


@pytest.mark.parametrize("roles", [["transmitter"], ["channel"], ["receiver"], ["transmitter", "receiver"]])
def test_a_restart_sends_no_verified_byte_again(roles):
    link = halfway()
    held, sent = len(link.disk.partial), []
    link.tap = lambda sender, packet: (sender == "transmitter" and sent.append(getattr(packet, "fresh", 0))) or packet
    for role in roles:
        link.restart(role)
    assert link.run().disk.output == DATA
    assert sum(sent) < 8 * (len(DATA) - held) * 1.02 + 5000


def test_a_changed_input_is_not_spliced_onto_the_partial_output():
    link = halfway()
    link.data = b"!" + DATA[1:]
    link.restart("transmitter")
    assert link.run().disk.output == link.data
    assert "starts over" in link.notices("transmitter")[-1]


def test_an_input_shorter_than_the_partial_output_starts_over():
    link = halfway()
    link.data = DATA[:100]
    link.restart("transmitter")
    assert link.run().disk.output == DATA[:100]


def test_a_stream_resumes_when_it_can():
    link = SimulatedLink(lanes=32)
    link.restart("transmitter", Stream(DATA))
    link.run(until=lambda: len(link.disk.partial) > 5000).restart("receiver")
    link.run(until=lambda: len(link.disk.partial) > 15_000).restart("transmitter", Stream(DATA))
    assert link.run().disk.output == DATA


def test_a_stream_that_cannot_resume_says_so_and_spoils_nothing():
    link = halfway()
    link.restart("transmitter", Stream(DATA[::-1]))
    with pytest.raises(LinkError, match="cannot resume"):
        link.run()
    assert DATA.startswith(link.disk.partial) and len(link.disk.partial) > len(DATA) // 2

    link.restart("transmitter", Stream(DATA))
    link.run(until=lambda: len(link.disk.partial) > 20_000).disk.partial.clear()
    link.restart("receiver")
    with pytest.raises(LinkError, match="cannot resume"):
        link.run()


def test_a_short_stream_outlives_a_receiver_that_has_an_older_output():
    link = SimulatedLink()
    link.disk.output = b"older"
    link.restart("transmitter", Stream(b"newer"))
    link.run(until=lambda: link.transmitter.rounds > 50).restart("receiver")
    assert link.run().disk.output == b"newer"


def test_a_receiver_killed_just_after_its_rename_is_not_sent_everything_again():
    link = SimulatedLink(DATA)
    link.tap = lambda _, packet: None if link.disk.output and isinstance(packet, Done | Echo) else packet
    link.run(until=lambda: link.disk.output).restart("receiver")
    link.tap, symbols = lambda _, packet: packet, link.transmitter.symbols
    assert link.run().disk.output == DATA
    assert link.transmitter.symbols - symbols < 5000


def test_a_transmitter_killed_just_before_its_bye_finishes_at_once():
    link = SimulatedLink(DATA)
    link.run(until=lambda: link.disk.output).restart("transmitter")
    assert link.run().transmitter.symbols == 0


@pytest.mark.parametrize("lost", [Bye, Done])
def test_lost_last_packets_leave_no_end_waiting(lost):
    link, dropped = SimulatedLink(b"bye"), []
    link.tap = lambda _, packet: dropped.append(packet) if isinstance(packet, lost) and len(dropped) < 20 else packet
    assert link.run(most_seconds=10).disk.output == b"bye"
    assert dropped


def test_ends_that_are_cut_off_at_the_very_end_both_stop():
    link = SimulatedLink(b"bye")
    link.tap = lambda _, packet: None if link.receiver.session and link.receiver.session.complete else packet
    with pytest.raises(LinkError, match="left before it confirmed"):
        link.run(most_seconds=FAREWELL_TIMEOUT + 5)
    assert link.receiver.finished and link.disk.output == b"bye"


@pytest.mark.parametrize("timeout", [None, 120])
def test_a_long_break_during_the_last_block_is_waited_out(timeout):
    link = SimulatedLink(b"short", timeout=timeout)
    link.run(until=lambda: link.transmitter.rounds == 30)
    link.command("channel", "fault", specs=[f"forward:down={2 * FAREWELL_TIMEOUT}"])
    assert link.run().disk.output == b"short" and link.now > 2 * FAREWELL_TIMEOUT


@pytest.mark.parametrize("role", ["channel", "receiver"])
def test_kills_in_a_row_during_the_last_block_do_not_add_up(role):
    link = SimulatedLink(b"short")
    link.run(until=lambda: link.transmitter.rounds == 30)
    while link.now < 2 * FAREWELL_TIMEOUT:
        link.kill(role)
        for _ in range(30):
            link.step()
        link.restart(role)
    assert link.run().disk.output == b"short"


def test_an_older_output_is_not_taken_for_a_changed_input():
    link = SimulatedLink(b"new")
    link.disk.output = b"old"
    link.run(until=lambda: link.transmitter.rounds == 30)
    link.restart("receiver")
    assert link.run().disk.output == b"new"
    assert link.notices("transmitter") == ["The receiver has restarted."]


def test_packets_of_an_earlier_job_are_ignored():
    link, old = SimulatedLink(DATA, lanes=32), []
    link.tap = lambda sender, packet: (sender == "transmitter" and old.append(packet)) or packet
    link.run(until=lambda: len(old) > 300)
    link.tap = lambda _, packet: packet
    link.restart("transmitter")
    link.run(until=lambda: link.transmitter.rounds > 10)
    for packet in old:
        link.channel.receive(packet, link.now)
        link.receiver.receive(packet, link.now)
        link.step()
    assert link.run().disk.output == DATA
    assert link.transmitter.resyncs == 0
    assert link.status("channel")["symbols"] == link.transmitter.symbols


def test_a_second_transmitter_is_refused_while_the_first_is_live():
    link = SimulatedLink(DATA, pace=20_000)
    link.run(until=lambda: link.transmitter.rounds > 10)
    rival = Transmitter(link.settings["transmitter"], MemorySource(b"rival"), b"r" * 16, link.now)
    link.tap = lambda sender, packet: (sender == "receiver" and rival.receive(packet, link.now)) or packet
    with pytest.raises(LinkError, match="another transmitter"):
        for _ in range(100_000):
            rival.tick(link.now)
            while rival.outbox:
                link.channel.receive(rival.outbox.pop(), link.now)
            link.step()
    link.tap = lambda _, packet: packet
    link.receiver.outbox.clear()
    assert link.run().disk.output == DATA


def test_another_wire_version_is_refused_with_a_reason_on_both_sides():
    link, refusals = SimulatedLink(b""), []

    def as_version_2(_, packet):
        if isinstance(packet, Refuse):
            refusals.append(packet)
        return Stranger(packet.job, 2) if isinstance(packet, Hello | Round) else packet

    link.tap = as_version_2
    with pytest.raises(LinkError, match="wire version 2"):
        link.run()
    assert refusals and "wire version 2" in link.notices("receiver")[0]
