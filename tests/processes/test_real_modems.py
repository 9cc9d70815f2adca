"""Files through two real modems: GNU Radio's blocks in the example flowgraph, and codec2's HF modem."""

import contextlib
import os
import shlex
import shutil
import subprocess
import sys

import pytest

import pmlink
from pmlink.launcher.ports import reserve_spare
from tests.support.processes import CHECKOUT
from tests.support.simulated_link import some_bytes

pytestmark = pytest.mark.slow

SYSTEM_PYTHON = "/usr/bin/python3"  # Debian installs GNU Radio for this one alone.
DATA = some_bytes(100_000)


def do_without(reason):
    (pytest.fail if os.environ.get("PMLINK_REQUIRE_MODEMS") == "1" else pytest.skip)(reason)


@pytest.fixture
def flowgraph():
    """Return a function that starts the example flowgraph, and returns the options that lead a link through it."""
    probe = [SYSTEM_PYTHON, "-c", "import gnuradio.zeromq"]
    if not shutil.which(SYSTEM_PYTHON) or subprocess.run(probe, capture_output=True).returncode:
        do_without(f"this test needs GNU Radio for {SYSTEM_PYTHON}: apt install gnuradio")
    port, reservation = reserve_spare()
    into, out_of = f"tcp://127.0.0.1:{port}", f"tcp://127.0.0.1:{port + 1}"
    with reservation, contextlib.ExitStack() as resources:

        def start(snr_db):
            flags = [f"--snr-db={snr_db}", "--input", into, "--output", out_of]
            process = subprocess.Popen([SYSTEM_PYTHON, CHECKOUT / "examples" / "gnuradio_bpsk.py", *flags])
            resources.callback(resources.enter_context(process).kill)
            return {"modem": f"{into},{out_of}", "modem_output": "float32", "seed": 1}

        yield start


@pytest.mark.parametrize(
    ("snr_db", "data", "p", "least_rate"),
    [(0, DATA, 0.079, 0.58), (0, bytes(len(DATA)), 0.079, 0.58), (-3, DATA, 0.160, 0.35), (-6, DATA, 0.25, 0.17)],
    ids=["0 dB", "zeros", "-3 dB", "-6 dB"],
)
def test_a_file_crosses_the_flowgraph_near_capacity(flowgraph, snr_db, data, p, least_rate):
    report = pmlink.run(data, feedback="sparse", **flowgraph(snr_db))
    assert report.data == data and report.rate >= least_rate and report.p == pytest.approx(p, abs=0.01)


def test_a_short_text_crosses_the_flowgraph_with_full_feedback(flowgraph):
    assert pmlink.run(text="hello", **flowgraph(3)).data == b"hello"


@pytest.mark.posix
def test_a_file_crosses_the_hf_modem_near_capacity():
    if not shutil.which("fdmdv_mod"):
        do_without("this test needs codec2's fdmdv_mod: apt install codec2")
    noise = shlex.join([sys.executable, str(CHECKOUT / "examples" / "hf_noise.py"), "2400"])
    modem = {"modem": f"fdmdv_mod - - | {noise} | fdmdv_demod - -", "modem_input": "packed", "modem_output": "packed"}
    report = pmlink.run(DATA, feedback="sparse", seed=1, **modem)
    assert report.data == DATA and report.p == pytest.approx(0.02, abs=0.005) and report.rate >= 0.95 * report.capacity
