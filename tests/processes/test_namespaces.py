"""A link between three hosts, each a network namespace that this test makes. They reach nothing but each other."""

import contextlib
import json
import os
import secrets
import shutil
import subprocess
import time

import pytest

from common.net import keys
from tests.support.processes import PMLINK, wait_until
from tests.support.simulated_link import some_bytes

HOSTS = {"transmitter": "192.0.2.1", "channel": "192.0.2.2", "receiver": "192.0.2.3"}
ADDRESSES = [
    *("--forward-address", f"tcp://{HOSTS['channel']}:7420"),
    *("--noisy-address", f"tcp://{HOSTS['channel']}:7421"),
    *("--feedback-address", f"tcp://{HOSTS['receiver']}:7422"),
    *("--channel-control", f"tcp://{HOSTS['channel']}:7423"),
]


def ip(line):
    subprocess.run(["ip", *line.split()], check=True, capture_output=True, text=True, timeout=60)


class Network(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, prefix = folder, f"pmlink-{secrets.token_hex(4)}"
        self._names = {host: f"{prefix}-{host}" for host in (*HOSTS, "switch")}

    def build(self):
        for name in self._names.values():
            ip(f"netns add {name}")
            self.callback(ip, f"netns delete {name}")
            ip(f"-n {name} link set lo up")
        switch = self._names["switch"]
        ip(f"-n {switch} link add name lan up type bridge")
        for host, address in HOSTS.items():
            name = self._names[host]
            mac = f"02:00:00:00:00:0{address[-1]}"
            ip(f"-n {switch} link add name {host} master lan up type veth peer name eth0 address {mac} netns {name}")
            ip(f"-n {name} address add {address}/24 dev eth0")
            ip(f"-n {name} link set eth0 up")
            for other in set(HOSTS.values()) - {address}:  # or a failed ARP would tell of the loss
                ip(f"-n {name} neighbour add {other} lladdr 02:00:00:00:00:0{other[-1]} dev eth0")

    def lose_packets(self, lose):
        """In the switch, so that no host sees its own interface go down."""
        for host in HOSTS:
            ip(f"-n {self._names['switch']} link set {host} {'nomaster' if lose else 'master lan'}")

    def start(self, host, *arguments):
        command = ["ip", "netns", "exec", self._names[host], *PMLINK, *arguments, *ADDRESSES]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = self.enter_context(subprocess.Popen(command, cwd=self.folder, text=True, **pipes))
        self.callback(process.kill)
        return process

    def run(self, host, *arguments):
        return ended(self.start(host, *arguments))


def ended(process):
    printed = process.communicate(timeout=90)
    return subprocess.CompletedProcess(process.args, process.returncode, *printed)


@pytest.fixture
def network(tmp_path):
    if shutil.which("ip") is None:
        pytest.skip("needs the ip command, from iproute2")
    with Network(tmp_path) as network:
        try:
            network.build()
        except subprocess.CalledProcessError as error:
            if not any(words in error.stderr for words in ("not permitted", "Permission denied", "Unknown device")):
                raise
            pytest.skip(f"cannot make network namespaces here: {error.stderr.strip()}")
        yield network


@pytest.mark.slow
def test_a_link_crosses_hosts_with_keys_and_a_wrong_key_is_refused(network, tmp_path):
    data = some_bytes(5000)
    (tmp_path / "in").write_bytes(data)
    for name in ("keys", "wrong"):
        keys.generate(tmp_path / name)
    for public in (tmp_path / "keys").glob("*.key"):  # so that only its secrets are wrong
        shutil.copy(public, tmp_path / "wrong")

    unguarded = network.run("channel", "channel")
    assert unguarded.returncode == 2 and "not a loopback address" in unguarded.stderr
    network.start("channel", "channel", "--seed", "1", "--keys", "keys")
    receiver = network.start("receiver", "receiver", "-o", "out", "--keys", "keys")
    for flags in (("--keys", "wrong"), ("--insecure",)):
        refused = network.run("transmitter", "transmitter", "--text", "intruder", *flags)
        assert refused.returncode == 1 and "refuses the connection: do both use the same --keys?" in refused.stderr

    sent = network.run("transmitter", "transmitter", "in", "--seed", "1", "--json", "--keys", "keys")
    assert (sent.returncode, ended(receiver).returncode) == (0, 0), sent.stderr
    assert (tmp_path / "out").read_bytes() == data
    # status waits one second for an answer, which a busy machine can miss.
    status = wait_until(
        lambda: json.loads(network.run("receiver", "status", "--json", "--keys", "keys").stdout)["channel"]
    )
    assert status["symbols"] == json.loads(sent.stdout)["symbols"]


def test_insecure_crosses_hosts_without_keys(network):
    network.start("channel", "channel", "--seed", "1", "--insecure")
    receiver = network.start("receiver", "receiver", "--insecure")
    sent = network.run("transmitter", "transmitter", "--text", "in the open", "--seed", "1", "--insecure")
    assert (sent.returncode, ended(receiver).stdout) == (0, "in the open"), sent.stderr


@pytest.mark.slow
def test_silent_loss_shows_in_the_status_and_the_link_returns_with_the_path(network):
    def status():
        return json.loads(network.run("transmitter", "status", "--json", "--insecure").stdout)["transmitter"] or {}

    network.start("channel", "channel", "--pace", "1000", "--insecure")
    network.start("receiver", "receiver", "--insecure")
    network.start("transmitter", "transmitter", "--endless", "frames", "--insecure")
    wait_until(lambda: status().get("rounds"))
    network.lose_packets(True)
    time.sleep(float(os.environ.get("PMLINK_LOSS_SECONDS", 10)))
    down = wait_until(lambda: (now := status()).get("connected") == {"receiver": False, "channel": False} and now, 20)
    network.lose_packets(False)
    wait_until(lambda: status().get("rounds", 0) > down["rounds"] + 5, 20)
