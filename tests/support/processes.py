"""Real pmlink processes for tests: on free loopback ports, bounded in time, and never left behind."""

import contextlib
import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import psutil

from pmlink.control import Control
from pmlink.launcher.ports import reserve_spare

CHECKOUT = Path(__file__).resolve().parents[2]
PACKAGES = ("pmlink", "common", "transmitter", "channel", "receiver")
PMLINK = [sys.executable, "-P", "-m", "pmlink"]

_LONGEST_SOCKET_PATH = 107
_fork_clients = {}  # by the environment of their server


def use_this_checkout(patch, folder):
    """From now on every Python that is started imports this checkout, and `pmlink` runs it, whatever is installed."""
    command = folder / "pmlink"
    command.write_text(f'#!/bin/sh\nexec {shlex.join(PMLINK)} "$@"\n')
    command.chmod(0o755)
    patch.setenv("PATH", str(folder), prepend=os.pathsep)
    patch.setenv("PYTHONPATH", str(CHECKOUT), prepend=os.pathsep)


@contextlib.contextmanager
def forked_commands(folder):
    """Meanwhile, `pmlink()` starts sooner: see fork_server.py."""
    script, path = Path(__file__).with_name("fork_server.py"), folder / "socket"
    if sys.platform != "linux" or len(bytes(path)) > _LONGEST_SOCKET_PATH:
        yield
        return
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([sys.executable, "-P", script, "serve", path], **pipes) as server:
        assert (said := server.stdout.readline()) == b"ready\n", said
        _fork_clients[_environment()] = [sys.executable, "-IS", script, "run", path]
        yield
        _fork_clients.clear()


def _environment():
    return frozenset(item for item in os.environ.items() if item[0] != "PYTEST_CURRENT_TEST")


def pmlink(*arguments, timeout=120, **options):
    """Run a command to its end. It gets a new Python if it asks for anything that a fork would not have."""
    command = _fork_clients.get(_environment(), PMLINK) if options.keys() <= {"cwd", "input"} else PMLINK
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    options.setdefault("stdout", subprocess.PIPE)
    return subprocess.run([*command, *map(str, arguments)], stderr=subprocess.PIPE, timeout=timeout, **options)


def pmlink_json(*arguments, **options):
    done = pmlink(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Bench(contextlib.ExitStack):
    """A port range of its own, and the processes started on it."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.port, reservation = reserve_spare()
        self._reservation = self.enter_context(reservation)
        self.control = self.enter_context(Control(self.port, timeout=60))  # patient enough for a loaded machine
        self._glance = self.enter_context(Control(self.port, timeout=0.5))

    def start(self, *arguments, **options):
        if arguments[0] == "run":
            self._reservation.close()  # the launcher makes its own
        log = self.enter_context((self.folder / f"{arguments[0]}-{time.monotonic_ns()}.log").open("wb"))
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "cwd": self.folder} | options
        command = [*PMLINK, *map(str, arguments), "--port", str(self.port)]
        process = self.enter_context(subprocess.Popen(command, stderr=log, **options))
        self.callback(process.kill)
        process.said = lambda: (self.folder / log.name).read_text()
        return process

    def command(self, *arguments, **options):
        return pmlink(*arguments, "--port", self.port, cwd=self.folder, **options)

    def status(self, role):
        """Empty if the process is absent, or only slow. So it is for waiting on, not for asserting."""
        return self._glance.ask([role], "status")[role] or {}

    def wait_for(self, role, key, at_least=1):
        """The role's status, once this count has got so far."""
        return wait_until(lambda: (status := self.status(role)).get(key, 0) >= at_least and status)
