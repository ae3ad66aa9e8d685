"""What rviz2 and rqt get from a live swarm."""

import os
import re
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from atf_ros.cli.main import main
from atf_ros.nodes.launching.viewers import Viewers
from atf_ros.scenario.loading import load_scenario
from support.cases import ROOT
from support.live import until
from support.oracle import optimum
from support.swarms import Odometer, processes_of, quick_team

CONFIG = YAML(typ="safe").load(ROOT / "config" / "atf.rviz")["Visualization Manager"]


def qos_of(topic):
    """The QoS with which rviz2 would use a topic of its config."""
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

    reliability, durability = (
        topic[f"{policy} Policy"].upper().replace(" ", "_")
        for policy in ("Reliability", "Durability")
    )
    return QoSProfile(
        depth=topic["Depth"],
        reliability=ReliabilityPolicy[reliability],
        durability=DurabilityPolicy[durability],
    )


@pytest.mark.slow
def test_a_late_viewer_with_the_shipped_config_sees_everything_and_can_click(start, probe):
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import PointStamped
    from std_msgs.msg import Float64
    from visualization_msgs.msg import MarkerArray

    from support.rviz_rules import assert_drawable, drawn

    team = quick_team()
    team["problem"]["terrain"] = {"amplitude": 0.3, "frequency": 0.4}
    for process in processes_of(team, 1).values():
        start(*process.command())
    errors = [probe.collect(Float64, f"/atf/{name}") for name in ("e_opt", "e_wz", "cost")]
    until(lambda: all(len(values) > 5 for values in errors))

    terrain, pictures = (
        probe.collect(MarkerArray, display["Topic"]["Value"], qos_of(display["Topic"]))
        for display in CONFIG["Displays"]
    )
    flat, tree = (probe.collect(DiagnosticArray, t) for t in ("/diagnostics", "/diagnostics_agg"))
    until(lambda: terrain and len(pictures) > 5 and flat and tree)
    assert drawn(terrain[0].markers, "ground")
    markers = pictures[-1].markers
    assert [marker.text for marker in drawn(markers, "names")] == ["a", "b", "c", "no"]
    for namespace in ("robots", "trails", "references", "links", "sigma"):
        assert drawn(markers, namespace), namespace

    tool = CONFIG["Tools"][-1]["Topic"]
    clicks = probe.node.create_publisher(PointStamped, tool["Value"], qos_of(tool))
    click = PointStamped()
    click.header.frame_id = CONFIG["Global Options"]["Fixed Frame"]
    click.point.x, click.point.y = team["robots"][2]["intruder"] = [6.0, 4.0]
    until(clicks.get_subscription_count)
    timer = probe.node.create_timer(0.5, lambda: clicks.publish(click))
    Odometer(probe, team).settles_at(optimum(team))
    timer.cancel()
    for message in (*terrain, *pictures):
        assert_drawable(message.markers)

    # One monitor keys its rows by name alone, and the other builds a tree from the slashes.
    names = ["a", "b", "c", "no"]
    assert [row.name for row in flat[-1].status] == ["atf", *(f"atf: {name}" for name in names)]
    assert [row.name for row in tree[-1].status] == ["/atf", *(f"/atf/{name}" for name in names)]
    values = {entry.key: entry.value for entry in tree[-1].status[1].values}
    assert values["state"] == "running" and values["link from b"].startswith("up")
    assert float(values["rate"].split()[0]) == pytest.approx(30, rel=0.3)
    assert {"pose age", "messages dropped", "limits active", "link from no"} <= set(values)


@pytest.mark.parametrize(("name", "centre", "side"), [("lab", 0, 4), ("surveillance", 45, 100)])
def test_rviz_is_opened_framed_on_the_scenario(name, centre, side):
    command = Viewers(rviz=True).commands(load_scenario(name), Path())["rviz2"]
    assert command[:2] == ["rviz2", "-d"]
    config = YAML(typ="safe").load(Path(command[2]))["Visualization Manager"]
    camera = config["Views"]["Current"]
    assert camera["Focal Point"]["X"] == pytest.approx(centre, abs=0.1 * side)
    assert side < camera["Distance"] < 2 * side
    assert config["Displays"] == CONFIG["Displays"]


def test_the_recorder_takes_the_teams_topics_and_no_sensors():
    command = Viewers(record=True).commands(load_scenario("lab"), Path("run"))["recorder"]
    assert command[:4] + command[5:] == ["ros2", "bag", "record", "-e", "-o", "run/bag"]
    ours = ["/atf/e_opt", "/diagnostics_agg", "/tb1/odom", "/tb1/cmd_vel", "/tb1/atf/estimates"]
    others = ["/tb1/scan", "/tb1/camera/image_raw"]
    assert [topic for topic in ours + others if re.search(command[4], topic)] == ours


def test_a_viewer_that_is_missing_is_named_before_anything_starts(monkeypatch, capsys):
    pytest.importorskip("rclpy")
    monkeypatch.setenv("PATH", os.devnull)
    assert main(["up", "lab", "--rviz"]) == 2
    assert "rviz2 was not found" in capsys.readouterr().err
    assert not list(Path().iterdir())
