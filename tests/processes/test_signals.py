"""A signal stops a process, and never cuts its clean-up short."""

import os
import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# A real receiver, which is sent the signal just as it is about to remove its empty partial file.
SIGNALLED_WHILE_CLOSING = """
import pathlib, signal, sys
from pmlink.__main__ import main

unlink, number = pathlib.Path.unlink, int(sys.argv.pop())

def signal_and_unlink(path, **options):
    if path.suffix == ".part":
        signal.raise_signal(number)
        signal.raise_signal(number)
        print("signalled", flush=True)
    unlink(path, **options)

pathlib.Path.unlink = signal_and_unlink
main()
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_signals_during_the_clean_up_leave_no_file_behind(name, bench, tmp_path):
    arguments = ["receiver", "-o", "out", "--port", bench.port, "--timeout", 0.1, getattr(signal, name).value]
    command = [sys.executable, "-P", "-c", SIGNALLED_WHILE_CLOSING, *map(str, arguments)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (os.listdir(tmp_path), done.stdout) == ([], "signalled\n")
    assert done.returncode == 1 and "timed out" in done.stderr


BLOCKED = """
import os
from common.net.lifetime import dedicate_process, run_until_stopped

async def block():
    print("blocked", flush=True)
    os.read(0, 1)

dedicate_process()
try:
    run_until_stopped(block())
except KeyboardInterrupt:
    print("stopped")
"""


def test_one_signal_stops_a_process_that_is_blocked_in_a_call():
    command = [sys.executable, "-P", "-c", BLOCKED]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        try:
            assert process.stdout.readline() == b"blocked\n"
            time.sleep(0.1)
            process.terminate()
            assert (process.wait(20), process.stdout.read()) == (0, b"stopped\n")
        finally:
            process.kill()
