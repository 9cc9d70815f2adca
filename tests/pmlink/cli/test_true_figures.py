"""A figure in a summary or in `status` is true, or it is withheld."""

import pytest

from channel.noise.models import GilbertElliott
from common.link.reporting.status import ChannelStatus, LinkStatus, TransmitterStatus
from common.terminal.summary import conclude, summary
from pmlink.cli.status import describe
from pmlink.launcher.options import plan_for
from pmlink.launcher.report import report_from
from tests.support.simulated_link import SimulatedLink

BURSTS = GilbertElliott(good=0.001, bad=0.3, enter=1e-4, leave=1e-3)


def schedule_file(tmp_path, rows):
    (tmp_path / "noise.csv").write_text(f"symbol,p\n{rows}\n")
    return tmp_path / "noise.csv"


def report_of(**options):
    plan = plan_for({"seed": 1, **options})
    code = {name: getattr(plan.transmitter, name) for name in ("frames", "k", "design_p")}
    link = SimulatedLink(p=plan.channel.p, schedule=plan.channel.schedule, **code).run()
    statuses = TransmitterStatus.read(link.status("transmitter")), ChannelStatus.read(link.status("channel"))
    return report_from(*statuses, plan.channel, own_model=False, port=0, data=None)


def rows_of(answers):
    return {line[:12].strip(): line[13:] for line in describe(answers).split("\n")}


@pytest.fixture(scope="module")
def answers():
    link = SimulatedLink(endless="frames", k=32, pace=20_000, faults=["feedback:delay=20", "forward:duplicate=0.1"])
    link.run(lambda: link.now > 4)
    return {role: link.status(role) for role in LinkStatus._fields}


@pytest.mark.parametrize(
    ("rows", "options", "warns"),
    [
        ("0,0.21", {}, True),
        ("5000,0.21", {}, True),
        ("0,0.21", {"p": 0.21}, False),
        ("0,0.21", {"design_p": 0.1}, False),
        ("0,0.21", {"design_p": "auto"}, False),
    ],
)
def test_frames_that_are_not_designed_for_their_schedule_bring_a_warning(tmp_path, rows, options, warns):
    notices = []
    plan_for({"frames": 1, "noise": schedule_file(tmp_path, rows), "on_notice": notices.append, **options})
    assert notices.pop(0).startswith("Read 1 row of ")
    assert ["--design-p" in notice and "0.21" in notice for notice in notices] == [True] * warns


def test_wrong_frames_are_explained_and_get_no_share_of_capacity(tmp_path, capsys):
    report = report_of(frames=100, k=100, noise=schedule_file(tmp_path, "0,0.21"))
    assert report.p is None and report.design_p == 0.05 and report.frame_errors > 50
    assert "the code assumed p = 0.05" in str(report) and "of the capacity" not in str(report)
    conclude(report.as_dict(), as_json=True)
    printed = capsys.readouterr()
    assert '"p": null' in printed.out and "--design-p" in printed.err


def test_p_is_reported_if_any_symbol_met_it(tmp_path):
    report = report_of(frames=300, k=16, noise=schedule_file(tmp_path, "500,0.04"))
    assert report.p == 0.05 and "% of the capacity" in str(report) and "--design-p" not in str(report)


def test_two_frames_get_no_share_of_capacity():
    assert "too few frames to compare" in str(report_of(frames=2, k=8))


def test_a_summary_gives_no_share_of_a_capacity_that_does_not_bind():
    result = {"mode": "transfer", "symbols": 1000, "rate": 0.6, "capacity": 0.5}
    assert "%" not in summary(result) and "independent flips" in summary(result)
    assert "%" not in summary(result | {"capacity": 0.7, "memoryless": False})


def test_a_report_tells_that_the_flips_came_in_bursts(tmp_path):
    (tmp_path / "bursts.csv").write_text("symbol,p,bad,enter,leave\n0,0.001,0.3,0.0001,0.001\n100,0.05,,,\n")
    assert not report_of(frames=20, k=100, noise=tmp_path / "bursts.csv").memoryless


def test_faults_are_unknown_while_their_owner_is_away(answers):
    assert rows_of(answers)["faults"] == "forward:duplicate=0.1 feedback:delay=20"
    unknown = "feedback unknown, with no word from the receiver"
    assert rows_of(answers | {"receiver": None})["faults"] == f"forward:duplicate=0.1; {unknown}"
    assert rows_of(answers | {"channel": {"state": "starting"}})["faults"].startswith("forward unknown")
    calm = {role: answer | {"faults": {}} for role, answer in answers.items()}
    assert rows_of(calm)["faults"] == "none"
    assert rows_of(calm | {"receiver": None})["faults"] == f"forward none; {unknown}"


def test_a_round_trip_says_what_is_in_it_and_when_it_is_old(answers):
    assert rows_of(answers)["round trip"].endswith("including queueing and the ends' work")
    assert rows_of(answers | {"receiver": None})["round trip"].endswith("(when last measured)")


def test_the_live_rate_gets_a_share_only_of_a_capacity_that_binds(answers):
    assert rows_of(answers)["rate"].endswith("% of it")
    rate = LinkStatus.read(answers).rate
    for factor in (1.05, 1.5):
        bursty = answers["channel"] | {"model": str(BURSTS), "capacity": rate / factor}
        row = rows_of(answers | {"channel": bursty})["rate"]
        assert row.startswith(f"{rate:.4f}") and "if the flips were independent" in row and "%" not in row
    assert "%" not in rows_of(answers | {"channel": answers["channel"] | {"capacity": rate / 1.05}})["rate"]


def test_no_true_p_is_claimed_for_a_users_own_model(answers):
    own = answers["channel"] | {"model": "p = 0, with a model of the user's own", "p": 0.0, "capacity": 1.0}
    rows = rows_of(answers | {"channel": own})
    assert rows["true p"].startswith("- (") and rows["rate"].endswith("the capacity -")


def test_the_rate_is_withheld_once_the_transmitter_has_gone():
    link = SimulatedLink(endless="frames", k=32, pace=20_000)
    link.run(lambda: link.status("receiver").get("recent_rate")).kill("transmitter")
    killed = link.now
    link.run(lambda: link.now > killed + 4)
    assert rows_of({role: link.status(role) for role in ("channel", "receiver")})["rate"].startswith("- beside")


@pytest.mark.parametrize(("frames", "k", "has_share"), [(2, 1000, False), (60, 8, False), (10, 1000, True)])
def test_a_transfer_of_a_few_frames_gets_no_share_of_capacity(frames, k, has_share):
    result = {"mode": "transfer", "frames": frames, "k": k, "symbols": 1000, "rate": 0.4, "capacity": 0.5}
    assert ("80.0% of the capacity" in summary(result)) == has_share
