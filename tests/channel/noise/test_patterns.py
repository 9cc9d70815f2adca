"""Recorded errors in the channel: played, changed by hand, sent over the control wire, and saved."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

import pmlink
from channel.control import remote
from channel.control.handover import handed_over, taken_over
from channel.control.messages import read_request
from channel.control.requests import NoiseRequests
from channel.control.saving import write_schedule
from channel.files.pattern_files import read_pattern
from channel.files.schedule import read_schedule
from channel.noise.models import BinarySymmetric, GilbertElliott, Pattern
from channel.noise.timeline import Change
from channel.settings import ChannelSettings
from channel.simulated_medium import SimulatedMedium
from common.errors import InputError, LinkError
from common.information import capacity
from common.wire.control import Reply, Request
from tests.support.mutations import ODD_VALUES
from tests.support.simulated_link import SimulatedLink, some_bytes

BITS = np.random.default_rng(2).random(1001) < 0.04


def settings(**given):
    return ChannelSettings.among(given).with_files_read()


def medium(**given):
    return SimulatedMedium(settings(**given), None)


def draw(medium, count):
    packed = medium.flips_for(medium.position, count).to_bytes((count + 7) // 8)
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count).astype(bool)


def asking(medium):
    """Through the control wire's real encoding and limits."""
    requests = NoiseRequests(medium)

    def ask(operation, **arguments):
        request = Request.decode(Request(id=0, operation=operation, arguments=arguments).encode())
        answer = requests.answer(read_request(request.operation, request.arguments), 0)
        return Reply.decode(Reply(id=0, result=answer.as_dict()).encode()).result

    return ask


def typed(ask):
    return lambda request, extra_seconds=0: ask(request.operation, **request.arguments())


def test_the_link_meets_exactly_the_marked_errors():
    link = SimulatedLink(data := some_bytes(3000), schedule=settings(pattern=BITS).schedule).run()
    counts = link.channel.medium.status().as_dict()
    assert link.disk.output == data
    assert counts["flips"] == np.resize(BITS, counts["symbols"]).sum()
    assert counts["mean_capacity"] == pytest.approx(capacity(counts["flips"] / counts["symbols"]))


def test_bursts_go_on_top_and_the_pattern_keeps_its_place():
    channel, expected = medium(pattern=BITS), np.resize(BITS, 200_000)
    parts = [draw(channel, 700)]
    channel.change(BinarySymmetric(1), length=500)
    parts.append(draw(channel, 70_000))
    channel.change(BinarySymmetric(1), until=1)
    parts.append(draw(channel, 300))
    channel.end_burst()
    parts.append(draw(channel, 129_000))
    expected[700:1200] ^= True
    expected[70_700:71_000] ^= True
    assert np.array_equal(np.concatenate(parts), expected)
    channel.change(BinarySymmetric(0))
    assert not draw(channel, 2000).any()


def test_p_and_a_schedule_go_on_top_too(tmp_path):
    (noise := tmp_path / "steps.csv").write_text("symbol,p,bad,enter,leave,length\n50,1,,,,9\n900,0.01,0.5,0.1,0.1\n")
    alone = draw(medium(p=0.1, noise=noise), 3000)
    assert np.array_equal(draw(medium(p=0.1, noise=noise, pattern=BITS), 3000), alone ^ np.resize(BITS, 3000))


def test_the_figures_are_those_of_the_part_that_is_played():
    half = 1 << 17
    channel = medium(pattern=np.concatenate([np.zeros(half, bool), np.arange(half) % 4 == 0]))
    draw(channel, 1000)
    assert [channel.status().as_dict()[key] for key in ("p", "capacity", "mean_p", "mean_capacity")] == [0, 1, 0, 1]
    draw(channel, 2 * half - 1004)
    figures = [channel.status().as_dict()[key] for key in ("p", "capacity", "mean_p", "mean_capacity")]
    assert figures == pytest.approx([0.25, capacity(0.25), 0.125, (1 + capacity(0.25)) / 2], rel=1e-4)


def test_live_patterns_and_changes_are_saved_so_that_they_repeat(tmp_path):
    channel = medium(pattern=BITS)
    ask, parts = asking(channel), [draw(channel, 1500)]
    long = np.random.default_rng(3).integers(0, 256, 600_000, np.uint8)  # more than one part
    assert remote.play(typed(ask), [Change(0, Pattern(read_pattern(long, "packed")))]) == 1500
    parts.append(draw(channel, 800))
    assert np.array_equal(parts[-1], np.unpackbits(long[:100]))
    for arguments in (
        {"p": 0.3, "symbols": 40},
        {"p": 0.1, "bad": 1, "enter": 0.1, "leave": 0.1, "symbols": 9},
        {"p": 0.2},
    ):
        ask("noise", **arguments)
        parts.append(draw(channel, 100))
    write_schedule(tmp_path / "saved.csv", remote.fetch(typed(ask)))
    moved = tmp_path.rename(tmp_path.with_name(f"{tmp_path.name}-moved")) / "saved.csv"
    assert np.array_equal(draw(medium(noise=moved), channel.symbols), np.concatenate(parts))
    assert settings(noise=moved).p == settings(pattern=BITS).p == BITS.mean()  # frames are coded for it
    with pytest.raises(InputError, match="leave out --pattern"):
        settings(noise=moved, pattern=BITS)
    next(moved.parent.glob("*.bits")).unlink()
    with pytest.raises(InputError, match="keep the two files together"):
        read_schedule(moved)


def test_a_long_schedule_goes_to_the_channel_and_back_in_parts():
    changes = [Change(3 * row, BinarySymmetric(row / 1e5)) for row in range(25_001)]
    ask = asking(medium())
    remote.play(typed(ask), changes)
    assert remote.fetch(typed(ask)) == changes


def test_a_schedule_is_saved_in_the_oldest_version_that_holds_it(tmp_path):
    old = [Change(0, BinarySymmetric(0.05)), Change(1000, GilbertElliott(0.01, 0.3, 0.001, 0.01))]
    old.append(Change(5000, BinarySymmetric(1), 20))
    recording = read_pattern([0, 0, 1, 0, 1, 1, 0, 0, 0, 0, 1])
    new = [*old, Change(6000, Pattern(recording)), Change(6005, Pattern(recording, 5, BinarySymmetric(0.5)))]
    data = Path(__file__).parents[2] / "data"
    for name, changes in (("schedule-v1.csv", old), ("schedule-v2.csv", new)):
        write_schedule(tmp_path / name, changes)
        assert read_schedule(data / name) == changes
    assert len(list(tmp_path.iterdir())) == 3
    for written in tmp_path.iterdir():
        assert written.read_bytes() == (data / written.name).read_bytes()


def test_the_first_releases_clients_and_channel_work_or_are_told_why_not():
    assert asking(medium())("schedule")["rows"] == [[0, 0.05, None, None, None, None]]
    with pytest.raises(InputError, match="update pmlink"):
        asking(medium(pattern=BITS))("schedule")

    def old_channel(operation, **_):
        if operation not in ("play", "schedule"):
            raise InputError(f"this process has no operation {operation!r}")
        return {"symbol": 7, "rows": [[0, 0.1, None, None, None, None]]}

    assert remote.play(typed(old_channel), remote.fetch(typed(old_channel))) == 7
    with pytest.raises(LinkError, match="older pmlink"):
        remote.play(typed(old_channel), settings(pattern=BITS).schedule)


def test_no_request_makes_the_channel_read_a_file(tmp_path):
    (file := tmp_path / "errors.txt").write_text("1111")
    ask = asking(channel := medium(p=0))
    for operation, arguments in [
        ("noise", {"p": 0, "pattern": str(file)}),
        ("play", {"rows": [[0, 0, None, None, None, None, str(file), 0]]}),
        ("upload", {"token": 1, "part": 0, "data": str(file), "last": True}),
        ("pattern", {"digest": str(file), "start": 0}),
    ]:
        with pytest.raises(InputError):
            ask(operation, **arguments)
    assert not draw(channel, 4).any()


def test_an_upload_that_is_broken_off_changes_nothing():
    ask = asking(channel := medium(p=0))
    ask("upload", token=1, part=0, rows=[[0, 1]])
    ask("upload", token=2, part=0, rows=[[0, 1]])
    for token, part in ((1, 1), (2, 2)):
        with pytest.raises(InputError, match="broken off"):
            ask("play", token=token, part=part)
    assert not draw(channel, 4).any()


def test_fuzzed_requests_are_refused_or_sound():
    rng, recording = random.Random(5), read_pattern(BITS)
    ask = asking(channel := medium(pattern=BITS))
    row = [0, 0.1, None, None, None, None, recording.digest, 3]
    for _ in range(1500):
        sound = {"token": 1, "part": rng.randrange(3), "last": True, "start": 0, "digest": recording.digest, "p": 0.1}
        odd_row = [rng.choice(ODD_VALUES) if rng.random() < 0.1 else cell for cell in row]
        sound |= rng.choice([{"rows": [odd_row]}, {"data": recording.stored(0, 1000)}])
        try:
            ask(
                rng.choice(["noise", "play", "upload", "upload", "schedule", "pattern"]),
                **sound | {rng.choice([*sound, "", ""]): rng.choice(ODD_VALUES)},
            )
        except InputError:
            continue
        assert draw(channel, 3).size == 3 and 0 <= channel.status().as_dict()["p"] <= 1


def test_settings_reach_the_channels_process_whole_and_leave_no_file():
    with handed_over(given := settings(pattern=BITS, p=0.01, pace=5)) as fields:
        taken = taken_over(json.loads(json.dumps(fields)))
    assert (taken.p, taken.pace, taken.schedule) == (given.p, 5, given.schedule) and not any(
        Path(file).exists() for file in fields["recordings"].values()
    )
    assert np.array_equal(draw(SimulatedMedium(taken, None), 5000), draw(SimulatedMedium(given, None), 5000))


def test_a_run_under_an_array_repeats_from_its_saved_noise(tmp_path):
    first = pmlink.run(frames=50, k=60, pattern=BITS, save_noise=tmp_path / "saved.csv", seed=1)
    again = pmlink.run(frames=50, k=60, noise=tmp_path / "saved.csv", seed=1)
    assert first.flips == np.resize(BITS, first.symbols).sum()
    assert (again.transcript, again.p) == (first.transcript, BITS.mean())
