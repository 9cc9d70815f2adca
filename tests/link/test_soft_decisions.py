"""What is peculiar to a link with soft decisions. The promises that all schemes share are tested beside this file."""

import msgpack
import pytest

from common.errors import InputError, LinkError
from common.information import p_from_snr_db
from common.link.faults import with_wrong_bit
from common.link.reporting.events import Outage
from common.wire.encoding import encode
from common.wire.packets import Echo, Hello, Malformed, Round, Stranger
from common.wire.versions import version_of
from tests.support.simulated_link import SimulatedLink, some_bytes
from transmitter.settings import TransmitterSettings


def soft_link(data=None, *, snr_db=-1.24, steps=(), **settings):
    schedule = [(position, p_from_snr_db(decibels)) for position, decibels in steps]
    return SimulatedLink(data, p=p_from_snr_db(snr_db), schedule=schedule, decisions="soft", **settings)


def finished(link):
    link.run(most_seconds=2000)
    assert link.disk.output == link.data
    return link.status("transmitter")


def outages(link):
    return [event.active for event in link.events["receiver"] if isinstance(event, Outage)]


@pytest.mark.slow
def test_a_mebibyte_crosses_at_98_7_percent_of_the_gaussian_capacity_in_200_rounds():
    status = finished(soft_link(some_bytes(1 << 20)))
    assert status["rate"] >= 0.987 * 0.6237 and status["rounds"] <= 200


def test_a_file_beats_what_any_code_could_do_with_hard_decisions():
    status = finished(soft_link(some_bytes(40_000)))
    assert status["rate"] > 0.6 and status["design_p"] is None  # Hard decisions have a capacity of 0.5 here.


@pytest.mark.parametrize(
    ("steps", "told"),
    [([(0, 4), (200_000, -4)], []), ([(0, 1), (200_000, -50), (1_200_000, 1)], [True, False])],
    ids=["step", "outage"],
)
def test_a_step_or_an_outage_loses_no_frame(steps, told):
    link = soft_link(some_bytes(40_000), steps=steps)
    assert finished(link)["repeated_frames"] == 0
    assert outages(link) == told and link.transmitter.symbols > steps[-1][0]


def test_the_last_few_frames_of_a_job_wait_out_an_outage_in_few_rounds():
    link = soft_link(b"hello", steps=[(0, 1), (200, -50), (300_000, 1)])
    assert finished(link)["rounds"] < 150 and outages(link) == [True, False]


def test_bursts_on_a_paced_channel_cost_little():
    link = SimulatedLink(some_bytes(20_000), schedule=[(0, 0.01, 0.5, 0.001, 0.005)], pace=10_000, decisions="soft")
    assert finished(link)["rate"] >= 0.9 * link.status("channel")["mean_capacity"]
    assert not outages(link)


@pytest.mark.parametrize("snr_db", [-13, -14.5, -15, -15.5, -17, -25])
@pytest.mark.parametrize("pace", [None, 2000])
def test_every_weak_channel_either_works_or_is_an_outage(snr_db, pace):
    link = soft_link(b"hello", snr_db=snr_db, pace=pace)
    link.run(until=lambda: link.disk.output or link.transmitter.symbols > 100_000)
    assert link.disk.output == b"hello" or link.status("transmitter")["state"] == "outage"
    assert (link.disk.output is None) if snr_db <= -17 else (link.disk.output is not None or snr_db < -14)


def test_a_wrong_reliability_in_an_echo_is_mended_and_costs_no_frame():
    link = soft_link(some_bytes(5000), lanes=8)

    def spoil(_, packet):
        return with_wrong_bit(packet, packet.size + 3) if type(packet) is Echo and packet.number == 5 else packet

    link.tap = spoil
    status = finished(link)
    assert (status["resyncs"], status["parted_round"], status["repeated_frames"]) == (1, 5, 0)


def test_the_channel_overwrites_reliabilities_that_a_transmitter_makes_up():
    honest, link = finished(soft_link(some_bytes(500))), soft_link(some_bytes(500))

    def boast(sender, packet):
        is_sent = sender == "transmitter" and type(packet) is Round
        return packet._replace(reliabilities=b"\xff" * ((packet.size + 1) // 2)) if is_sent else packet

    link.tap = boast
    assert finished(link)["transcript"] == honest["transcript"]


@pytest.mark.parametrize(("role", "kind"), [("receiver", Round), ("transmitter", Echo)])
def test_a_packet_that_lacks_reliabilities_is_dropped(role, kind):
    link = soft_link(some_bytes(500))
    taken = []
    link.tap = lambda sender, packet: (
        taken.append(packet) if type(packet) is kind and sender != "transmitter" and not taken else packet
    )
    link.run(until=lambda: taken)
    with pytest.raises(Malformed):
        link.cores[role].receive(taken[0]._replace(reliabilities=taken[0].reliabilities[:-1]), link.now)
    assert finished(link)["resyncs"] == 0


def test_only_the_packets_that_version_3_changes_say_so():
    link, versions = soft_link(some_bytes(500), window=2, faults=["feedback:corrupt=0.2"]), {}

    def note(_, packet):
        versions[type(packet).__name__] = msgpack.unpackb(encode(packet))[0]
        return packet

    link.tap = note
    finished(link)
    assert {name for name, version in versions.items() if version == 3} == {"Hello", "Round", "Echo", "Snapshot"}
    assert versions["Welcome"] == versions["Done"] == 1


def test_an_older_channel_makes_the_receiver_refuse_with_the_reason():
    link = soft_link(b"hello")
    link.tap = lambda _, each: Stranger(each.job, version_of(each)) if type(each) is Hello else each
    with pytest.raises(LinkError, match="wire version 3 was offered, and this link speaks no version above 2"):
        link.run()


@pytest.mark.parametrize(
    "idle",
    [
        {"design_p": 0.1},
        {"design_p": "auto"},
        {"rule": "sed"},
        {"threshold": "fixed"},
        {"lists": "levels"},
        {"feedback": "full"},
    ],
    ids=str,
)
def test_a_setting_that_means_nothing_with_soft_decisions_is_refused(idle):
    with pytest.raises(InputError, match="soft decisions"):
        TransmitterSettings(decisions="soft", **idle)


def test_frames_mode_counts_its_errors_within_epsilon():
    status = soft_link(frames=1500, k=24, epsilon=0.05).run().status("transmitter")
    assert 0 < status["frame_errors"] <= 0.05 * 1500 + 3 * (0.05 * 1500) ** 0.5
