"""What each adaptation advises, when it is fed rounds from a known channel and there is no link around it."""

import numpy as np
import pytest

from common.wire.packets import MOST_SYMBOLS
from common.wire.reliabilities import pack_reliabilities
from receiver.adaptation.estimate import Estimate, Evidence
from receiver.adaptation.fixed import FixedDesign
from receiver.adaptation.full import FullAdaptation
from receiver.adaptation.piloted import on_grid
from receiver.adaptation.soft import SoftAdaptation
from receiver.adaptation.sparse import SparseAdaptation
from tests.support.packets import a_round

with_pilots = pytest.mark.parametrize(
    "new", [FullAdaptation, lambda: SparseAdaptation(k=1000, epsilon=1e-6)], ids=["full", "sparse"]
)


def hear_pilots(adaptation, p, *, rounds=40, size=500, seed=0):
    """Return the advice for each of some rounds of pilots alone."""
    random, round_ = np.random.default_rng(seed), a_round(pilots=size, budget=MOST_SYMBOLS)
    return [adaptation.advise(round_, (random.random(size) < p).astype(np.uint8), 0) for _ in range(rounds)]


def hear_soft(adaptation, reliabilities, *, size):
    packed = pack_reliabilities(np.resize(np.array(reliabilities, np.uint8), size))
    return adaptation.advise(a_round(steps=size, reliabilities=packed), np.zeros(size, np.uint8), 0)


@pytest.mark.parametrize(("p", "design_p"), [(0.0512, 0.051), (0.2013, 0.2025), (0.0, 1e-6), (0.49, 0.45)])
def test_a_design_p_lies_on_the_grid_and_within_its_limits(p, design_p):
    assert on_grid(p) == design_p


def test_an_estimate_keeps_a_steady_channel_and_starts_over_soon_after_a_step():
    estimate, random = Estimate(), np.random.default_rng(1)
    for _ in range(2000):
        estimate.add_pilots(Evidence(random.binomial(16, 0.05), 16))
    assert estimate.evidence.symbols == 32_000 and estimate.evidence.p == pytest.approx(0.05, abs=0.005)
    symbols_kept = []
    for _ in range(10):
        estimate.add_pilots(Evidence(random.binomial(16, 0.3), 16))
        symbols_kept.append(estimate.evidence.symbols)
    assert 0 in symbols_kept


@with_pilots
@pytest.mark.parametrize("p", [0.01, 0.11, 0.3])
def test_the_design_p_settles_on_the_channels(new, p):
    adaptation = new()
    assert adaptation.is_measuring and adaptation.measured_p is None
    last = hear_pilots(adaptation, p)[-1]
    assert last.design_p == pytest.approx(p, rel=0.25) and not (last.outage or last.inverted or adaptation.is_measuring)


@with_pilots
def test_a_useless_channel_is_an_outage_until_it_is_back(new):
    adaptation = new()
    last = hear_pilots(adaptation, 0.5)[-1]
    assert last.outage and last.design_p is None and last.pilots > 0
    last = hear_pilots(adaptation, 0.05)[-1]
    assert not last.outage and last.design_p == pytest.approx(0.05, rel=0.25)


@with_pilots
def test_a_channel_that_flips_most_symbols_is_inverted_and_shown_as_it_is(new):
    adaptation = new()
    last = hear_pilots(adaptation, 0.9)[-1]
    assert last.inverted and last.design_p == pytest.approx(0.1, rel=0.25)
    assert adaptation.measured_p == pytest.approx(0.9, abs=0.02)


@with_pilots
def test_the_live_rate_starts_over_once_for_a_change(new):
    adaptation, heard = new(), a_round(design_p=0.05)
    hear_pilots(adaptation, 0.05)
    assert [adaptation.has_met_a_change(heard) for _ in range(2)] == [True, False]
    hear_pilots(adaptation, 0.3)
    assert [adaptation.has_met_a_change(heard) for _ in range(2)] == [True, False]


def test_under_full_feedback_the_frames_wait_after_a_rise_and_failed_checks_raise_the_design_p():
    adaptation = FullAdaptation()
    hear_pilots(adaptation, 0.02)
    assert hear_pilots(adaptation, 0.2, rounds=1)[0].design_p is None
    hear_pilots(adaptation, 0.2)
    for _ in range(4):
        adaptation.hear_block(None, first_frame=0, next_frame=0)
    assert hear_pilots(adaptation, 0.2, rounds=1)[0].design_p == pytest.approx(0.5 - 0.3 * 0.8, abs=0.01)


def test_under_sparse_feedback_the_round_that_meets_a_rise_is_heard_warily_with_its_own_p():
    adaptation = SparseAdaptation(k=1000, epsilon=1e-6)
    assert not hear_pilots(adaptation, 0.02, rounds=3, size=20_000)[-1].wary
    (advice,) = hear_pilots(adaptation, 0.2, rounds=1, size=20_000)
    assert advice.wary and advice.design_p == pytest.approx(0.2, abs=0.015)


def test_a_fixed_design_p_never_moves_and_verified_blocks_tell_the_channels():
    adaptation = FixedDesign(0.05)
    assert {(advice.design_p, advice.pilots, advice.outage) for advice in hear_pilots(adaptation, 0.5)} == {
        (0.05, 0, False)
    }
    adaptation.hear_block(None, first_frame=0, next_frame=0)
    assert adaptation.measured_p is None
    adaptation.hear_block(Evidence(30, 1000), first_frame=0, next_frame=0)
    assert adaptation.measured_p == 0.03


def test_one_erased_soft_round_is_void_but_only_many_are_an_outage():
    adaptation = SoftAdaptation()
    assert not hear_soft(adaptation, [6], size=5000).void
    short, long = hear_soft(adaptation, [0], size=200), hear_soft(adaptation, [0], size=5000)
    assert (short.void, short.outage, short.pilots) == (True, False, 0)
    assert long.void and long.outage and long.pilots > 0
    back = hear_soft(adaptation, [6], size=500)
    assert not back.void and not back.outage


def test_a_soft_channel_at_the_limit_does_not_go_in_and_out_of_an_outage():
    adaptation, at_the_limit = SoftAdaptation(), [1] * 7 + [0]  # These carry 0.038 bits a symbol.
    assert not hear_soft(adaptation, at_the_limit, size=4096).outage
    assert hear_soft(adaptation, [0], size=4096).outage
    assert hear_soft(adaptation, at_the_limit, size=4096).outage
