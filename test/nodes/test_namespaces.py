"""Robots on separate hosts: network namespaces on a bridge, with loss from nftables."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest

from support.live import until
from support.oracle import optimum
from support.swarms import processes_of, progress, quick_team


class Lan:
    """Hosts on a bridge that is itself in a namespace, so nothing touches the real network."""

    def __init__(self):
        self._made = []
        self.address = {}

    def inside(self, host):
        return ["ip", "netns", "exec", f"atf{os.getpid()}-{host}"]

    def run(self, host, command, text=None):
        words = [*self.inside(host), *command.split()]
        return subprocess.run(words, input=text, text=True, check=True, capture_output=True).stdout

    def build(self, hosts):
        for host in ("switch", *hosts):
            subprocess.run(["ip", "netns", "add", self.inside(host)[-1]], check=True)
            self._made.append(self.inside(host)[-1])
        self.run("switch", "ip link add name lan up type bridge mcast_snooping 0")
        for number, host in enumerate(hosts, start=1):
            self.address[host] = f"10.77.0.{number}"
            far_end = f"peer name eth0 netns {self.inside(host)[-1]}"
            self.run("switch", f"ip link add port{number} up master lan type veth {far_end}")
            self.run(host, f"ip address add {self.address[host]}/24 dev eth0")
            self.run(host, "ip link set lo up")
            self.run(host, "ip link set eth0 up")
            self.run(host, "ip route add 224.0.0.0/4 dev eth0")

    def lose(self, host, percent_from):
        """Make `host` lose that percentage of the packets from each of the given hosts."""
        rules = "\n".join(
            f"ip saddr {self.address[sender]} numgen random mod 100 <= {percent - 1} counter drop"
            for sender, percent in percent_from.items()
        )
        chain = f"chain input {{\ntype filter hook input priority 0;\n{rules}\n}}"
        self.run(host, "nft -f -", f"flush ruleset\ntable ip wifi {{\n{chain}\n}}\n")

    def packets_lost(self, host):
        listed = json.loads(self.run(host, "nft --json list ruleset"))["nftables"]
        steps = [step for entry in listed for step in entry.get("rule", {}).get("expr", [])]
        return sum(step["counter"]["packets"] for step in steps if "counter" in step)

    def remove(self):
        for namespace in self._made:
            subprocess.run(["ip", "netns", "delete", namespace], check=True)


@pytest.fixture
def lan():
    # Where the test is known to be possible, a failure to set it up must not pass as a skip.
    give_up = pytest.fail if os.environ.get("ATF_REQUIRE_NAMESPACES") else pytest.skip
    if os.geteuid() != 0 or not (shutil.which("ip") and shutil.which("nft")):
        give_up("network namespaces need root, iproute2 and nftables")
    lan = Lan()
    try:
        lan.build(["desk", "a", "b", "c", "no"])
    except subprocess.CalledProcessError as error:
        lan.remove()
        give_up(f"this machine does not allow network namespaces: {error}")
    yield lan
    lan.remove()


def test_hosts_with_30_percent_loss_reach_the_optimum_across_a_partition(lan, start):
    team, names = quick_team(), ["a", "b", "c", "no"]

    def split_into(*sides):
        for side in sides:
            for name in side:
                lan.lose(
                    name, {peer: 30 if peer in side else 100 for peer in names if peer != name}
                )

    def settles_at(expected):
        def gap():
            found = {name: (x, y) for name, _, _, _, x, y in progress(monitor)["robots"]}
            return max(np.linalg.norm(found.get(name, 1e9) - at) for name, at in expected.items())

        until(lambda: gap() < 1e-3, 60, lambda: f"{gap()} m to go; {progress(monitor)}")

    split_into(names)
    # Shared memory would slip past the firewall. The simulator stands in for each robot's own
    # wheels, so its host loses nothing.
    network = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOCALHOST_ONLY": "0",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }
    monitor, *_ = [
        start(*lan.inside(process.namespace[1:] or "desk"), *process.command(), **network)
        for process in processes_of(team).values()
    ]
    settles_at(optimum(team))
    assert all(lan.packets_lost(name) > 30 for name in names)

    split_into(["a", "b"], ["c", "no"])
    settles_at({**optimum(team, ["a", "b"]), **optimum(team, ["c", "no"])})
    assert "split into 2 parts" in progress(monitor)["team"]["reason"]

    split_into(names)
    settles_at(optimum(team))
