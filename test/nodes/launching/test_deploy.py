"""atf deploy, through real ssh servers on hosts of their own, with stand-in bases."""

import json
import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import pytest

from atf_ros import __version__
from support.live import ATF, until, write_scenario
from support.real_robot import scenario as lone_robot
from support.ssh_hosts import SSHD, SshHosts, write_program

pytestmark = pytest.mark.slow

PROBLEM = """
import numpy as np
from atf_ros import Problem
from pull import pull

class Far(Problem):
    def __init__(self, table="", gain=1.0):
        self.goal, self.gain = np.loadtxt(table), gain

    def gradients(self, x, sigma, robot):
        return self.gain * pull(x, self.goal), 0.0 * sigma
"""
STARTS = {"tb1": [0, 0, 0], "tb2": [0, 8, 0]}


@pytest.fixture
def hosts(lan, start, tmp_path, monkeypatch):
    if SSHD is None:
        give_up = pytest.fail if os.environ.get("ATF_REQUIRE_NAMESPACES") else pytest.skip
        give_up("this needs openssh-server")
    hosts = SshHosts(lan, start, tmp_path)
    monkeypatch.chdir(hosts.desk)
    yield hosts
    for host in lan.address:
        for pid in hosts.processes(host):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


def write_team(**hosts):
    """Robots that drive for minutes, on a problem that needs a module and a table beside it."""
    Path("far $(touch pwned).py").write_text(PROBLEM)
    Path("pull.py").write_text("def pull(x, goal):\n    return x - goal\n")
    Path("goal.txt").write_text("50 4")
    robots = [
        {
            "name": name,
            "start": STARTS.get(name, [0, -2 * number, 0]),
            **({"host": host} if host else {}),
        }
        for number, (name, host) in enumerate(hosts.items())
    ]
    problem = {"type": "far $(touch pwned).py:Far", "table": "goal.txt"}
    return write_scenario({"problem": problem, "plant": {"model": "burger"}, "robots": robots})


def is_moving(base):
    return base.out.endswith("moving\n")


def set_off(hosts, deploy, bases):
    for name in bases:
        deploy.says(f"{name}: halted: waiting for atf go", 90)
    assert not any(map(is_moving, bases.values()))
    hosts.atf("go", "scenario.json", "--timeout", "30").wait(60)
    until(lambda: all(map(is_moving, bases.values())), 30, lambda: deploy.err)


def test_a_team_waits_goes_is_replaced_and_ends_with_its_logs(hosts, tmp_path):
    hosts.install("a")
    hosts.install("b", "workspace")
    bases = {}
    for host, name in zip("ab", STARTS, strict=True):
        hosts.serve(host)
        bases[name] = hosts.base(host, name, STARTS[name])
    words = "deploy", write_team(tb1="a", tb2="root@b"), "--setup", 'PATH="$PATH:$HOME/workspace"'
    first = hosts.atf(*words, "--out", "first", "--set", "problem.gain=0.5")
    first.says("active 2 of 2", 90)
    first.says("battery 75%")
    assert [base.out for base in bases.values()] == ["", ""]
    assert "gain: 0.5" in next(hosts.home("a").rglob("scenario.yaml")).read_text()
    set_off(hosts, first, bases)
    earlier = hosts.processes("a", "robot") + hosts.processes("b", "robot")

    second = hosts.atf(*words, "--out", "second", "--resume", "--json")
    assert first.wait(60) == 0 and "another atf deploy has replaced it" in first.err
    set_off(hosts, second, bases)
    (on_a,), (on_b,) = (hosts.processes(host, "robot") for host in "ab")
    assert len({*earlier, on_a, on_b}) == 4

    second.send_signal(signal.SIGINT)
    assert set(second.summary()["robots"]) == set(STARTS)
    until(lambda: not any(map(is_moving, bases.values())), 5)
    assert not hosts.processes("a", "robot") and not hosts.processes("b", "robot")
    hosts.until_idle("a", "b", "desk")
    for log in (Path(run, "logs", f"{name}.log") for run in ("first", "second") for name in STARTS):
        assert log.read_text().count("released") == 1
    # Neither the monitor, the robots nor atf go has contacted a host.
    assert [hosts.logins(host) for host in "ab"] == [2, 2]
    assert not list(tmp_path.rglob("pwned"))


def test_every_host_that_is_not_ready_is_named_in_seconds_and_nothing_starts(hosts, lan):
    hosts.install("a")
    hosts.serve("a")
    hosts.serve("b", takes_key=False)
    hosts.serve("c")
    lan.lose("no", {"desk": 100})
    team = write_team(fit="a", locked="b", bare="c", down="no", unknown="stranger")
    began, deploy = time.monotonic(), hosts.atf("deploy", team, "--out", "run")
    assert deploy.wait(60) == 1 and time.monotonic() - began < 25
    assert "locked on b: it wants a password, or refuses your key. Run ssh-copy-id b" in deploy.err
    assert "bare on c: atf is not on the PATH" in deploy.err
    assert "down on no: ssh: connect to host" in deploy.err
    assert "unknown on stranger: its host key is unknown" in deploy.err
    assert "fit on" not in deploy.err
    assert not Path("run").exists() and not (hosts.home("a") / ".ros").exists()
    hosts.until_idle("a")


def test_another_release_or_distro_is_refused_with_its_cure(hosts):
    hosts.install("a", before="export ROS_DISTRO=foxy")
    old = '[ "$1" = --version ] && echo atf_ros 0.1.0 || { echo "invalid choice" >&2; exit 2; }'
    write_program(hosts.home("b") / "bin/atf", old)
    for host in "abc":
        hosts.serve(host)
    setup = '[ "$HOME" = "${HOME%-c}" ] || source /missing/setup.bash'
    deploy = hosts.atf("deploy", write_team(tb1="a", tb2="b", tb3="c"), "--setup", setup)
    assert deploy.wait(60) == 1
    first, second, third = deploy.err.splitlines()[-3:]
    assert "tb1 on a: it runs ROS foxy" in first and "source foxy here" in first
    assert "runs atf_ros 0.1.0" in second and f"Install atf_ros {__version__} there" in second
    assert "--setup failed" in third and "/missing/setup.bash" in third


def test_a_robot_outlasts_a_gap_in_the_network_and_stops_when_its_connection_closes(hosts, lan):
    hosts.install("a")
    hosts.serve("a")
    base, deploy = hosts.base("a", "tb1", STARTS["tb1"]), hosts.atf("deploy", write_team(tb1="a"))
    set_off(hosts, deploy, {"tb1": base})
    robot = hosts.processes("a", "robot")
    lan.lose("desk", {"a": 100})
    deploy.says("tb1 on a: ssh has gone silent")
    lan.run("desk", "nft flush ruleset")
    deploy.says("tb1 on a: ssh is back", 60)
    assert hosts.processes("a", "robot") == robot
    until(lambda: is_moving(base))

    (ssh,) = (pid for pid, words in deploy.children().items() if words[0].endswith("ssh"))
    os.kill(ssh, signal.SIGKILL)
    hosts.until_idle("a")
    until(lambda: not is_moving(base), 5)
    deploy.says("tb1 on a: the connection is lost")


def test_ctrl_c_also_halts_a_robot_that_has_no_host(start, base, probe):
    from support.stand_ins import Burger

    team = json.loads(lone_robot(host="localhost").read_text())
    team["robots"].append({"name": "own", "start": [0, 8, 0]})
    scenario, bases = write_scenario(team), [base, Burger(probe.node, "own", [0, 8, 0])]
    deploy, own = start(*ATF, "deploy", scenario), start(*ATF, "robot", scenario, "own")
    deploy.says(f"own has no host, so start it yourself: atf robot {scenario} own")
    deploy.says("active 2 of 2", 90)
    start(*ATF, "go", scenario, "--timeout", "30").wait(60)
    until(lambda: all(each.moving for each in bases), 30, lambda: deploy.err)
    deploy.send_signal(signal.SIGINT)
    assert deploy.wait(60) == 0 and "own: halted. It has no host" in deploy.err
    assert not any(each.moving for each in bases) and own.poll() is None


def test_a_robot_that_cannot_start_ends_the_run_with_its_reason(start):
    deploy = start(*ATF, "deploy", lone_robot(host="localhost"), "--resume")
    assert deploy.wait(90) == 2
    assert "atf: tb ended with status 2: cannot resume: found no usable anchor" in deploy.err
