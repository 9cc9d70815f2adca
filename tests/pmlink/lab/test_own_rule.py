import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pmlink
from common.errors import InputError
from pmlink.lab import read_results, simulate
from pmlink.lab.frames.batch import runner_for
from pmlink.lab.point import Point
from pmlink.lab.tally import OUTCOME
from pmlink.lab.user_code.fingerprint import LABEL, Fingerprint
from pmlink.lab.user_code.functions import pack, unpack
from pmlink.lab.user_code.loading import find_function
from tests.pmlink.lab.comparing import RELAXED, result_here, timeless

ROOT = Path(__file__).parents[3]

SOURCE = """
import dataclasses, functools, math, numpy as np
SHARE, TABLE, NAMES = 0.5, np.arange(3), {"a", "b", "c", "d"}
@dataclasses.dataclass
class Weights:
    scale: float
    def of(self, size): return size * self.scale
@functools.cache
def helper(size): return math.floor(size * SHARE) if size else helper(1)
def make(bias, weights=Weights(1.0)):
    def rule(groups, least=0):
        return [helper(weights.of(g.size)) + bias + least + TABLE[0] + ("e" in NAMES) for g in groups]
    return rule
rule = make(bias=0)
"""


def rule_in(source):
    exec(source, names := {"__name__": "__main__"})
    return names["rule"]


def point_with(rule, k=6, p=0.1, epsilon=0.01):
    packed = pack(rule)
    return Point(k, p, p, epsilon, packed.label, own_rule=packed)


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_the_example_matches_the_built_in_rule_on_one_worker_and_two():
    settings = {"k": [5, 40], "p": 0.11, "epsilon": 0.05, "rule": f"{RELAXED},relaxed", "trials": 400}
    results = timeless(simulate(**settings, jobs=1))
    assert results == timeless(simulate(**settings, jobs=2))
    for own, built_in in zip(results[:2], results[2:], strict=True):
        # They meet the same noise, and part only where rounding breaks a tie.
        assert own.mean_blocklength == pytest.approx(built_in.mean_blocklength, abs=own.sd_blocklength / 20)
        assert own.frame_errors == pytest.approx(built_in.frame_errors, abs=3)


def test_the_groups_are_those_of_an_encoder(monkeypatch):
    seen, relaxed = [], find_function(RELAXED)
    monkeypatch.setattr(
        "pmlink.lab.frames.own_rule.unpack", lambda _: lambda groups: seen.append(groups) or relaxed(groups)
    )
    point = point_with(relaxed, k=30, p=0.13)
    flips = np.arange(point.code.cap) % 7 == 3
    runner_for(point)(point, 0, 0, np.zeros(1, OUTCOME), flips)
    encoder = pmlink.Encoder(point.code, [0] * 30)
    for flip in flips:
        if encoder.groups:
            groups = seen.pop(0)
            assert [group[:2] for group in groups] == [group[:2] for group in encoder.groups]
            assert [group.posterior for group in groups] == pytest.approx([group.posterior for group in encoder.groups])
        encoder.feedback(encoder.symbol() ^ flip)
        if encoder.done:
            break
    assert not seen


def test_it_holds_at_the_limits():
    found = result_here(point_with(find_function(RELAXED), k=1000, p=0.001, epsilon=1e-30), 2)
    assert found.frame_errors == 0 < found.mean_residual <= 1e-30


def test_a_rule_that_never_parts_its_leaders_ends_as_capped():
    point = point_with(lambda groups: np.array([group.size for group in groups], float))
    found = result_here(point, 3)
    assert (found.capped_frames, found.frame_errors, found.max_blocklength) == (3, 3, point.code.cap)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda groups: None, "a count for each of the 7 groups, not None"),
        (lambda groups: [1], "a count for each"),
        (lambda groups: iter(int, 1), "a count for each"),
        (lambda groups: [2] * len(groups), "group 0 must be a whole number from 0 to 1, not 2"),
        (lambda groups: [0, -1, 0, 0, 0, 0, 0], "group 1 .* not -1"),
        (lambda groups: [group.size / 2 for group in groups], "not 0.5"),
        (lambda groups: [float("nan")] * len(groups), "not nan"),
        (lambda groups: groups[99], r"raised IndexError.*in <lambda>, line"),
        (lambda groups: sys.exit(), "raised SystemExit"),
    ],
)
def test_a_bad_answer_shows_the_groups(rule, words):
    with pytest.raises(InputError, match=rf"{words}.* 0: \(1, 0.531, 0\), 1: \(6, 0.354, 1\)"):
        result_here(point_with(rule), 1)


def test_what_a_rule_prints_and_raises_comes_back_from_its_worker(capfd):
    with pytest.raises(InputError, match="must return a count"):
        simulate(4, rule=lambda _: print("looking") or os.write(1, b"closely"), jobs=1)
    assert "looking\nclosely" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("+ bias", "- bias"),
        ("bias=0", "bias=1"),
        ("least=0", "least=1"),
        ("0.5,", "0.25,"),
        ("arange(3)", "arange(4)"),
        ('"d"', '"e"'),
        ("floor", "ceil"),
        ("Weights(1.0)", "Weights(0.5)"),
        ("size * self", "size / self"),
    ],
)
def test_a_change_to_anything_that_a_rule_uses_changes_its_name(old, new):
    assert Fingerprint(rule_in(SOURCE)).label != Fingerprint(rule_in(SOURCE.replace(old, new))).label


def test_comments_and_another_process_do_not():
    report = f"from {Fingerprint.__module__} import Fingerprint\nprint(Fingerprint(rule).label)"
    source = f"# a comment\nsize = 3\n{SOURCE}\n{report}"
    done = subprocess.run([sys.executable, "-c", source], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == Fingerprint(rule_in(SOURCE)).label


def test_a_module_goes_to_the_workers_as_it_was_imported(tmp_path, monkeypatch):
    (tmp_path / "my_rules.py").write_text("import my_share\ndef rule(groups): return my_share.SHARE")
    (tmp_path / "my_share.py").write_text("SHARE = 1")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("my_rules")
    packed = pack(module.rule)
    module.my_share.SHARE = 2
    assert pack(module.rule).label != packed.label
    del sys.modules["my_rules"], sys.modules["my_share"]
    (tmp_path / "my_share.py").write_text("SHARE = 333")
    assert unpack(packed)([]) == 1


def test_a_file_in_the_working_folder_is_found_though_its_name_is_taken(tmp_path, monkeypatch):
    (tmp_path / "common.py").write_text("def Halve(groups): return [(group.size + 1) // 2 for group in groups]")
    monkeypatch.chdir(tmp_path)
    (found,) = simulate(2, rule="common:Halve", trials=2, jobs=1, output="r.csv")
    assert found.rule.startswith("halve@")
    assert read_results("r.csv") == [found]


@pytest.mark.parametrize("name", ["=cmd|' /C calc'!A0", '-1,"2"\n', "@SUM(A1)", "1e5", "правило", ""])
def test_a_name_stays_text(name):
    rule = rule_in(SOURCE)
    rule.__name__ = name
    assert LABEL.fullmatch(Fingerprint(rule).label)
