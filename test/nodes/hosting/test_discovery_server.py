"""Real robots on Discovery Servers, set up as a TurtleBot 4 is where it has no terminal."""

import os
import sys

import pytest

from atf_ros.nodes.hosting.discovery import robot_environment, swarm_warning
from support.cases import ROOT
from support.discovery_server import start_server
from support.live import ATF, until, write_scenario
from support.swarms import quick_team

PLACES = {"a": 0, "b": 3, "c": 6}


def plain_client(servers):
    return {"ROS_DISCOVERY_SERVER": servers, "ROS_SUPER_CLIENT": "False"}


def team(*names):
    robots = [
        {"name": name, "start": [0, PLACES[name], 0], "intruder": [60, PLACES[name]]}
        for name in names
    ]
    return write_scenario({"plant": {"model": "burger"}, "robots": robots}, f"{names[0]}.json")


def start_base(start, name, **variables):
    paths = os.pathsep.join(filter(None, [str(ROOT / "test"), os.environ.get("PYTHONPATH")]))
    words = "-m", "support.lone_base", name, PLACES[name]
    return start(sys.executable, *words, PYTHONPATH=paths, **variables)


def test_a_robot_gets_the_consoles_servers_in_their_places_and_none_of_its_paths():
    console = {
        "ROS_DOMAIN_ID": "4",
        "ROS_DISCOVERY_SERVER": "127.0.0.1:11811;;10.127.0.0:11811;localhost.lab",
        "ROS_SUPER_CLIENT": "False",
        "FASTRTPS_DEFAULT_PROFILES_FILE": "/home/me/profile.xml",
    }
    assert robot_environment(console, "10.0.0.9") == {
        "ROS_DOMAIN_ID": "4",
        "ROS_DISCOVERY_SERVER": "10.0.0.9:11811;;10.127.0.0:11811;localhost.lab",
        "ROS_SUPER_CLIENT": "TRUE",
    }


def test_the_console_joins_a_robots_static_peers():
    given = robot_environment({"ROS_STATIC_PEERS": "tb1;tb2"}, "10.0.0.9")
    assert given == {"ROS_DOMAIN_ID": "0", "ROS_STATIC_PEERS": "tb1;tb2;10.0.0.9"}


def test_only_a_shell_on_a_server_is_warned_of_a_simulated_swarm():
    assert not swarm_warning({"ROS_DISCOVERY_SERVER": "", "ROS_DOMAIN_ID": "3"})
    assert swarm_warning({"ROS2_EASY_MODE": "10.0.0.1"}).endswith("unset ROS2_EASY_MODE")


@pytest.mark.slow
def test_robots_on_their_own_servers_name_the_setting_with_which_they_then_drive(start):
    first, second, scenario = start_server(start, 0), start_server(start, 1), team("a", "b")
    own, both = {"a": first, "b": f";{second}"}, f"{first};{second}"
    bases = [start_base(start, name, **plain_client(own[name])) for name in own]
    robots = [start(*ATF, "robot", scenario, n, "--go", **plain_client(own[n])) for n in own]
    robots[0].says(f"b is on none of this robot's Discovery Servers ({first})", 90)
    robots[1].says(f"a is on none of this robot's Discovery Servers ({second})", 90)

    # It waits out its whole time for robots that hold, so a short one is tried until they answer.
    def advice_of_go():
        go = start(*ATF, "go", scenario, "--timeout", "4", **plain_client(both))
        assert go.wait(60) == 1
        return go.out

    until(lambda: f"export ROS_DISCOVERY_SERVER='{both}'" in advice_of_go(), 90)
    assert not any(base.out for base in bases)

    for robot in robots:
        robot.end()
    for name in own:
        start(*ATF, "robot", scenario, name, "--go", **plain_client(both))
    for base in bases:
        base.says("moving", 90)


@pytest.mark.slow
def test_a_plain_go_releases_neither_of_two_teams_and_a_stop_halts_both(start, ros_domain):
    network = plain_client(start_server(start, 0))
    theirs = {**network, "ROS_DOMAIN_ID": str(ros_domain + 1)}
    bases = start_base(start, "a", **network), start_base(start, "c", **theirs)
    robots = (
        start(*ATF, "robot", team("a"), "a", **network),
        start(*ATF, "robot", team("c"), "c", "--go", **theirs),
    )
    robots[0].says("waiting for atf go", 90)
    bases[1].says("moving", 90)

    go = start(*ATF, "go", "--timeout", "30", **network)
    twin = start(*ATF, "robot", "a.json", "a", **theirs)
    assert go.wait(60) == 2 and "2 teams are running (a; c), so nobody was released" in go.err
    assert "released" not in robots[0].err and not bases[0].out
    assert twin.wait(60) == 2 and "a is already running on this host" in twin.err
    assert "ROS_DOMAIN_ID" not in go.err + twin.err

    start(*ATF, "go", "a.json", "--timeout", "30", **network)
    bases[0].says("moving", 60)
    robots[0].says("released")
    stop = start(*ATF, "stop", "--timeout", "30", **network)
    assert stop.wait(60) == 0 and stop.out.splitlines()[-2:] == ["a: halted", "c: halted"]
    until(lambda: all(base.out.endswith("stopped\n") for base in bases))


@pytest.mark.slow
def test_a_shell_on_a_server_is_told_why_it_sees_no_simulated_swarm(start):
    network = plain_client(start_server(start, 0))
    up = start(*ATF, "up", write_scenario(quick_team()), "--processes", "1", **network)
    up.says("first run: unset ROS_DISCOVERY_SERVER")
    told = start(*ATF, "set", "scenario.json", "law.alpha1=0.3", "--timeout", "1", **network)
    assert told.wait(60) == 1 and "unset ROS_DISCOVERY_SERVER" in told.out
