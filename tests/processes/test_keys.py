"""Keys, and the guard that asks for them. All on loopback: test_namespaces.py goes beyond it."""

import json
import os
import shutil
import stat
import subprocess
import sys

import pytest
import zmq

from common.errors import InputError, LinkError
from common.net import keys, sockets
from common.net.connection import Connection
from common.net.endpoints import CONTROL, FORWARD, PLACES, PROCESSES, Endpoints
from pmlink.control import Control
from tests.support.processes import pmlink, wait_until
from tests.support.simulated_link import some_bytes

ROLES = (*PROCESSES, "control")
REFUSAL = "refuses the connection: do both use the same --keys?"


@pytest.fixture
def folders(tmp_path):
    """A folder for each role, with only the secret that is its own, and some that must not get in."""
    for name in ("all", "foreign"):
        keys.generate(tmp_path / name)
    for role in ROLES:
        shutil.copytree(tmp_path / "all", tmp_path / role, ignore=shutil.ignore_patterns("*_secret"))
        shutil.copy(tmp_path / "all" / f"{role}.key_secret", tmp_path / role)
    for name in ("wrong-secret", "wrong-role"):  # both know the true public keys
        shutil.copytree(tmp_path / "all", tmp_path / name)
    for role, other in zip(ROLES, (*ROLES[1:], ROLES[0]), strict=True):
        shutil.copy(tmp_path / "foreign" / f"{role}.key_secret", tmp_path / "wrong-secret")
        shutil.copy(tmp_path / "all" / f"{other}.key_secret", tmp_path / "wrong-role" / f"{role}.key_secret")
    return {folder.name: str(folder) for folder in tmp_path.iterdir()} | {"none": None}


def error_of(done, code):
    assert (done.returncode, done.stderr.count(b"\n")) == (code, 1), done.stderr
    return done.stderr.decode()


def verdict(endpoints, place):
    """Dial a socket as its own client does: does it let us in?"""
    kind = {"forward_address": zmq.PUSH, "noisy_address": zmq.PULL}.get(place.field, zmq.DEALER)
    with zmq.Context() as context, sockets.new_socket(context, kind, 0) as socket:
        connection = Connection(socket, endpoints, place)
        try:
            wait_until(lambda: connection.update() or connection.is_up or connection.is_refused)
            return "admitted" if connection.is_up else "refused"
        finally:
            connection.close()


@pytest.mark.posix
def test_keygen_writes_private_files_and_never_replaces_one(tmp_path):
    done, folder = pmlink("keygen", cwd=tmp_path, umask=0), tmp_path / "pmlink-keys"
    names = [f"{role}.{kind}" for role in ROLES for kind in ("key", "key_secret")]
    assert (done.returncode, done.stdout.decode().split()) == (0, [f"pmlink-keys/{name}" for name in names])
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())] == [0o700] + [0o600] * 8
    pairs = [keys.key_pair(folder, role) for role in ROLES]
    assert len(set(pairs)) == 4
    for role, (public, secret) in zip(ROLES, pairs, strict=True):
        assert public == keys.public_key(folder, role) and secret not in (folder / f"{role}.key").read_bytes()

    for name in names[:-1]:
        (folder / name).unlink()
    assert "control.key_secret exists already" in error_of(pmlink("keygen", folder), 2)
    assert os.listdir(folder) == names[-1:] and keys.key_pair(folder, "control") == pairs[-1]


@pytest.mark.posix
def test_keygen_writes_through_no_link_and_into_no_file(tmp_path):
    (tmp_path / "channel.key_secret").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="exists already"):
        keys.generate(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write keys"):
        keys.generate(tmp_path / "file")
    assert sorted(os.listdir(tmp_path)) == ["channel.key_secret", "file"]


@pytest.mark.parametrize("text", ["", 'public-key = "short"', f'public-key = "{"~" * 40}"', "#" * 5000])
def test_a_damaged_key_is_named(tmp_path, text):
    (tmp_path / "channel.key").write_text(text)
    with pytest.raises(InputError, match=r"channel\.key is not a key from pmlink keygen"):
        keys.public_key(tmp_path, "channel")


@pytest.mark.parametrize("command", [("transmitter", "--text", "a"), ("run", "--text", "a"), ("status",)])
def test_a_missing_key_is_named(bench, folders, command):
    (bench.folder / "all" / "channel.key").unlink()
    done = pmlink(*command, "--keys", folders["all"], *(() if "run" in command else ("--port", bench.port)))
    assert "channel.key: no such file" in done.stderr.decode() and done.returncode == 2


@pytest.mark.parametrize("place", PLACES, ids=lambda place: place.field)
def test_every_address_beyond_loopback_needs_keys_or_insecure(place):
    """`Endpoints` opens no socket, and looks up no name."""
    for host in ("0.0.0.0", "*", "[::]", os.uname().nodename + ".localdomain"):
        given = {place.field: f"tcp://{host}:7420"}
        with pytest.raises(InputError, match="not a loopback address: give --keys"):
            Endpoints(**given)
        for leave in ({"keys": "keys"}, {"insecure": True}):
            assert Endpoints(**given, **leave).address(place) == given[place.field]
    for address in ("tcp://127.0.0.2:7420", "tcp://[::1]:7420", "ipc://socket"):
        assert Endpoints(**{place.field: address}).address(place) == address
    with pytest.raises(InputError, match="not both"):
        Endpoints(keys="keys", insecure=True)


@pytest.mark.parametrize(
    "command",
    [
        "channel --forward-address",
        "receiver --receiver-control",
        "transmitter --text a --feedback-address",
        "run --text a --noisy-address",
        "noise set 0.1 --channel-control",
    ],
)
def test_the_commands_apply_that_guard(bench, command):
    done = bench.command(*command.split(), f"tcp://0.0.0.0:{bench.port + 6}")
    assert "not a loopback address: give --keys (see pmlink keygen), or --insecure" in error_of(done, 2)


@pytest.mark.posix
def test_an_ipc_address_never_replaces_a_file(bench):
    (bench.folder / "notes").write_text("mine")
    assert "would replace a file" in error_of(bench.command("channel", "--forward-address", "ipc://notes"), 2)
    assert (bench.folder / "notes").read_text() == "mine"


def test_run_with_keys(folders):
    done = pmlink("run", "--text", "sealed", "--seed", 1, "--keys", folders["all"])
    assert (done.returncode, done.stdout) == (0, b"sealed"), done.stderr


def test_a_sparse_job_with_keys_reaches_a_receiver_that_was_not_told_of_it(bench, folders):
    bench.start("channel", "--keys", "channel")
    receiver = bench.start("receiver", "--json", "-o", "out", "--keys", "receiver")
    code = ("--feedback", "sparse", "--slack", 2, "--window", "auto")
    done = bench.command("transmitter", "--text", "sealed", *code, "--json", "--keys", "transmitter")
    sent, received = json.loads(done.stdout), json.loads(receiver.communicate(timeout=60)[0])
    assert (bench.folder / "out").read_bytes() == b"sealed" and sent["transcript"] == received["transcript"]
    assert (sent["feedback"], sent["slack"], sent["rule"]) == ("sparse", 2, None) and sent["window"] >= 2


def test_a_link_with_keys_serves_its_own_and_refuses_all_others(bench, folders):
    data = some_bytes(5000)
    (bench.folder / "in").write_bytes(data)
    control = bench.enter_context(Control(bench.port, keys=folders["control"], timeout=60))
    bench.start("channel", "--seed", 1, "--keys", "channel")
    control.pause()
    receiver = bench.start("receiver", "-o", "out", "--keys", "receiver")
    transmitter = bench.start("transmitter", "in", "--seed", 1, "--keys", "transmitter")
    wait_until(lambda: control.status()["transmitter"]["state"] == "sending")

    strangers = ("none", "foreign", "wrong-secret", "wrong-role")
    for place in PLACES:
        verdicts = {name: verdict(Endpoints(bench.port, keys=folders[name]), place) for name in ("all", *strangers)}
        assert verdicts == {"all": "admitted"} | dict.fromkeys(strangers, "refused"), place
    assert all(status["refused_keys"] >= 2 for status in control.status().values())

    def answered(*command):
        """These commands wait one second for an answer, which a busy machine can miss."""
        return wait_until(lambda: b" answers at " not in (done := bench.command(*command)).stderr and done)

    assert answered("noise", "set", 0.02, "--keys", "control").returncode == 0
    for flags in ((), ("--keys", "wrong-secret")):
        assert f"{bench.port + 3} {REFUSAL}" in error_of(answered("noise", "set", 0.4, *flags), 1)
    assert REFUSAL in error_of(answered("status"), 1)
    status = wait_until(lambda: json.loads(answered("status", "--json", "--keys", "control").stdout)["channel"])
    assert status["p"] == 0.02
    assert REFUSAL in error_of(bench.command("transmitter", "--text", "a"), 1)

    control.resume()
    assert (transmitter.wait(60), receiver.wait(60)) == (0, 0)
    assert (bench.folder / "out").read_bytes() == data
    refused = bench.command("receiver", "--keys", "foreign")
    assert refused.returncode == 1 and f"{bench.port + 1} {REFUSAL}" in refused.stderr.decode()


def test_a_client_with_keys_does_not_settle_for_a_server_without(bench, folders):
    bench.start("channel")
    bench.wait_for("channel", "pid")
    with Control(bench.port, keys=folders["all"], timeout=60) as control, pytest.raises(LinkError, match="same --keys"):
        control.set_noise(0.4)


def test_a_socket_with_nobody_to_check_keys_admits_none(bench, folders):
    endpoints = Endpoints(bench.port, keys=folders["all"])
    with zmq.Context() as context, sockets.new_socket(context, zmq.ROUTER, 0) as socket:
        sockets.listen(socket, endpoints, CONTROL["channel"])
        assert verdict(endpoints, CONTROL["channel"]) == "refused"


def test_a_connection_closes_however_many_refusals_lie_unread(bench):
    """In a process of its own, since the deadlock that this guards against holds the interpreter's lock."""
    program = f"""
import contextlib, socket, zmq
from common.net.connection import Connection
from common.net.endpoints import FORWARD, Endpoints

server = socket.create_server(("127.0.0.1", {bench.port + FORWARD.offset}))
client = zmq.Context().socket(zmq.PUSH)
client.reconnect_ivl = 1
connection = Connection(client, Endpoints({bench.port}), FORWARD)
server.accept()[0].close()
server.settimeout(0.5)
with contextlib.suppress(TimeoutError):  # ZeroMQ stops dialling once its queue of events is full
    for _ in range(5000):
        server.accept()[0].close()
connection.close()
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=60).returncode == 0
