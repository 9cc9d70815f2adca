import contextlib
import os
import random
from pathlib import Path

import pytest

from common.errors import InputError
from common.link.core import Recorded
from common.wire.capture import CaptureWriter, start_capture
from common.wire.packets import Echo
from pmlink.sync.replay import replay
from tests.support.mutations import mutated_bytes, mutated_field
from tests.support.processes import pmlink, pmlink_json
from tests.support.simulated_link import SimulatedLink, some_bytes

STORED = Path(__file__).parents[2] / "data/capture-v1.pmcap"


def save(link, path, roles=("transmitter", "receiver"), change=lambda event: event):
    start_capture(str(path), keep=False)
    for role in roles:
        with contextlib.closing(CaptureWriter(str(path), role)) as writer:
            for event in link.events[role]:
                if isinstance(event, Recorded):
                    writer.write(change(event))
    return str(path)


def with_a_wrong_symbol(round_number, symbol, **settings):
    def spoil(_, packet):
        if isinstance(packet, Echo) and packet.number == round_number:
            wrong = int.from_bytes(packet.symbols) ^ 1 << 8 * len(packet.symbols) - 1 - symbol
            return packet._replace(symbols=wrong.to_bytes(len(packet.symbols)))
        return packet

    link = SimulatedLink(frames=30, k=40, capture="yes", **settings)
    link.tap = spoil
    return link.run()


@pytest.mark.parametrize("lists", ["levels", "ranges"])
def test_the_round_lane_and_group_of_a_wrong_symbol_are_found(tmp_path, lists):
    result = replay([save(with_a_wrong_symbol(3, 17, lists=lists), tmp_path / "capture")])
    parted = result.parted
    assert (parted.round, parted.lane, parted.frame, parted.mended_in_round) == (3, 17, 17, 4)
    assert parted.group is not None and parted.transmitter_group != parted.receiver_group
    assert (result.partings, result.resyncs, result.cut_short) == (1, 1, False)


def test_a_wrong_symbol_among_the_first_k_is_placed_too(tmp_path):
    parted = replay([save(with_a_wrong_symbol(0, 85), tmp_path / "capture")]).parted
    assert (parted.round, parted.lane, parted.frame, parted.group) == (0, 2, 2, 0)


def test_each_ends_own_capture_will_do_across_restarts(tmp_path):
    link = SimulatedLink(some_bytes(6000), k=100, lanes=16, capture="yes")
    for role, held in (("receiver", 1000), ("transmitter", 3000)):
        link.run(until=lambda held=held: len(link.disk.partial) > held).restart(role)
    link.run()
    files = [save(link, tmp_path / role, [role]) for role in ("transmitter", "receiver")]
    both, alone = replay(files), replay(files[:1])
    assert (both.sessions, both.parted) == (3, None) and both.compared_rounds > 500
    assert (alone.sessions, alone.parted, alone.compared_rounds) == (3, None, 0)


def test_an_end_whose_digest_does_not_follow_from_its_symbols_is_named(tmp_path):
    def change(event):
        return event._replace(digest=1) if getattr(event.packet, "number", None) == 5 else event

    link = SimulatedLink(frames=5, capture="yes").run()
    parted = replay([save(link, tmp_path / "capture", change=change)]).parted
    assert parted.round == 5 and "transmitter's own digest" in parted.cause


def test_the_stored_capture_of_version_1_replays_with_todays_arithmetic():
    result = replay([str(STORED)])
    assert (result.partings, result.resyncs, result.cut_short) == (1, 1, False)
    assert result.parted.cause == "a fed-back symbol was echoed wrongly"
    assert result.compared_rounds > 100


def test_the_stored_capture_of_wire_version_2_replays_with_todays_arithmetic():
    result = replay([str(STORED.with_name("capture-v1-wire-v2.pmcap"))])
    assert (result.compared_rounds, result.partings, result.resyncs, result.cut_short) == (52, 1, 1, False)
    assert (result.parted.round, result.parted.frame, result.parted.mended_in_round) == (3, 0, 6)


def test_the_stored_capture_of_wire_version_3_shows_where_a_wrong_reliability_parted_the_mirrors():
    result = replay([str(STORED.with_name("capture-v1-wire-v3.pmcap"))])
    assert (result.partings, result.resyncs, result.cut_short) == (1, 1, False) and result.compared_rounds > 10
    assert (result.parted.round, result.parted.symbol, result.parted.cause) == (
        3,
        5,
        "a fed-back symbol was echoed wrongly",
    )


@pytest.mark.parametrize("code", [{"feedback": "full"}, {"feedback": "sparse"}, {"decisions": "soft"}], ids=str)
def test_a_window_replays_through_wrong_bits_a_restart_and_an_inverted_channel(tmp_path, code):
    corrupt = 0.05 if "decisions" in code else 0.02  # A soft job has fewer echoes to strike.
    noise = {"schedule": [(15_000, 0.95)], "faults": [f"feedback:corrupt={corrupt}", "forward:drop=0.05"]}
    link = SimulatedLink(some_bytes(2500), k=24, window=4, pace=4000, capture="yes", **noise | code)
    link.run(until=lambda: link.disk.partial).restart("receiver")
    result = replay([save(link.run(), tmp_path / "capture")], list_all=True)
    assert result.sessions == 2 and result.partings >= result.resyncs >= link.transmitter.resyncs - 1 > 1
    assert all("echoed wrongly" in parting.cause for parting in result.all_partings)


def test_a_capture_opens_up_to_any_cut_and_can_be_added_to(tmp_path):
    whole, cut, rounds = STORED.read_bytes(), tmp_path / "cut", []
    for size in range(16, len(whole), len(whole) // 23):
        cut.write_bytes(whole[:size])
        rounds.append(replay([str(cut)]).rounds)
    assert rounds == sorted(rounds) and rounds[0] == 0 and rounds[-1] > 100
    cut.write_bytes(whole[:-3])
    assert replay([str(cut)]).cut_short
    start_capture(str(cut), keep=True)
    assert whole.startswith(cut.read_bytes()) and not replay([str(cut)]).cut_short


def test_another_file_is_neither_read_nor_overwritten(tmp_path):
    for content, words in ((b"my thesis", "not a"), (b"pmlink capture\n\x02", "version 2")):
        (tmp_path / "file").write_bytes(content)
        with pytest.raises(InputError, match=words):
            replay([str(tmp_path / "file")])
    (tmp_path / "file").write_bytes(b"my thesis")
    for keep in (False, True):
        with pytest.raises(InputError, match="not a"):
            start_capture(str(tmp_path / "file"), keep)
    assert (tmp_path / "file").read_bytes() == b"my thesis"


@pytest.mark.parametrize("code", [{}, {"feedback": "sparse", "window": 2}], ids=str)
def test_fuzzed_captures_are_refused_or_read(tmp_path, code):
    rng, path, read = random.Random(3), tmp_path / "fuzzed", 0
    link = with_a_wrong_symbol(3, 17, **code)
    whole = Path(save(link, tmp_path / "whole")).read_bytes()
    for _ in range(2 * int(os.environ.get("PMLINK_FUZZ_RUNS", 40))):
        if rng.random() < 0.3:
            path.write_bytes(mutated_bytes(whole, rng))
        else:  # damage under a good checksum
            path.unlink(missing_ok=True)
            save(
                link,
                path,
                change=lambda e: e._replace(packet=mutated_field(e.packet, rng)) if rng.random() < 0.04 else e,
            )
        with contextlib.suppress(InputError):
            read += replay([str(path)]).rounds > 0
    assert read > 20


def test_every_parting_can_be_listed(tmp_path):
    link = SimulatedLink(frames=40, k=20, lanes=2, faults=["feedback:corrupt=0.05"], capture="x").run()
    name = save(link, tmp_path / "run")
    result = replay([name], list_all=True)
    assert len(result.all_partings) == link.transmitter.resyncs > 2 and result.all_partings[0] == replay([name]).parted
    resyncs = [event.round for event in link.events["transmitter"] if getattr(event, "event", "") == "resync"]
    assert [parting.round for parting in result.all_partings] == resyncs
    assert pmlink("replay", name, "--all").stdout.decode().count("part again at round") == len(resyncs) - 1


def test_the_commands_capture_and_replay(tmp_path):
    pmlink_json("run", "--frames", 9, "--fault", "feedback:flip=1", "--capture", tmp_path / "run")
    said = pmlink("replay", tmp_path / "run").stdout.decode()
    assert "first part at round 1, lane 0 (frame 0), group " in said
    assert said.count("message(s) on level ") == 2  # Under soft decisions a level is no count of symbols.
    assert pmlink_json("replay", tmp_path / "run")["parted"]["round"] == 1
