import matplotlib
import numpy as np
import pandas as pd
import pytest

from common.errors import InputError
from common.gaussian import gaussian_capacity
from pmlink.lab import bounds, plot, simulate


def curves(axes):
    return {line.get_label(): line for line in axes.lines}


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_a_file_that_went_through_a_spreadsheet_gives_the_same_plot(kind, start, tmp_path):
    ours, theirs = tmp_path / "ours.csv", tmp_path / "theirs.csv"
    simulate("4,8,16", epsilon="1e-2,1e-6", trials=1234, output=ours)
    table = pd.read_csv(ours).sort_values("rate")
    table.to_csv(theirs, sep=";", decimal=",", float_format="%.9G", index=False, encoding="utf-8-sig")
    for path in (ours, theirs):
        plot(path, path.with_suffix(f".{kind}"))
    image = ours.with_suffix(f".{kind}").read_bytes()
    assert image.startswith(start)
    assert image == theirs.with_suffix(f".{kind}").read_bytes()


def test_rates_stand_beside_their_bounds():
    results = simulate("8,4", rule="sed,relaxed", trials=500)
    (axes,) = plot(results).axes
    assert curves(axes)["sed"].get_xydata().tolist() == [[r.mean_blocklength, r.rate] for r in results[1::-1]]
    drawn = [line.get_xydata().tolist() for line in axes.lines]
    for name in ("vlf_blocklength", "sed_bound_blocklength"):
        lengths = {k: getattr(bounds(k=k), name) for k in range(4, 9)}
        assert [[length, k / length] for k, length in lengths.items()] in drawn


def test_bounds_keep_their_shape_between_far_points():
    (axes,) = plot(simulate(20, "0.01,0.2", trials=10), x="p").axes
    known = bounds(k=20, p=0.08)
    drawn = [np.interp(0.08, *line.get_data()) for line in axes.lines[1:] if len(line.get_xdata())]
    expected = [known.capacity, 20 / known.vlf_blocklength, 20 / known.sed_bound_blocklength]
    assert drawn == pytest.approx(expected, rel=0.01)


def test_no_errors_are_drawn_as_an_upper_bound():
    results = simulate("4,8", epsilon=1e-12, trials=100)
    (axes,) = plot(results, y="errors").axes
    assert [[r.k, r.fer_high] for r in results] in [line.get_xydata().tolist() for line in axes.lines]
    assert "no errors: upper bound" in curves(axes)


def test_a_time_that_is_scaled_up_says_so():
    few, enough = simulate("1,2", rule="sed,relaxed", trials=300), simulate("1,2", 0.1, trials=100_000)
    (axes,) = plot(few + enough, x="k", y="time").axes
    assert [text.get_text() for text in axes.get_legend().texts] == ["scaled up from 300 frames"]
    assert plot(enough, y="time").axes[0].get_legend() is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("settings", "panels", "label"),
    [
        ({"p": "0,0.05,0.5", "design_p": 0.05}, "rate", "Crossover"),
        ({"snr_db": "-2:4:3"}, "rate,round-trips", "$E_s"),
        ({"design_p": "0.01,0.05,0.1"}, "rate", "Design"),
        ({"epsilon": "1e-3,1e-9,1e-30"}, "errors", "Target"),
        ({"p": 1e-6, "epsilon": 0.25}, "rate,list-size", "Mean blocklength"),
    ],
)
def test_the_x_axis_is_what_was_swept(settings, panels, label, tmp_path):
    figure = plot(simulate(8, trials=20, **settings), tmp_path / "all.svg", y=panels)
    assert figure.axes[-1].get_xlabel().startswith(label)


def test_a_title_stays_text_and_matplotlibs_settings_stay_the_users(tmp_path):
    before = matplotlib.rcParams["font.family"]
    plot(simulate(4, trials=10), tmp_path / "a.svg", title=r"$\nonsense{$ <script>")
    assert "<script>" not in (tmp_path / "a.svg").read_text()
    assert matplotlib.rcParams["font.family"] == before


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"output": "a.jpg"}, r"\.png, \.svg or \.pdf"), ({"y": "speed"}, "y must be"), ({"x": "seed"}, "x must be")],
)
def test_bad_requests_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        plot(simulate(4, trials=10), **settings)


def test_nothing_to_draw_and_too_much_are_refused():
    with pytest.raises(InputError, match="at least one result"):
        plot([])
    with pytest.raises(InputError, match="25 curves"):
        plot(simulate("1:25", "0.01,0.02", trials=1), x="p")


@pytest.mark.parametrize(
    "change", [lambda table: table, lambda table: table.set_index("k"), lambda table: table.set_index("k", drop=False)]
)
def test_a_dataframe_gives_the_same_curve(change):
    results = simulate("4,8", trials=100)
    (axes,) = plot(change(pd.DataFrame(results))).axes
    assert curves(axes)["simulated"].get_xydata().tolist() == [[r.mean_blocklength, r.rate] for r in results]
    with pytest.raises(InputError, match="the DataFrame"):
        plot(pd.DataFrame(results).drop(columns="trials"))


@pytest.mark.slow
def test_slacks_make_a_curve_of_rate_against_round_trips_beside_full_feedback():
    full, *sparse = simulate(32, feedback="full,sparse", slack="2,0.5", trials=200)
    (axes,) = plot([full, *sparse]).axes
    assert "round trips" in axes.get_xlabel()
    for label, results in (("full feedback, sed, fixed threshold, levels", [full]), ("sparse feedback", sparse[::-1])):
        assert curves(axes)[label].get_xydata().tolist() == [[r.mean_round_trips, r.rate] for r in results]
    assert "SED bound" not in curves(plot(sparse).axes[0])
    with pytest.raises(InputError, match="have no slack"):
        plot([full, *sparse], x="slack")


def test_no_bound_is_drawn_for_a_channel_with_memory():
    results = simulate("8,16", gilbert="good=0,bad=0.5,enter=0.01,leave=0.1", trials=50)
    (axes,) = plot(results).axes
    assert list(curves(axes)) == ["simulated"]
    assert "gilbert-elliott" in axes.get_title()
    with pytest.raises(InputError, match="binary symmetric channel alone"):
        plot(results, no_feedback=True)


def test_without_feedback_k_bits_need_the_first_length_that_carries_them():
    (axes,) = plot(simulate(66, 0.11, trials=10), no_feedback=True).axes
    lengths = [line.get_xdata()[1] for line in axes.lines if len(line.get_xdata()) == 3][2:]
    with pytest.raises(InputError, match="another x"):
        plot(simulate("4,8", trials=10), x="mean_round_trips", no_feedback=True)
    for n, name in zip(lengths, ("converse_bits", "normal_approximation_bits"), strict=True):
        assert getattr(bounds(n=n - 1, p=0.11), name) < 66 <= getattr(bounds(n=n, p=0.11), name)


def test_the_tail_is_drawn_on_a_log_scale_from_a_file(tmp_path):
    (result,) = simulate(16, trials=1000, output=tmp_path / "r.csv")
    lengths, trips = plot(tmp_path / "r.csv", y="tail,round-trip-tail").axes
    assert lengths.get_yscale() == "log"
    for axes, name in ((lengths, "blocklength"), (trips, "round_trips")):
        share = dict(curves(axes)["simulated"].get_xydata())
        assert min(n for n in share if share[n] <= 0.5) == getattr(result, f"median_{name}")
        assert share[getattr(result, f"max_{name}")] == 0
    with pytest.raises(InputError, match="no spread"):
        plot([result._replace(resume="")], y="tail")


def test_a_slack_sweep_shows_its_slacks_and_never_round_trips_against_themselves():
    full, *sparse = simulate(32, feedback="full,sparse", slack="0.25,1,4", trials=200)
    trade = [[r.slack, r.mean_round_trips] for r in sparse]
    *_, trips = plot(sparse, y="rate,errors,round-trips").axes
    assert trips.get_xlabel().startswith("Slack") and curves(trips)["simulated"].get_xydata().tolist() == trade
    for rows, x in (([full, *sparse], None), (sparse, "mean_round_trips")):
        rate, trips = plot(rows, x=x, y="rate,round-trips").axes
        assert "round trips" in rate.get_xlabel() and trips.get_xlabel().startswith("Slack")
        assert trade in [line.get_xydata().tolist() for line in trips.lines]
        labels = {text.get_text(): text.xy for text in rate.texts}
        assert labels == {f"slack {r.slack:g}": (r.mean_round_trips, r.rate) for r in sparse}


def test_beside_decibels_the_capacity_is_said_to_be_that_of_hard_decisions():
    for settings in ({"k": 8, "snr_db": "0,2"}, {"k": "4,8", "snr_db": 2}):
        assert "capacity of hard decisions" in curves(plot(simulate(trials=10, **settings)).axes[0])
    assert "capacity" in curves(plot(simulate(8, "0.01,0.1", trials=10)).axes[0])


@pytest.mark.slow
def test_soft_decisions_get_the_gaussian_capacity_and_none_of_the_bscs_bounds():
    results = simulate("8,16", 0.11, decisions="soft", trials=20)
    (axes,) = plot(pd.DataFrame(results)).axes
    assert [label for label in curves(axes) if label[0] != "_"] == ["simulated", "capacity of the Gaussian channel"]
    (level,) = (line for label, line in curves(axes).items() if label[0] == "_")
    assert level.get_ydata()[0] == gaussian_capacity(0.11)
    assert "soft decisions" in axes.get_title() and "design" not in axes.get_title()
    with pytest.raises(InputError, match="with hard decisions"):
        plot(results, no_feedback=True)


def test_hard_and_soft_curves_each_have_their_own_capacity():
    results = simulate(16, "0.05,0.2", decisions="hard,soft", feedback="sparse", trials=20)
    (axes,) = plot(results).axes
    assert [label for label in curves(axes) if label[0] != "_"] == [
        "hard decisions",
        "soft decisions",
        "VLF bound (stop feedback), hard decisions",
        "capacity of hard decisions",
        "capacity of the Gaussian channel",
    ]
    ends = [line.get_ydata()[-1] for label, line in curves(axes).items() if label[0] == "_"]
    known = bounds(k=16, p=0.2)
    assert ends == pytest.approx([known.capacity, gaussian_capacity(0.2), 16 / known.vlf_blocklength])


def test_a_sweep_of_design_ps_is_drawn_beside_soft_decisions_which_have_none():
    (axes,) = plot(simulate(8, decisions="hard,soft", feedback="sparse", design_p="0.08,0.1", trials=20)).axes
    assert list(curves(axes))[:3] == [
        "soft decisions",
        "design $p$ = 0.08, hard decisions",
        "design $p$ = 0.1, hard decisions",
    ]
