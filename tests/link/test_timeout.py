"""What `--timeout` counts, and what it does not."""

import pytest

from common.errors import LinkError
from common.wire.packets import Echo, Hello, Round, Snapshot, Welcome
from tests.support.simulated_link import NEXT, SimulatedLink, some_bytes
from transmitter.core import FAREWELL_TIMEOUT
from transmitter.input.sources import MemorySource

DATA = some_bytes(3000)
TIMEOUT = 2.0


def under_way(old=None, **settings):
    """`old` is a process of the first release, which neither writes `overdue` nor passes it on."""
    link = SimulatedLink(DATA, **{"timeout": TIMEOUT} | settings)
    link.tap = lambda sender, packet: (
        packet._replace(overdue=0.0) if sender == old and isinstance(packet, Hello | Welcome) else packet
    )
    return link.run(until=lambda: link.transmitter.rounds > 20)


def wait(link, seconds):
    end = link.now + seconds
    return link.run(until=lambda: link.now > end)


@pytest.mark.parametrize(("end", "peer"), [("transmitter", "receiver"), ("receiver", "transmitter")])
@pytest.mark.parametrize("lost", [Round, Echo, Snapshot])
@pytest.mark.parametrize("settings", [{}, {"pace": 5000, "faults": ["forward:delay=100"]}])
def test_it_fires_when_packets_arrive_but_no_round_advances(end, peer, lost, settings):
    link = under_way(**settings)
    link.cores[peer]._idle._timeout = 1000
    link.command("receiver", "fault", specs=["feedback:corrupt=1"] if lost is Snapshot else [])
    link.tap = lambda sender, packet: None if sender != "transmitter" and type(packet) is lost else packet
    began = link.now
    with pytest.raises(LinkError, match=f"the {peer} is heard, but no round has got through for 2 s"):
        link.run(most_seconds=2 * TIMEOUT)
    assert link.now - began >= TIMEOUT - 0.01


def test_a_receiver_whose_answers_never_arrive_gives_up():
    link = SimulatedLink(DATA, timeout=TIMEOUT, faults=["feedback:down=100"])
    link.transmitter._idle._timeout = 1000
    with pytest.raises(LinkError, match="the transmitter is heard"):
        link.run(most_seconds=2 * TIMEOUT)


@pytest.mark.parametrize("old", [None, *NEXT])
def test_a_pause_is_no_stall(old):
    link = under_way(old)
    link.command("channel", "pause", paused=True)
    wait(link, 5 * TIMEOUT).command("channel", "pause", paused=False)
    assert link.run().disk.output == DATA


@pytest.mark.parametrize("old", [None, *NEXT])
@pytest.mark.parametrize("at_the_end", [False, True])
def test_a_slow_reader_is_no_stall(old, at_the_end):
    link = under_way(old)
    until = link.now + 5 * TIMEOUT
    link.receiver.session.sink.is_behind = lambda finishing=False: finishing == at_the_end and link.now < until
    assert link.run().disk.output == DATA and link.now > until


@pytest.mark.parametrize("delay", [0, 3000])
def test_a_round_that_takes_longer_than_the_timeout_is_no_stall(delay):
    link = under_way(pace=1000, lanes=50)
    for step in range(0, delay + 1, 500):  # at once, it would be a silence
        link.command("channel", "fault", specs=[f"forward:delay={step}"])
        link.command("receiver", "fault", specs=[f"feedback:delay={step}"])
        wait(link, 3)
    link.command("channel", "pace", pace=2)
    rounds, began = link.transmitter.rounds, link.now
    link.run(until=lambda: link.transmitter.rounds > rounds + 1, most_seconds=100)
    assert link.now - began > TIMEOUT


def test_waiting_for_input_is_no_stall():
    class Idle(MemorySource):
        def read(self, size):
            return None if link.now < 5 * TIMEOUT else super().read(size)

    link = SimulatedLink(timeout=TIMEOUT, design_p=0.05)
    link.restart("transmitter", Idle(DATA))
    assert link.run().disk.output == DATA


@pytest.mark.parametrize("timeout", [0.3, TIMEOUT, None])
def test_time_in_which_no_process_ran_is_not_silence(timeout):
    link = under_way(timeout=timeout)
    link.now += 10 * FAREWELL_TIMEOUT
    for core in link.cores.values():
        core.tick(link.now)
    assert wait(link, 0).run(until=lambda: link.transmitter.rounds > 23).transmitter._retry.round_trip < 1
    assert link.run().disk.output == DATA


def test_a_stop_does_not_count_as_time_in_an_outage():
    link = SimulatedLink(DATA, p=0.5, timeout=20)
    link.run(until=lambda: link.status("transmitter")["state"] == "outage").now += 1000
    wait(link, 1).command("channel", "noise", p=0.05)
    assert link.run().disk.output == DATA


def test_silence_after_a_stop_still_counts():
    link = under_way()
    link.kill("receiver")
    link.now = woke = link.now + 1000
    with pytest.raises(LinkError, match="nothing from the receiver"):
        link.run()
    assert TIMEOUT - 0.6 < link.now - woke < TIMEOUT + 0.3
