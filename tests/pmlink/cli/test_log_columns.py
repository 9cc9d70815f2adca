"""Every command that reads a schedule takes the flags for its columns, and says what it read."""

import json

import pytest
import typer

import pmlink
from channel import process
from common.errors import InputError
from common.information import p_from_snr_db
from pmlink.cli.main import app
from pmlink.launcher.options import plan_for
from tests.support.simulated_link import SimulatedLink, some_bytes

EXPECTED = [(0, p_from_snr_db(4)), (3000, p_from_snr_db(-2))]
SAID = "Read 2 rows of log.csv: 'when (ms)' spans 3 s; 'south' in dB is taken as Es/N0; p is from 0.0125 to 0.131."
FLAGS = "--time-column 2 --snr-column south"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("north,when (ms),south\n9,0,4\n9,3000,-2\n")
    (tmp_path / "clean.csv").write_text("seconds,snr_db\n0,4\n3,-2\n")


def command(line):
    typer.main.get_command(app).main(line.split(), standalone_mode=False)


def test_a_link_has_the_transcript_of_the_clean_file():
    def transcript(**options):
        schedule = plan_for({"pace": 1000, "text": "a", **options}).channel.schedule
        return SimulatedLink(some_bytes(800), schedule=schedule).run().status("transmitter")["transcript"]

    said = []
    chosen = transcript(noise="log.csv", time_column=2, snr_column="south", on_notice=said.append)
    assert chosen == transcript(noise="clean.csv") != transcript(noise="log.csv", time_column=2, snr_column="north")
    assert said == [SAID]


def test_the_channel_takes_them(monkeypatch, capsys):
    served = []
    monkeypatch.setattr(process, "serve", lambda settings, *_, **__: served.append(settings))
    monkeypatch.setattr("common.net.lifetime.dedicate_process", lambda: None)
    monkeypatch.setattr("common.net.lifetime.run_until_stopped", lambda _: None)
    command(f"channel --noise log.csv --pace 1000 {FLAGS}")
    assert [(symbol, model.p) for symbol, model, _ in served[0].schedule] == EXPECTED
    assert SAID in capsys.readouterr().err


def test_noise_play_takes_them_and_keeps_its_json_alone(monkeypatch, capsys):
    sent = {}

    def channel(_, process, operation, **arguments):
        sent.update(arguments)
        return {"pace": 1000, "symbol": 7}

    monkeypatch.setattr(pmlink.Control, "ask_one", channel)
    command(f"noise play log.csv {FLAGS} --json")
    out, err = capsys.readouterr()
    assert ([row[:2] for row in sent["rows"]], json.loads(out), err) == (EXPECTED, {"symbol": 7}, SAID + "\n")


def test_the_lab_takes_them(capsys):
    common = "--pace 1000 --design-p 0.1 --k 20 --trials 200 --jobs 1 --json"
    command(f"simulate --noise log.csv {FLAGS} {common}")
    chosen, err = capsys.readouterr()
    command(f"simulate --noise clean.csv {common}")
    assert json.loads(chosen)["rate"] == json.loads(capsys.readouterr().out)["rate"] and SAID in err


@pytest.mark.parametrize("call", [lambda: plan_for({"p_column": 2}), lambda: pmlink.simulate(time_column="t")])
def test_a_column_needs_a_file(call):
    with pytest.raises(InputError, match="need a schedule's file"):
        call()
