"""atf policy allows all that a running team uses, and lets no robot drive another."""

from fnmatch import fnmatchcase
from xml.etree import ElementTree

import pytest

from atf_ros.cli.main import main
from support.live import ATF, until, write_scenario

pytest.importorskip("rclpy")

TEAM = {
    "plant": {"model": "burger"},
    "graph": {"type": "range", "radius": 5},
    "sensors": {"intruder": {"topic": "/cameras/thief"}},
    "robots": [
        {"name": "a", "start": [0, 0, 0], "intruder": [9, 0], "pose": {"source": "amcl"},
         "enable": "/deadman", "scan": "/front/scan"},
        {"name": "b", "start": [0, 2, 0], "intruder": [9, 2], "pose": {"source": "mocap"},
         "cmd_vel": "twist", "cmd_vel_topic": "/cmd_vel", "odom_topic": "/odom"},
    ],
}  # fmt: skip


def policy_of(team, capsys):
    """Return whether an enclave may do a thing, by DDS Security's rule: a denial wins."""
    assert main(["policy", str(write_scenario(team))]) == 0
    policy = ElementTree.fromstring(capsys.readouterr().out)

    def allows(enclave, verb, name):
        def matches(verdict):
            listed = policy.findall(f".//enclave[@path='/atf/{enclave}']//*[@{verb}='{verdict}']/*")
            return any(fnmatchcase(name, each.text) for each in listed)

        return matches("ALLOW") and not matches("DENY")

    return allows


def test_only_a_robot_commands_its_base_and_only_the_console_gives_orders(capsys):
    allows = policy_of(TEAM, capsys)
    enclaves = "console", "robots/a", "robots/b", "bases/a", "bases/b"
    for topic, publishers in {
        "/cmd_vel": ["robots/b"],
        "/a/cmd_vel": ["robots/a", "bases/a"],  # A base may have a joystick.
        "/a/atf/estimates": ["robots/a"],
        "/a/atf/teammates": ["robots/b"],
        "/a/atf/target": ["console"],
        "/odom": ["bases/b"],
        "/atf/command": ["console"],
        "/deadman": [],
    }.items():
        assert [each for each in enclaves if allows(each, "publish", topic)] == publishers, topic


def test_a_robot_with_its_own_plant_publishes_an_input_and_no_cmd_vel(capsys):
    from support.cases import ROOT

    assert main(["policy", str(ROOT / "examples" / "load_sharing.yaml")]) == 0
    printed = capsys.readouterr().out
    assert "/atf/input<" in printed and "cmd_vel" not in printed


def uses(node, name, namespace):
    """What the ROS graph shows a node to use."""
    ways = {
        "publish": node.get_publisher_names_and_types_by_node,
        "subscribe": node.get_subscriber_names_and_types_by_node,
        "reply": node.get_service_names_and_types_by_node,
        "request": node.get_client_names_and_types_by_node,
    }
    return {(verb, used) for verb, ask in ways.items() for used, _ in ask(name, namespace)}


@pytest.mark.slow
def test_it_allows_all_that_running_robots_and_their_monitor_use(start, probe, capsys):
    from geometry_msgs.msg import PoseStamped
    from std_msgs.msg import Bool

    from support.stand_ins import Burger

    allows, node = policy_of(TEAM, capsys), probe.node
    Burger(node, "a", [0, 0, 0])
    node.create_publisher(Bool, "/deadman", 1)
    node.create_publisher(PoseStamped, "/cameras/thief", 1)
    start(*ATF, "monitor", "scenario.json")
    for name in "ab":
        start(*ATF, "robot", "scenario.json", name, "--use-sim-time")
    nodes = {("atf_monitor", "/"): "console"} | {
        (f"atf_{part}", f"/{name}"): f"robots/{name}"
        for name in "ab"
        for part in ("agent", "controller", "watchdog")
    }
    until(lambda: set(node.get_node_names_and_namespaces()) >= nodes.keys(), 90)
    # These come last, once a process has found their other end.
    late = {
        ("atf_watchdog", "/a"): ("publish", "/a/cmd_vel"),
        ("atf_watchdog", "/b"): ("publish", "/cmd_vel"),
        ("atf_controller", "/a"): ("subscribe", "/deadman"),
        ("atf_controller", "/b"): ("subscribe", "/b/battery_state"),
        ("atf_agent", "/a"): ("subscribe", "/cameras/thief"),
        ("atf_monitor", "/"): ("subscribe", "/atf/status"),
    }
    until(lambda: all(use in uses(node, *user) for user, use in late.items()), 90)
    for user, enclave in nodes.items():
        assert [use for use in uses(node, *user) if not allows(enclave, *use)] == [], user
