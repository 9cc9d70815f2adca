import pytest

from pmlink.lab import read_results, reproduce, simulate
from pmlink.lab.figures import canvas, paper, paper_layout
from pmlink.lab.values import wholes_in


@pytest.mark.slow
def test_reproduce_writes_each_figure_with_its_data(tmp_path, monkeypatch):
    few = {
        number: [(settings | {"k": "7,40"}, 10**12, 20) for settings, _, _ in sweeps]
        for number, sweeps in paper._SWEEPS.items()
    }
    monkeypatch.setattr(paper, "_SWEEPS", few)
    written = reproduce(tmp_path / "new" / "folder", quick=True, jobs=1)
    assert [path.name for path in written] == [
        f"figure{number}.{kind}" for number in (1, 2, 3, 4) for kind in ("csv", "png", "pdf")
    ]
    assert sorted(written[0].parent.iterdir()) == sorted(written)
    rules, thresholds, cost, targets = map(read_results, written[::3])
    assert {result.rule for result in rules} == {"sed", "relaxed"}
    assert {result.threshold for result in thresholds} == {"fixed", "randomized"}
    assert {(result.rule, result.lists) for result in cost} == {
        ("sed", "ranges"),
        ("relaxed", "ranges"),
        ("sed", "levels"),
    }
    assert {result.epsilon for result in targets} == {1e-3, 1e-6, 1e-9, 1e-12}


def test_the_sweeps_reach_as_far_as_the_papers():
    for number, largest_k, trials in ((1, 300, 10**6), (2, 40, 10**6), (3, 400, 10**5), (4, 300, 10**5)):
        settings, full, _ = paper._SWEEPS[number][-1]
        assert (max(wholes_in("k", settings["k"], 1, 1000)), full) == (largest_k, trials)


def test_the_notches_that_are_marked_are_those_measured(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(canvas, "save", lambda figure, _: drawn.append(figure))
    for k in ("5:9", "8:12"):
        paper_layout.draw_figure(2, simulate(k, trials=20_000), [tmp_path / "unused.png"])
    assert [[text.get_text() for text in figure.axes[0].texts] for figure in drawn] == [["$k$ = 7"], []]
