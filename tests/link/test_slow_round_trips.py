"""The notice that round trips will make a job slow."""

import pytest

from common.link.reporting.events import SlowRoundTrips
from tests.support.simulated_link import SimulatedLink, some_bytes
from transmitter.input.sources import MemorySource

SPARSE = {"feedback": "sparse"}
FLAGS = {
    "--feedback sparse": SPARSE,
    "--window auto": {"window": "auto"},
    "no --lanes": {"lanes": None},
    "--slack 5": {"slack": 5},
}


def far_link(size, delay, **settings):
    return SimulatedLink(size and some_bytes(size), faults=[f"feedback:delay={delay}"], **settings)


def notices(link):
    return [event for event in link.events["transmitter"] if isinstance(event, SlowRoundTrips)]


def ends_in_its_tail(size, settings):
    """Such a job sends nearly all its symbols in a few rounds, so its progress shows only late that it is slow."""
    return size == 50_000 and settings.get("feedback") == "sparse"


@pytest.mark.parametrize(
    ("size", "delay", "settings", "cures"),
    [
        (5, 200, {}, ["--feedback sparse"]),
        (3000, 50, {}, ["--feedback sparse"]),
        (4000, 50, {"pace": 20_000, "k": 100}, ["--feedback sparse", "--window auto"]),
        (2000, 200, {"pace": 20_000, "window": 4, "k": 200}, ["--feedback sparse"]),
        (None, 100, {"frames": 30, "k": 50, "lanes": 1}, ["--feedback sparse", "no --lanes"]),
        (50_000, 600, SPARSE, ["--slack 5"]),
        (50_000, 1000, SPARSE | {"slack": 10}, []),  # a window's handshakes would take what it saves
        (200_000, 1000, SPARSE | {"slack": 10}, ["--window auto"]),
        (10_000, 300, SPARSE | {"pace": 5000}, ["--window auto"]),
        (None, 100, SPARSE | {"frames": 50, "lanes": 1}, ["no --lanes", "--slack 5"]),
    ],
    ids=str,
)
def test_it_comes_once_and_early_with_an_estimate_and_flags_that_help(size, delay, settings, cures):
    link = far_link(size, delay, **settings)
    link.run(until=lambda: link.now > (13 if ends_in_its_tail(size, settings) else 2 + 5 * delay / 1000))
    early = notices(link)
    assert notices(link.run()) == early
    (notice,) = early
    assert 0.5 * link.now < notice.seconds < 1.05 * link.now and "only an estimate" in notice.text
    assert notice.text.startswith("If the noise stays as it is")
    assert notice.round_trip == pytest.approx(delay / 1000, rel=0.05)
    assert notice.cures == cures and all(flag in notice.text for flag in cures) and "this job" in notice.text
    if cures:
        for flag in cures:
            settings = settings | FLAGS[flag]
        assert far_link(size, delay, **settings).run().now < link.now / 1.3


@pytest.mark.parametrize(("p", "seconds"), [(0.05, 44.8), (0.2, 593)])
def test_the_time_for_a_mebibyte_with_20_ms_of_delay(p, seconds):
    """Those that the whole jobs take on this clock: 2,176 and 28,797 rounds."""
    link = far_link(1 << 20, 20, p=p)
    assert link.run(until=lambda: notices(link)).now < 2
    assert notices(link)[0].seconds == pytest.approx(seconds, rel=0.3)


def test_for_a_stream_it_gives_the_time_of_a_line():
    class Typed(MemorySource):
        def read(self, size):
            return super().read(size) or None

    link, line = far_link(None, 50), Typed(b"a typed line\n")
    line.size = None
    link.restart("transmitter", line)
    link.run(until=lambda: link.disk.partial)
    (notice,) = notices(link)
    assert notice.seconds == pytest.approx(link.now, rel=0.3)
    assert "each frame" in notice.text and notice.cures == ["--feedback sparse"]


@pytest.mark.parametrize(
    ("size", "delay", "settings"),
    [
        (5000, 50, {"p": 0.01}),
        (5, 300, SPARSE),
        (500, 0, {"pace": 500}),
        (5, 0, {"pace": 15}),
        (2500, 0, SPARSE | {"pace": 2000, "window": 16}),
        (2500, 100, SPARSE | {"pace": 2000, "window": "auto"}),
    ],
    ids=str,
)
def test_a_job_that_is_quick_or_only_paced_gets_none(size, delay, settings):
    link = far_link(size, delay, **settings).run()
    assert link.now > 2 and not notices(link)


@pytest.mark.parametrize("pace", [None, 200_000])
def test_the_time_of_an_outage_is_not_blamed_on_round_trips(pace):
    link = far_link(3000, 1, pace=pace, schedule=[(15_000, 0.5)])
    link.run(until=lambda: link.now > 11).command("channel", "noise", p=0.05)
    assert link.run().now > 13 and not notices(link)


def test_a_window_is_not_named_for_a_path_as_quick_as_loopback():
    link = far_link(1 << 20, 1, p=0.2)
    assert notices(link.run(until=lambda: notices(link)))[0].cures == ["--feedback sparse"]


def test_with_no_design_p_the_frames_that_have_ended_tell_the_time():
    link = far_link(10_000, 300, decisions="soft", pace=5000).run()
    (notice,) = notices(link)
    assert 0.5 * link.now < notice.seconds < 1.05 * link.now and notice.cures == ["--window auto"]


def test_one_stall_of_the_machine_is_not_taken_for_the_path():
    link = SimulatedLink(some_bytes(1000), lanes=4)
    link.run(until=lambda: link.transmitter.rounds > 20 and link.inboxes["transmitter"]).now += 2
    assert not notices(link.run())
