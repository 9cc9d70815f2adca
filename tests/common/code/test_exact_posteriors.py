"""Both lists, step by step, against one exact posterior for each message."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from common.code.frame import Frame, each_posterior
from common.code.parameters import Code

ROUNDING = Fraction(1, 10**12)


class Exact:
    def __init__(self, code):
        self.code, self.r = code, Fraction(code.p) / (1 - Fraction(code.p))
        self.disagreements = [0] * 2**code.k

    def update(self, symbols, y):
        self.disagreements = [e + (x != y) for e, x in zip(self.disagreements, symbols, strict=True)]

    def posteriors(self):
        best = min(self.disagreements)
        weights = {e: self.r ** (e - best) for e in set(self.disagreements)}
        total = sum(weights[e] for e in self.disagreements)
        return [weights[e] / total for e in self.disagreements]

    def should_stop(self, coin):
        epsilon, residual = Fraction(self.code.epsilon), 1 - max(self.posteriors())
        if residual <= epsilon:
            return True
        after = residual * self.r / (1 - residual + residual * self.r)
        early = residual < Fraction(1, 2) and after <= epsilon and coin < (epsilon - after) / (residual - after)
        return self.code.threshold == "randomized" and early


def check_criterion(rule, posteriors, symbols):
    halves = [[rho for rho, x in zip(posteriors, symbols, strict=True) if x == half] for half in (0, 1)]
    assert halves[0] and halves[1]
    lighter, heavier = sorted(halves, key=sum)
    difference = sum(heavier) - sum(lighter)
    if rule == "sed":
        assert difference <= min(heavier) + ROUNDING
    else:
        assert min(halves[0]) >= max(halves[1])
        crossing = min(halves[0]) if heavier is halves[0] else max(halves[1])
        assert difference <= crossing + ROUNDING


@pytest.mark.parametrize("lists", ["levels", "ranges"])
@pytest.mark.parametrize("rule", ["sed", "relaxed"])
@pytest.mark.parametrize("threshold", ["fixed", "randomized"])
@pytest.mark.parametrize(
    ("k", "p", "epsilon", "frames"),
    [(1, 0.05, 1e-3, 12), (3, 0.3, 0.02, 4), (4, 0.01, 1e-12, 4), (5, 0.11, 1e-3, 3), (7, 0.05, 1e-3, 1)],
)
def test_every_step(k, p, epsilon, frames, rule, threshold, lists):
    code = Code(k, p, epsilon, rule, threshold, lists)
    messages = [np.array(bits, np.uint8) for bits in itertools.product((0, 1), repeat=k)]
    rng = random.Random(f"{code}")
    for number in range(frames):
        # One transmitter for each message shows which half every message is in.
        senders = [Frame(code, message, coin_seed=5, number=number) for message in messages]
        listener, exact, true = Frame(code, None, 5, number), Exact(code), rng.randrange(2**k)
        while True:
            symbols = [sender.symbol() for sender in senders]
            if len(listener.heard) < k:
                assert symbols == [message[len(listener.heard)] for message in messages]
            else:
                check_criterion(rule, exact.posteriors(), symbols)
                assert sum(group.in_s0 for group in listener.view().groups) == symbols.count(0)
            y = symbols[true] ^ (rng.random() < max(p, 0.1))
            exact.update(symbols, y)
            for frame in (*senders, listener):
                frame.hear(y)
            posteriors = exact.posteriors()
            assert listener.leader_posterior() == pytest.approx(float(max(posteriors)), rel=1e-9)
            if len(listener.heard) < k:
                continue
            listed = [each_posterior(group) for group in listener.view().groups for _ in range(group.size)]
            assert listed == pytest.approx([float(rho) for rho in sorted(posteriors, reverse=True)], rel=1e-9, abs=0)
            view = senders[true].view()
            assert view.groups[view.true_group].disagreements == exact.disagreements[true]
            assert (listener.ended is not None) == exact.should_stop(Fraction(code.coin(5, number)))
            if listener.ended:
                break
        winner = posteriors.index(max(posteriors))
        assert listener.decoded().tolist() == messages[winner].tolist()
        assert listener.ended.flips == exact.disagreements[winner]
        assert listener.ended.residual == pytest.approx(float(1 - posteriors[winner]), rel=1e-9, abs=0)
        assert all(sender.ended for sender in senders)
