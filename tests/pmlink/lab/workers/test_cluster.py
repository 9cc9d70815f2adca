"""Addresses that lead to no scheduler. A real cluster is in tests/pmlink/cli/test_lab_processes.py."""

import socket
import threading

import pytest

from common.errors import InputError, PmlinkError
from pmlink.lab import simulate
from pmlink.lab.workers import cluster


@pytest.fixture
def port(monkeypatch):
    """A socket that holds a port, and does not listen yet."""
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    monkeypatch.setattr(cluster, "_Client", lambda *_, **__: pytest.fail("a client that fails to start hangs at exit"))
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("http://127.0.0.1:{}", "address is like"),
        ("127.0.0.1:x{}", "address is like"),
        ("tcp://127.0.0.1:99{}", "address is like"),
        ("tcp://127.0.0.1", "address is like"),
        ("tls://127.0.0.1:{}", "needs certificates"),
    ],
)
def test_an_address_that_cannot_work_is_refused(port, form, words):
    with pytest.raises(InputError, match=words):
        simulate(4, scheduler=form.format(port.getsockname()[1]))


@pytest.mark.parametrize("peer", ["closed", "silent", "web server"])
async def test_a_port_that_is_not_a_schedulers_is_given_up_even_in_a_running_loop(port, peer):
    def answer():
        with port.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    if peer != "closed":
        port.listen()
    if peer == "web server":
        threading.Thread(target=answer, daemon=True).start()
    with pytest.raises(PmlinkError, match="no Dask scheduler answers"):
        simulate(4, scheduler=f"127.0.0.1:{port.getsockname()[1]}")
