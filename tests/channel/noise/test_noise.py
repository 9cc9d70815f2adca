"""Statistical tests of the noise models. Each margin is 5 standard errors or more."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channel.control.messages import read_request
from channel.control.requests import NoiseRequests
from channel.control.saving import write_schedule
from channel.files.rows import row_from
from channel.files.schedule import read_schedule
from channel.settings import ChannelSettings
from channel.simulated_medium import SimulatedMedium
from common.errors import InputError, LinkError

N = 2_000_000


def medium(*schedule, p=0.05, seed=1, own_model=None):
    return SimulatedMedium(ChannelSettings(p, schedule=schedule, seed=seed), own_model)


def draw(medium, count):
    packed = medium.flips_for(medium.position, count).to_bytes((count + 7) // 8)
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count)


def run_lengths(flips, value):
    edges = np.diff(np.concatenate(([0], flips == value, [0])).astype(int))
    return np.flatnonzero(edges == -1) - np.flatnonzero(edges == 1)


def check_geometric(lengths, ending):
    assert abs(lengths.mean() - 1 / ending) < 5 * math.sqrt((1 - ending) / len(lengths)) / ending + 1e-9
    for length in (1, 2, round(2 / ending)):
        longer = (1 - ending) ** length
        assert abs((lengths > length).mean() - longer) < 5 * math.sqrt(longer * (1 - longer) / len(lengths)) + 1e-9


def answer(channel, operation, arguments, now):
    return NoiseRequests(channel).answer(read_request(operation, arguments), now).as_dict()


@pytest.mark.parametrize("p", [0.001, 0.05, 0.5, 0.9])
def test_the_plain_channel_has_its_rate_and_run_lengths(p):
    flips = draw(medium(p=p), N)
    assert abs(flips.mean() - p) < 5 * math.sqrt(p * (1 - p) / N)
    check_geometric(run_lengths(flips, 0), p)
    check_geometric(run_lengths(flips, 1), max(1 - p, 0.01))


@pytest.mark.parametrize("p", [0, 1])
def test_the_ends_of_the_range_are_exact(p):
    assert set(draw(medium(p=p), 200_000)) == {p}


def test_the_plain_channels_flips_are_independent():
    p = 0.3
    flips = draw(medium(p=p), N)
    centred, other_seed = flips - p, draw(medium(p=p, seed=2), N) - p
    for lag in (*range(1, 17), 1000, 1 << 16, 1 << 17):
        assert abs(np.mean(centred[lag:] * centred[:-lag])) < 5 * p * (1 - p) / math.sqrt(N - lag)
    assert abs(np.mean(centred * other_seed)) < 5 * p * (1 - p) / math.sqrt(N)
    counts = np.bincount(np.packbits(flips), minlength=256)
    expected = np.array([N / 8 * p ** byte.bit_count() * (1 - p) ** (8 - byte.bit_count()) for byte in range(256)])
    assert abs(((counts - expected) ** 2 / expected).sum() - 255) < 5 * math.sqrt(2 * 255)


@pytest.mark.parametrize(("enter", "leave"), [(0.001, 0.01), (0.2, 0.3), (0.9, 0.8)])
def test_gilbert_elliott_stays_in_each_state_as_long_as_stated(enter, leave):
    states = draw(medium((0, 0, 1, enter, leave)), N)  # it flips exactly when it is bad
    check_geometric(run_lengths(states, 0), enter)
    check_geometric(run_lengths(states, 1), leave)


def test_gilbert_elliott_flips_at_each_states_rate():
    bad = draw(medium((0, 0, 1, 0.01, 0.03)), N) == 1
    channel = medium((0, 0.02, 0.4, 0.01, 0.03))
    flips = draw(channel, N)
    for state, p in ((bad, 0.4), (~bad, 0.02)):
        assert abs(flips[state].mean() - p) < 5 * math.sqrt(p * (1 - p) / state.sum())
    assert flips.mean() == pytest.approx(channel.status().as_dict()["p"], rel=0.05)


@given(st.lists(st.integers(1, 70_000), min_size=1, max_size=6))
def test_noise_depends_on_position_and_not_on_packets_or_restarts(sizes):
    schedule = [(10, 0.3), (65_000, 0.01, 0.5, 1e-4, 1e-3), (70_000, 1, None, None, None, 9), (200_000, 0.1)]
    in_pieces, restarted = medium(*schedule), medium(*schedule)
    whole = draw(medium(*schedule), sum(sizes))
    assert np.array_equal(np.concatenate([draw(in_pieces, size) for size in sizes]), whole)
    restarted.position = sum(sizes[:-1])
    assert np.array_equal(draw(restarted, sizes[-1]), whole[-sizes[-1] :])


def test_many_short_steps_drawn_at_once_are_those_drawn_one_by_one():
    schedule = [(65_000 + 7 * row, row % 10 / 20) for row in range(150)]
    at_once, one_by_one = medium(*schedule), medium(*schedule)
    at_once.position = one_by_one.position = 64_990
    assert draw(at_once, 1100).tolist() == [draw(one_by_one, 1)[0] for _ in range(1100)]
    for key in ("mean_p", "mean_capacity"):
        assert at_once.status().as_dict()[key] == pytest.approx(one_by_one.status().as_dict()[key])


def test_a_change_applies_from_the_symbol_that_it_names():
    channel = medium(p=0)
    draw(channel, 10)
    assert answer(channel, "noise", {"p": 1, "symbols": 3}, 0) == {"symbol": 10}
    assert draw(channel, 5).tolist() == [1, 1, 1, 0, 0]
    assert answer(channel, "play", {"rows": [(1, 1), (3, 0), (4, 1)]}, 0) == {"symbol": 15}
    assert draw(channel, 4).tolist() == [0, 1, 1, 0]
    answer(channel, "noise", {"p": 0}, 0)  # ends the schedule
    assert draw(channel, 4).tolist() == [0, 0, 0, 0]


def test_a_burst_gives_way_to_what_would_have_been():
    channel = medium((5, 1), p=0)
    answer(channel, "noise", {"p": 0, "seconds": 2}, now=1)
    assert (draw(channel, 8).sum(), channel.deadline) == (0, 3)
    channel.end_burst()
    assert draw(channel, 8).all()


def test_changes_of_every_kind_are_saved_as_a_schedule_that_plays_them_back(tmp_path):
    channel, parts = medium(), []
    for operation, arguments in [
        ("noise", {"p": 0.2}),
        ("noise", {"p": 0.01, "bad": 0.5, "enter": 0.001, "leave": 0.01}),
        ("noise", {"p": 1, "symbols": 7}),
        ("noise", {"p": 0.5, "seconds": 1}),
        ("noise", {"p": 1 / 3, "symbols": 90_000}),
        ("play", {"rows": [(100, 0.3), (200, 1, None, None, None, 5), (60_000, 0.1)]}),
        ("noise", {"p": 0.4, "seconds": 1}),
    ]:
        parts.append(draw(channel, 40_001))
        answer(channel, operation, arguments, 0)
    parts.append(draw(channel, 30_000))
    channel.end_burst()
    parts.append(draw(channel, 30_000))
    write_schedule(tmp_path / "saved.csv", channel.timeline.changes)
    played = medium(*map(row_from, read_schedule(tmp_path / "saved.csv")), p=0.9)
    assert np.array_equal(draw(played, channel.symbols), np.concatenate(parts))


def test_the_next_job_replays_a_schedule_and_keeps_what_was_set_by_hand():
    channel = medium((4, 1), p=0)
    draw(channel, 8)
    channel.begin_job()
    assert draw(channel, 6).tolist() == [0, 0, 0, 0, 1, 1]
    answer(channel, "noise", {"p": 0, "symbols": 2}, 0)
    channel.begin_job()
    assert draw(channel, 4).tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("operation", "arguments"),
    [
        ("noise", {"p": 1.5}),
        ("noise", {"p": math.nan}),
        ("noise", {}),
        ("noise", {"p": 0.5, "symbols": 0}),
        ("noise", {"p": 0.5, "seconds": -1}),
        ("noise", {"p": 0.5, "seconds": 1, "symbols": 1}),
        ("noise", {"p": 0.5, "bad": 0.5}),
        ("play", {"rows": [(0, 0.5), (1, "high")]}),
        ("play", {"rows": 7}),
    ],
)
def test_a_bad_value_changes_nothing(operation, arguments):
    channel = medium((100, 0.2))
    before = list(channel.timeline.changes)
    with pytest.raises(InputError):
        answer(channel, operation, arguments, 0)
    assert channel.timeline.changes == before


def test_a_users_own_model_is_used_and_checked():
    assert draw(medium(p=0, own_model=lambda positions, rng: positions % 3 == 0), 5).tolist() == [1, 0, 0, 1, 0]
    with pytest.raises(LinkError, match="one true or false for each position"):
        draw(medium(own_model=lambda positions, rng: 0.5), 5)
