"""The markers of simulated runs. They need ROS's message types, but no DDS."""

import math
from itertools import product

import numpy as np
import pytest
from ruamel.yaml import YAML

pytest.importorskip("visualization_msgs", reason="ROS's message types are not installed")

from atf_ros.nodes.launching.viewers import write_rviz_config
from atf_ros.nodes.monitor.rviz.ground_markers import ground_markers
from atf_ros.nodes.monitor.rviz.publisher import robot_frames
from atf_ros.nodes.monitor.rviz.team_markers import TeamMarkers
from atf_ros.nodes.monitor.team_view import TeamView
from atf_ros.scenario.loading import load_scenario
from atf_ros.views.scene import Scene
from atf_ros.views.trails import Trails
from support.cases import ROOT
from support.own_plants import ALOFT, drones, optimum, unicycles
from support.rviz_rules import assert_drawable, drawn
from support.stepping import run_to_verdict


class Picture:
    def __init__(self, source, *overrides):
        self.scenario = scenario = load_scenario(source, overrides)
        self.samples = run_to_verdict(source, *overrides)[1]
        self.scene, self.view = Scene.of_scenario(scenario), TeamView(scenario, "swarm")
        self._trails = Trails(self.scene)
        self._team = TeamMarkers(self.scene, self._trails)

    def draw(self, sample):
        self._trails.extend(sample.state.x, sample.state.active)
        markers = self._team.draw(self.scene.picture(self.view.instant(sample)))
        assert_drawable(markers)
        return markers


@pytest.mark.parametrize(
    "words",
    [
        ("surveillance-unstable",),
        ("encirclement", "duration=2"),
        ("lab", "duration=3", "obstacles=[{center: [0, 0], radius: 0.3}]"),
        ("quadratic", "duration=1", "events=[{at: 0, stop: r1}]", "plant.model=integrator"),
        ("surveillance-convex", "duration=1", "robots.count=1"),
        ("surveillance-convex", "duration=1", "robots.count=200", "graph={type: ring}"),
    ],
    ids=" ".join,
)
def test_every_marker_obeys_rviz2s_rules(words):
    picture = Picture(*words)
    assert_drawable(ground_markers(picture.scene.ground))
    for sample in picture.samples[::6]:
        markers = picture.draw(sample)
    assert drawn(markers, "intruders")


def test_a_robot_that_is_not_finite_or_a_team_that_is_gone_is_left_out():
    picture = Picture("lab", "duration=0.1")
    sample = picture.samples[-1]
    sample.state.x[0], sample.state.u[1], sample.state.heading[2] = math.nan, math.inf, math.nan
    markers = picture.draw(sample)
    assert [len(drawn(markers, ns)) for ns in ("robots", "headings", "sigma")] == [3, 2, 0]
    assert [
        frame.child_frame_id
        for frame in robot_frames(picture.scene, sample.state.x, sample.state.heading)
    ] == [
        "tb2/atf",
        "tb4/atf",
    ]
    sample.state.active[:] = False
    assert not drawn(picture.draw(sample), "estimates")


def test_turtlebots_are_to_scale_and_robots_in_a_field_are_large_enough_to_see():
    room, field = Picture("lab", "duration=0.1"), Picture("surveillance", "duration=0.1")
    body = drawn(room.draw(room.samples[0]), "robots")[0]
    assert (body.pose.position.x, body.pose.position.y, body.scale.x) == (-1.2, -1.5, 0.248)
    assert body.pose.orientation.z == pytest.approx(math.sin(1.5708 / 2))
    assert 2 < drawn(field.draw(field.samples[0]), "robots")[0].scale.x < 6


def test_the_ground_has_the_terrains_shape():
    picture = Picture("surveillance", "duration=0.1")
    points = np.array([(p.x, p.y, p.z) for p in ground_markers(picture.scene.ground)[0].points])
    altitude = picture.scenario.costs.problem.terrain.altitude(points[:, :2])
    assert np.corrcoef(altitude, points[:, 2])[0, 1] > 0.9999


def test_healthy_lossy_and_cut_links_differ_in_colour():
    picture = Picture("lab", "duration=7", "events=[{at: 0, cut: [tb1, tb2]}]")
    picture.view.link_delivery[picture.scenario.graph.find(2, 3)] = 0.5
    links = drawn(picture.draw(picture.samples[-1]), "links")
    assert [len(marker.points) // 2 for marker in links] == [1, 1, 2]
    assert len({(marker.color.r, marker.color.g) for marker in links}) == 3


def xyz(points):
    return np.array([(point.x, point.y, point.z) for point in points])


def test_drones_and_all_that_goes_with_them_are_at_their_heights():
    picture = Picture(drones())
    for sample in picture.samples:
        markers = picture.draw(sample)
    x, u, ground = sample.state.x[:, :3], sample.state.u, picture.scene.ground
    assert xyz(body.pose.position for body in drawn(markers, "robots")) == pytest.approx(x)
    assert xyz(trail.points[-1] for trail in drawn(markers, "trails")) == pytest.approx(x)
    assert xyz(drawn(markers, "references")[0].points) == pytest.approx(u)
    assert xyz(drawn(markers, "links")[0].points) == pytest.approx(x[[0, 1, 0, 2, 1, 2]])
    assert xyz(drawn(markers, "intruders")[1].points[::2]) == pytest.approx(ALOFT[[2, 0, 1]])
    assert xyz(drawn(markers, "sigma")[0].points[1:]).mean(axis=0) == pytest.approx(x.mean(axis=0))
    assert xyz(drawn(markers, "estimates")[0].points) == pytest.approx(picture.view.estimates)
    assert xyz(drawn(markers, "heights")[1].points[:3]) == pytest.approx(x * (1, 1, 0))
    frames = robot_frames(picture.scene, sample.state.x, sample.state.heading)
    assert xyz(frame.transform.translation for frame in frames) == pytest.approx(x)
    assert (ground.frame[0] <= optimum()).all() and (optimum() <= ground.frame[1]).all()
    assert_drawable(grid := ground_markers(ground))
    assert "z [m]" in [marker.text for marker in grid]


def test_rviz2s_camera_takes_in_the_whole_box(tmp_path):
    scenario = load_scenario(drones())
    config = YAML(typ="safe").load(write_rviz_config(scenario, tmp_path))
    camera = config["Visualization Manager"]["Views"]["Current"]
    corners = np.array(list(product(*Scene.of_scenario(scenario).ground.frame.T)))
    reach = np.linalg.norm(corners - [camera["Focal Point"][axis] for axis in "XYZ"], axis=1).max()
    assert 0.3 < reach / camera["Distance"] < math.sin(math.pi / 8)  # Its view is 45° high.


def test_the_users_unicycles_face_their_headings():
    picture = Picture(unicycles(duration=0.1))
    darts = drawn(picture.draw(picture.samples[0]), "headings")
    assert [dart.pose.orientation.z for dart in darts] == pytest.approx(np.sin([0.5, 1, 1.5]))


def test_plants_with_no_position_are_drawn_as_their_graph():
    picture = Picture(ROOT / "examples" / "load_sharing.yaml", "duration=0.2")
    markers = picture.draw(sample := picture.samples[-1])
    places = xyz(body.pose.position for body in drawn(markers, "robots"))[:, :2]
    assert np.linalg.norm(places - np.roll(places, 1, axis=0), axis=1) == pytest.approx(
        [3**0.5] * 3
    )
    assert len(drawn(markers, "links")[0].points) == 4 and not drawn(markers, "references")
    assert not robot_frames(picture.scene, sample.state.x, sample.state.heading)
