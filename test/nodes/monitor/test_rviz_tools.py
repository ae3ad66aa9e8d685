"""What rviz2 needs in a mapped room: the map, again after Reset, and a pose estimate's way."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from atf_ros.nodes.launching.viewers import write_rviz_config
from atf_ros.scenario.loading import load_scenario
from support import rooms
from support.live import ATF, until, write_scenario


@pytest.mark.slow
def test_the_map_is_shown_before_any_pose_and_an_estimate_reaches_only_the_nearest_robot(
    probe, start, tmp_path
):
    from geometry_msgs.msg import PoseWithCovarianceStamped as Estimate
    from nav_msgs.msg import OccupancyGrid
    from visualization_msgs.msg import MarkerArray

    from support.stand_ins import RELIABLE

    plan = rooms.Plan((4.0, 2.0), [(2.0, 0.0, 2.1, 1.0)])
    team = rooms.team_in(plan, tmp_path, "burger", [[1, 1, 0], [3, 1, 0]], [[1, 1], [3, 1]])
    team["robots"][0]["pose"] = {"source": "amcl"}
    team["robots"][1]["pose"] = {"source": "amcl", "topic": "nav/amcl_pose"}
    path = write_rviz_config(load_scenario(team), Path())
    config = YAML(typ="safe").load(path)["Visualization Manager"]
    topics = {
        e["Class"].split("/")[1]: e.get("Topic") for e in config["Displays"] + config["Tools"]
    }
    start(*ATF, "monitor", write_scenario(team))
    maps = probe.collect(OccupancyGrid, topics["Map"]["Value"], RELIABLE)
    grounds = probe.collect(MarkerArray, "/atf/terrain", RELIABLE)
    # Reset empties a display without subscribing again, so they must come by themselves.
    until(lambda: len(maps) > 1 and len(grounds) > 1)
    cells = np.reshape(maps[0].data, (maps[0].info.height, maps[0].info.width))
    assert cells.shape == (44, 84) and cells[[10, 35], 42].tolist() == [100, 0]
    teams = probe.collect(MarkerArray, "/atf/markers", RELIABLE)
    until(lambda: teams)
    marks = [m.pose.position for m in teams[0].markers if m.ns == "robots"]
    assert [(mark.x, mark.y) for mark in marks] == [(1, 1), (3, 1)]
    if importlib.util.find_spec("tf2_msgs"):
        from tf2_msgs.msg import TFMessage

        trees = probe.collect(TFMessage, "/tf", RELIABLE)
        until(lambda: trees)
        assert {frame.header.frame_id for frame in trees[0].transforms} == {"map"}

    heard = [
        probe.collect(Estimate, t, RELIABLE) for t in ("/r0/initialpose", "/r1/nav/initialpose")
    ]
    tool = probe.node.create_publisher(Estimate, topics["SetInitialPose"]["Value"], RELIABLE)
    estimate = Estimate()
    estimate.pose.pose.position.x, estimate.pose.pose.position.y = 2.7, 1.4
    probe.node.create_timer(0.2, lambda: tool.publish(estimate))
    until(lambda: len(heard[1]) > 2)
    assert heard[1][0] == estimate and not heard[0]
