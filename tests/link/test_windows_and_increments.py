"""What the link promises, with several rounds under way and under the schemes that send increments."""

import re
from collections import Counter
from dataclasses import replace

import pytest

from common.errors import LinkError
from common.link.core import Traced
from common.link.faults import FaultyPath
from common.link.reporting.events import NoiseChanged
from common.wire.packets import Echo, Hello, Queued, Resync, Round, Snapshot
from common.wire.versions import version_of
from tests.support.simulated_link import NEXT, SimulatedLink, some_bytes

DATA = some_bytes(3500)
SPARSE = {"feedback": "sparse", "window": 8, "k": 200, "lanes": 64, "slack": 2}
SOFT = SPARSE | {"decisions": "soft", "k": 100, "lanes": 48}
FULL = {"window": 8, "k": 24, "lanes": 512}
LOSSY = [f"{path}:{kind}=0.05" for path in ("forward", "feedback") for kind in ("drop", "duplicate", "reorder")]
PACE = 10_000
FAR = ["forward:delay=50", "feedback:delay=50"]

every_scheme = pytest.mark.parametrize("code", [SPARSE, FULL, SOFT], ids=["sparse", "full", "soft"])
_clean_runs = {}


def outcome(link):
    assert link.disk.output == DATA
    sent = link.status("transmitter")
    return [sent[key] for key in ("transcript", "symbols", "flips", "rounds")]


def clean(**settings):
    if (key := repr(settings)) not in _clean_runs:
        _clean_runs[key] = SimulatedLink(DATA, **settings).run()
    return _clean_runs[key]


def under_way(**settings):
    link = SimulatedLink(DATA, **settings)
    return link.run(until=lambda: link.transmitter.rounds > 60)


def with_bytes_verified(**settings):
    link = SimulatedLink(DATA, **settings)
    return link.run(until=lambda: link.disk.partial)


def wait(link, seconds):
    end = link.now + seconds
    return link.run(until=lambda: link.now > end)


@every_scheme
@pytest.mark.parametrize(
    ("pace", "faults"),
    [(None, LOSSY), (PACE, LOSSY + FAR), (None, ["forward:drop=0.5", "feedback:reorder=1"])],
    ids=["lossy", "paced", "dire"],
)
def test_packet_faults_leave_the_run_as_it_was(code, pace, faults):
    link, usual = SimulatedLink(DATA, faults=faults, pace=pace, **code).run(), clean(pace=pace, **code)
    assert link.status("receiver")["injected_faults"] + link.status("channel")["injected_faults"] > 20
    assert outcome(link) == outcome(usual)
    assert link.status("channel")["flips"] == usual.status("channel")["flips"]


@every_scheme
@pytest.mark.parametrize(
    ("pace", "noise"), [(PACE, (0, 0.05)), (None, (0, 0.01, 0.1, 1e-3, 1e-2))], ids=["paced", "bursts"]
)
def test_faults_before_the_channel_leave_the_run_as_it_was(code, pace, noise):
    """The channel then meets positions out of their order."""
    settings = {"pace": pace, "schedule": [noise, (20_000, 0.04)], **code}
    link, arrived = SimulatedLink(DATA, **settings), []
    path = FaultyPath("forward", arrived, 5)
    path.set(LOSSY[:3])

    def through_the_faults(sender, packet):
        if sender != "transmitter" or type(packet) is not Round:
            return packet
        path.send(packet, link.now)
        while arrived:
            link.deliver("channel", arrived.pop(0))
        return None

    link.tap = through_the_faults
    assert outcome(link.run()) == outcome(clean(**settings)) and path.injected > 20
    for key in ("symbols", "flips"):
        assert link.status("channel")[key] == link.status("transmitter")[key]


@every_scheme
@pytest.mark.parametrize("mishap", ["forward", "feedback", "restart"])
def test_a_path_that_is_down_or_a_new_channel_leaves_the_run_as_it_was(code, mishap):
    link = under_way(faults=FAR, **code)
    if mishap == "restart":
        link.run(until=lambda: link.channel._path._delayed).restart("channel")
    else:
        link.command("channel" if mishap == "forward" else "receiver", "fault", specs=[f"{mishap}:down=2"])
    assert outcome(link.run()) == outcome(clean(**code))
    assert link.transmitter.resent_packets > 0
    assert link.now < clean(faults=FAR, **code).now + (3.5 if mishap != "restart" else 1)


@every_scheme
@pytest.mark.parametrize(
    ("sender", "mishap"), [*((role, "lost") for role in NEXT), ("channel", "late"), ("receiver", "repeated")]
)
def test_one_bad_packet_costs_about_one_round_trip(code, sender, mishap):
    link, taken = SimulatedLink(DATA, faults=FAR, **code), []

    def strike(by, packet):
        if by != sender or type(packet) not in (Round, Echo):
            return packet
        if packet.number == 100 and not taken:
            taken.append(packet)
            return packet if mishap == "repeated" else None
        if packet.number == 103 and mishap != "lost":
            link.deliver(NEXT[sender], taken[0])
        return packet

    link.tap = strike
    assert outcome(link.run()) == outcome(clean(**code)) and taken
    assert link.now - clean(faults=FAR, **code).now < (0.21 if mishap == "lost" else 0.11)
    assert link.transmitter.resent_packets <= (mishap != "repeated")


@every_scheme
def test_the_window_is_kept_full_and_never_passed(code):
    link, ahead = SimulatedLink(DATA, faults=FAR, **code), Counter()

    def watch(sender, packet):
        if sender == "transmitter" and type(packet) is Round:
            ahead[len(link.transmitter._window.flights)] += 1
        return packet

    link.tap = watch
    link.run(until=lambda: link.disk.partial)
    assert max(ahead) == ahead.most_common(1)[0][0] == 8


@every_scheme
def test_a_wrong_bit_is_mended_with_other_rounds_in_flight_and_costs_no_frame(code):
    link = under_way(faults=FAR, **code)
    link.command("receiver", "fault", specs=["feedback:flip=1"])
    link.run(until=lambda: link.transmitter.resyncs)
    assert len(link.transmitter._window.flights) == 8
    assert link.run().disk.output == DATA
    assert (link.transmitter.resyncs, link.status("transmitter")["repeated_frames"]) == (1, 0)
    assert link.transmitter.symbols < 1.02 * clean(**code).transmitter.symbols


@every_scheme
def test_many_wrong_bits_are_mended_on_a_lossy_link(code):
    link = SimulatedLink(DATA[:500], faults=["feedback:corrupt=0.3", *LOSSY], **code).run()
    assert link.disk.output == DATA[:500] and link.transmitter.resyncs > 5


@every_scheme
def test_a_list_that_goes_wrong_by_itself_is_rebuilt(code):
    link = under_way(**code)
    mirror = link.transmitter.session.mirrors[3]
    if code is not FULL:
        mirror.pool._counts[:, 1] += 2**20
    else:
        for pool in mirror.pools.values():
            pool._levels["mass"] *= 1.01
    assert link.run().disk.output == DATA
    assert link.transmitter.resyncs >= 1


@every_scheme
def test_a_receiver_with_other_arithmetic_is_named(code):
    link = SimulatedLink(DATA, **code)
    link.tap = lambda _, each: each._replace(digest=each.digest ^ 1) if type(each) in (Echo, Snapshot) else each
    with pytest.raises(LinkError, match="arithmetic"):
        link.run()


@pytest.mark.parametrize(
    "code", [SPARSE, FULL, SOFT, {"k": 24, "lanes": 512}], ids=["sparse", "full", "soft", "version-1"]
)
def test_a_snapshot_too_long_for_a_packet_gives_way_to_a_new_session(code, monkeypatch):
    monkeypatch.setattr("receiver.core.MOST_SNAPSHOT_BYTES", 10)
    link = with_bytes_verified(restart=True, **code)
    held, kinds = len(link.disk.partial), Counter()
    link.tap = lambda _, packet: kinds.update([type(packet)]) or packet
    link.command("receiver", "fault", specs=["feedback:flip=1"])
    assert link.run().disk.output == DATA
    assert kinds[Resync] and not kinds[Snapshot] and link.transmitter._welcome.held >= held


@every_scheme
def test_a_pause_holds_the_link_and_a_step_lets_one_round_through(code):
    link = under_way(timeout=2, **code)
    link.command("channel", "pause", paused=True)
    rounds, symbols = wait(link, 5).status("receiver")["rounds"], link.channel.medium.symbols
    assert wait(link, 5).channel.medium.symbols == symbols
    for steps in (1, 1, 3, 20):
        link.command("channel", "step", rounds=steps)
        rounds += steps
        assert wait(link, 3).status("receiver")["rounds"] == link.transmitter.rounds == rounds
    link.command("channel", "pause", paused=False)
    assert outcome(link.run()) == outcome(clean(**code))


@every_scheme
def test_noise_set_by_hand_begins_where_the_channel_says(code):
    link = under_way(faults=FAR, pace=PACE, **code)
    position = link.command("channel", "noise", p=0.1)["symbol"]
    assert position == link.channel.medium.symbols
    assert outcome(link.run()) == outcome(SimulatedLink(DATA, schedule=[(position, 0.1)], pace=PACE, **code).run())
    changes = [(event.position, event.p) for event in link.events["channel"] if isinstance(event, NoiseChanged)]
    assert changes == [(0, 0.05), (position, 0.1)]


@every_scheme
@pytest.mark.parametrize("roles", [["transmitter"], ["receiver"], list(NEXT)], ids=str)
def test_a_restart_sends_no_verified_byte_again(code, roles):
    link = with_bytes_verified(faults=FAR, pace=PACE, **code)
    held = len(link.disk.partial)
    for role in roles:
        link.restart(role)
    assert link.run().disk.output == DATA
    assert link.transmitter._welcome.held >= held and not link.transmitter.resyncs


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (SPARSE, {"feedback": "full", "slack": None, "window": 1}),
        ({"k": 24, "lanes": 512}, SPARSE),
        (SPARSE, SOFT),
        (SOFT, {"decisions": "hard"}),
    ],
)
def test_a_transfer_resumes_under_the_other_version(first, second):
    link = with_bytes_verified(**first)
    link.settings["transmitter"] = replace(link.settings["transmitter"], **second)
    link.restart("transmitter")
    assert link.run().disk.output == DATA and link.status("transmitter")["resumed_bytes"] > 0


@every_scheme
@pytest.mark.parametrize(("end", "peer"), [("transmitter", "receiver"), ("receiver", "transmitter")])
@pytest.mark.parametrize("lost", [Round, Echo, Snapshot])
def test_the_timeout_fires_when_one_round_never_gets_through(code, end, peer, lost):
    """Though the others of its window do."""
    link = under_way(timeout=2, **code)
    link.cores[peer]._idle._timeout = 1000
    link.command("receiver", "fault", specs=["feedback:flip=1"] if lost is Snapshot else [])
    number, began = link.transmitter.rounds + 10, link.now

    def lose(sender, packet):
        is_lost = sender != "transmitter" and type(packet) is lost and (lost is Snapshot or packet.number == number)
        return None if is_lost else packet

    link.tap = lose
    with pytest.raises(LinkError, match=f"the {peer} is heard, but no round has got through for 2 s"):
        link.run(most_seconds=4.5)
    assert link.now - began >= 2


@every_scheme
def test_neither_a_slow_reader_nor_a_slow_pace_is_a_stall(code):
    link = under_way(timeout=2, **code)
    until = link.now + 10
    link.receiver.session.sink.is_behind = lambda finishing=False: link.now < until
    wait(link, 9).command("channel", "pace", pace=10)
    assert not wait(link, 30).receiver.finished
    link.command("channel", "pace", pace=None)
    assert link.run().disk.output == DATA


def test_a_sparse_frame_on_a_useless_channel_ends_at_its_cap():
    link = SimulatedLink(frames=16, p=0.5, design_p=0.3, epsilon=1e-30, k=8, feedback="sparse").run()
    status, cap = link.status("transmitter"), link.settings["transmitter"].code.cap
    assert status["frames"] == 16 and status["frame_errors"] > 8
    assert status["capped_frames"] > 0 and status["symbols"] <= 16 * cap


@pytest.mark.parametrize(
    "code", [SPARSE, FULL, SOFT, SPARSE | {"epsilon": 0.01}], ids=["sparse", "full", "soft", "repeats"]
)
def test_forward_packets_hold_nothing_of_the_message_but_their_symbols(code):
    """Given the same received symbols, all else is the same. They decode to the first message, and so pass."""
    first, sent, answers = SimulatedLink(DATA, **code), [], []

    def note(sender, packet):
        if sender != "channel" and type(packet) is not Hello:
            (sent if sender == "transmitter" else answers).append(packet)
        return packet

    first.tap = note
    first.run()
    other = SimulatedLink(bytes(len(DATA)), **code).transmitter
    for answer in answers:
        other.receive(answer, 0.0)
    rounds = [[each for each in packets if type(each) is Round] for packets in (sent, other.outbox)]
    assert len(rounds[0]) > 100 and rounds[0] != rounds[1]
    assert [each._replace(symbols=b"") for each in rounds[0]] == [each._replace(symbols=b"") for each in rounds[1]]


@pytest.mark.parametrize(
    ("pace", "faults", "size"),
    [(20_000, ["feedback:delay=50"], 20_000), (1e6, ["forward:delay=300", "feedback:delay=300"], 400_000)],
    ids=["near", "far"],
)
def test_an_automatic_window_keeps_the_channel_busy_at_no_cost_in_rate(pace, faults, size):
    data, settings = some_bytes(size), {"pace": pace, "feedback": "sparse"}
    link, marks = SimulatedLink(data, faults=faults, window="auto", **settings), []
    for share in (0.1, 0.7):  # of the symbols that it needs
        link.run(until=lambda share=share: link.channel.medium.symbols > share * 11.3 * size)
        marks.append((link.channel.medium.symbols, link.now))
    assert (marks[1][0] - marks[0][0]) / (marks[1][1] - marks[0][1]) >= 0.85 * pace
    status = link.run().status("transmitter")
    assert link.disk.output == data and not status["resent_packets"]
    assert status["rate"] > 0.99 * SimulatedLink(data, **settings).run().status("transmitter")["rate"]


@pytest.mark.parametrize(("code", "pace"), [({"feedback": "sparse"}, None), ({"k": 24}, PACE)], ids=["sparse", "full"])
def test_the_window_that_auto_reports_repeats_its_run(code, pace):
    link = SimulatedLink(DATA, faults=FAR, window="auto", pace=pace, **code).run()
    window = link.status("transmitter")["window"]
    assert window > 3 and outcome(link) == outcome(SimulatedLink(DATA, window=window, pace=pace, **code).run())


def test_a_sparse_trace_tells_each_increment_and_shows_no_posterior_as_certain():
    link = SimulatedLink(b"hi", trace=True, feedback="sparse", seed=3).run()
    trace = next(event.text for event in link.events["transmitter"] if isinstance(event, Traced))
    increments = re.findall(r"Increment \d+, (\w+): (\d+) symbol", trace)
    assert increments[0] == ("systematic", "8") and increments[-1][0] == "confirmation"
    assert f"Stop after {sum(int(size) for _, size in increments)} symbols in {len(increments)} round trips" in trace
    assert re.search(r"posterior of each +1 − ", trace) and not re.search(r"posterior of each +1  ", trace)
    assert "now takes p for" in trace and ": right." in trace


def test_full_feedback_without_a_window_sends_nothing_of_version_2():
    link, kinds = SimulatedLink(DATA, k=24, window=1, faults=[*LOSSY, "feedback:corrupt=0.05"]), Counter()
    link.tap = lambda _, packet: kinds.update([(type(packet), version_of(packet))]) or packet
    link.run()
    assert {version for _, version in kinds} == {1} and kinds[Snapshot, 1] and not kinds[Queued, 2]
