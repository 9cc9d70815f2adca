"""The server and its commands, without a browser."""

import gc
import http.client
import socket
import threading
import time
from urllib.parse import urlsplit

import psutil
import pytest
from bokeh.document import Document

from common.errors import InputError
from pmlink import extras
from pmlink.cli.dashboard import Page
from pmlink.dashboard import monitor, server
from pmlink.dashboard.listener import listen
from pmlink.launcher.ports import reserve_spare
from tests.support.processes import wait_until

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(scope="module")
def port():
    link_port, reservation = reserve_spare()
    with pytest.MonkeyPatch.context() as patch, reservation, listen(0) as listener:
        patch.setattr(server, "_SESSION_SWEEP_MS", 200)
        patch.setattr(server, "_SILENCE", 0.1)
        with server.serving(listener, {"port": link_port}, ["localhost:8000", "lab.example"]) as (url, _):
            yield urlsplit(url).port


def get(port, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path, headers={name: value.format(port=port) for name, value in headers.items()})
        response = connection.getresponse()
        response.text = response.read().decode()
        return response
    finally:
        connection.close()


@pytest.mark.parametrize("host", ["127.0.0.1:{port}", "localhost:{port}", "localhost:8000", "lab.example"])
def test_its_own_page_is_let_in(port, host):
    assert get(port, Host=host).status == 200
    assert get(port, "/ws", Host=host, Origin=f"http://{host}", **WEBSOCKET).status == 101


@pytest.mark.parametrize("path", ["/", "/ws", "/autoload.js", "/metadata", "/static/js/bokeh.min.js"])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example:{port}"},
        {"Host": "other.example:{port}", "Origin": "http://other.example:{port}"},
        {"Host": "127.0.0.1.other.example:{port}"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "localhost:8000", "Origin": "http://other.example"},
        {"Host": "lab.example:8000"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(port, path, headers):
    assert get(port, path, **headers, **(WEBSOCKET if path == "/ws" else {})).status == 403


def test_a_refusal_says_how_to_name_the_host_and_stays_text(port):
    response = get(port, Host="localhost:8001")
    assert response.status == 403 and "--allow-host localhost:8001\n" in response.text
    assert response.getheader("Content-Type").startswith("text/plain")
    assert "--allow-host HOST:PORT\n" in get(port, Host="a;b$(c)").text


def test_a_named_host_may_be_behind_tls(port):
    assert get(port, "/ws", Host="lab.example", Origin="https://lab.example", **WEBSOCKET).status == 101


@pytest.mark.parametrize("host", ["*", "*.example", "8000", "a/b", ""])
def test_only_one_host_can_be_named_at_a_time(host):
    with pytest.raises(InputError, match="like localhost:8000"):
        Page(True, {}, 0, True, [host])


def test_the_page_cannot_be_framed_and_loads_nothing_from_elsewhere(port, monkeypatch):
    monkeypatch.setenv("BOKEH_RESOURCES", "cdn")
    response = get(port)
    assert "frame-ancestors 'none'" in response.getheader("Content-Security-Policy")
    assert 'src="/static/js/bokeh.min.js' in response.text
    assert 'src="http' not in response.text


def test_sessions_that_nobody_uses_are_freed(port):
    def documents():
        gc.collect()
        return sum(type(thing) is Document and thing.title == "pmlink" for thing in gc.get_objects())

    assert [get(port).status for _ in range(3)] == [200] * 3
    assert wait_until(lambda: documents() == 0)


def test_the_link_is_read_only_while_somebody_watches(monkeypatch, bench):
    class CountingControl:
        readings, endpoints = 0, bench.control.endpoints

        def status(self):
            self.readings += 1
            return {}

    monkeypatch.setattr(monitor, "_UNWATCHED_AFTER", 0.2)
    monkeypatch.setattr(monitor, "_WHEN_PACED", 0.01)
    control, threads = CountingControl(), set(threading.enumerate())
    watcher = monitor.Monitor(control)
    time.sleep(0.1)
    assert control.readings == 0
    wait_until(lambda: watcher.latest() and control.readings > 3)

    def has_stopped():
        before = control.readings
        time.sleep(0.3)
        return control.readings == before

    wait_until(has_stopped)
    watcher.close()
    assert set(threading.enumerate()) <= threads


@pytest.mark.posix
def test_by_default_it_listens_on_loopback_at_the_last_port_of_the_link(bench):
    process = bench.start("dashboard", "--no-browser")
    wait_until(lambda: f"http://127.0.0.1:{bench.port + 9}/" in process.said())
    listening = [each.laddr for each in psutil.Process(process.pid).net_connections() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", bench.port + 9)]
    process.terminate()
    assert process.wait(60) == 130


@pytest.mark.parametrize("command", [("dashboard",), ("run", "--dashboard")])
def test_a_busy_port_is_one_line(bench, command):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        done = bench.command(*command, "--no-browser", "--http-port", busy.getsockname()[1])
    assert done.returncode == 2
    (line,) = done.stderr.decode().splitlines()
    assert "in use" in line and "--http-port" in line


@pytest.mark.parametrize(
    ("wanted", "http_port", "complaint"),
    [(True, 70_000, "0 to 65535"), (True, -1, "0 to 65535"), (False, 0, "--dashb")],
)
def test_bad_flags_are_refused(wanted, http_port, complaint):
    with pytest.raises(InputError, match=complaint):
        Page(wanted, {}, http_port, no_browser=True)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda module: None)
    with pytest.raises(InputError, match=r"\[dashboard\]"):
        Page(True, {}, 0, no_browser=True)


def test_run_with_an_input_carries_it_and_ends(start_page):
    process = start_page("run", "--dashboard", "--text", "hello")
    assert process.communicate(timeout=120)[0] == b"hello"
    assert process.returncode == 0
    assert "Traceback" not in process.said()
