"""Rehearsing a real room: simulated lidars, unknown obstacles and the true clearance."""

import math

import numpy as np
import pytest

from atf_ros import InputError, simulate
from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.accidents import Accidents
from atf_ros.sim.lidars import Lidars
from atf_ros.sim.room import Room
from support import campaigns, rooms
from support.cases import mostly_slow
from support.rooms import Plan
from support.scanners import SCANNERS, sides, sweep_of
from support.stepping import engine_for

BOX = {"center": [0.8, 0.02], "radius": 0.2, "known": False}


@pytest.mark.parametrize("vendor", SCANNERS)
def test_a_simulated_scan_ends_on_the_rooms_surfaces_in_its_vendors_way(vendor, tmp_path):
    plan, real = Plan((9.0, 3.0), [(2, 0, 2.1, 1)], [(1.5, 2.2, 0.2)]), SCANNERS[vendor]
    document = rooms.team_in(plan, tmp_path, real.robot, [[1, 1.4, 0.6]], [[1, 1]])
    document["robots"][0]["lidar"] = vendor
    scenario = load_scenario(document)
    lidars = Lidars(scenario, Room(scenario), Accidents(1))
    scans = [
        s for t in range(200) for _, s in lidars.scans(scenario.start, scenario.heading, t / 20)
    ]
    assert len(scans) == pytest.approx(10 / real.period, abs=1.5)
    assert (len({len(scan.ranges) for scan in scans}) > 1) == (len(real.beams) > 1)
    scan = scans[0]
    found = np.isfinite(scan.ranges) & (scan.ranges > 0)
    angles = 0.6 + real.yaw + scan.first_angle + scan.angle_step * np.flatnonzero(found)
    ends = 1 + 1.4j + real.ahead * np.exp(0.6j) + scan.ranges[found] * np.exp(1j * angles)
    assert 0.7 < found.mean() < 1 and scan[3:5] == real.stated
    assert np.abs(plan.distance(np.column_stack((ends.real, ends.imag)))).max() < 0.02


@pytest.mark.parametrize("scan", ["auto", "none"])
def test_an_unknown_box_is_missed_with_a_lidar_and_hit_without(scan):
    document = campaigns.team("burger", [[0, 0, 0]], [[1.6, 0]], obstacles=[BOX])
    document["robots"][0]["scan"] = scan
    outcome, summary = campaigns.drive(document, stay=0.1), simulate(document).summary
    assert outcome.error < 0.05 and (outcome.clearance > 0.0) == (scan == "auto")
    assert summary["min_clearance"] == pytest.approx(outcome.clearance, abs=1e-9)


def test_min_clearance_counts_teammates_of_each_size_and_is_null_without_bodies():
    for count in (3, 40):
        starts = [[0.7 * robot, 0, 0] for robot in range(count)]
        document = campaigns.team("mixed", starts, [s[:2] for s in starts], duration=0.05)
        assert simulate(document).summary["min_clearance"] == pytest.approx(0.7 - 0.238 - 0.175)
    assert simulate({"robots": {"count": 3}, "duration": 0.1}).summary["min_clearance"] is None


@pytest.mark.parametrize(("model", "seed"), [("burger", 1), ("waffle", 0), ("turtlebot4", 5)])
def test_no_robot_is_moving_toward_a_person_who_walks_into_it(model, seed):
    document = rooms.walker(model, seed)
    outcome = campaigns.drive(document, stay=0.1)
    assert outcome.status == "converged"
    assert rooms.speed_toward_at_contact(document, outcome.path) <= 1e-3


@pytest.mark.parametrize("share", [-0.1, 0.1])
@pytest.mark.slow
def test_a_robot_with_wrong_odometry_touches_nothing(share, tmp_path):
    plan = Plan((4.0, 2.0), [(2.5, 0, 2.6, 1.0)], [(1.6, 1.0, 0.2)])
    events = [{"at": 0, "fault": "r0", "kind": "drift", "amount": share}]
    document = rooms.team_in(
        plan, tmp_path, "burger", [[0.5, 1, 0]], [[3.8, 0.4]], events=events, duration=25
    )
    outcome = campaigns.drive(document, stay=0.1)
    assert math.dist(outcome.path[-1, 0], (0.5, 1)) > 2
    assert rooms.clearance(plan, rooms.radii("burger", 1), outcome.path)[0] > 0.0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "seed"), [("waffle", 5), ("turtlebot4", 26), ("burger", 40), ("waffle", 45)]
)
def test_teammates_that_have_drifted_far_from_where_they_say_do_not_touch(model, seed, tmp_path):
    events = rooms.drifting(seed)
    assert min(rooms.solve(model, seed, tmp_path, events=events, duration=30)[2]) > 0.0


def test_odometry_that_overreads_leaves_the_robot_short():
    events = [{"at": 0, "fault": "r0", "kind": "drift", "amount": 0.25}]
    summary = simulate(
        campaigns.team("burger", [[0, 0, 0]], [[2, 0]], events=events, duration=15)
    ).summary
    assert summary["status"] != "converged"
    assert summary["robots"]["r0"]["position"] == pytest.approx([1.6, 0], abs=0.03)


STILL_ROOM = {
    "plant": {"model": "burger", "lag": 0.1},
    "problem": {"type": "surveillance", "gamma1": 1, "gamma2": 0.1},
    "arena": {"x": [-2.5, 2.5], "y": [-1.5, 1.5]},
    "obstacles": [
        {"center": center, "radius": radius, "known": False}
        for *center, radius in [
            (-1.2, 0.55, 0.2),
            (-0.3, -0.5, 0.25),
            (0.5, 0.4, 0.2),
            (1.1, -0.4, 0.03),
        ]
    ],
    "robots": [
        {"name": "a", "start": [-1.9, 0.6, 3], "intruder": [2, 0.4]},
        {"name": "b", "start": [1.9, -0.5, 0], "intruder": [-2, -0.6]},
    ],
}


@pytest.mark.parametrize("kind", mostly_slow(["lidar_ghosts", "lidar_posts"]))
def test_in_a_still_room_robots_do_not_stand_for_motion(kind):
    events = [{"at": 0, "fault": name, "kind": kind} for name in "ab"]
    engine, standing = engine_for({**STILL_ROOM, "events": events}), []
    for step in range(150):
        engine.advance_to(0.2 * (step + 1))
        robots = engine.world.batch.robots
        standing += [r.lidar.returns.sees_motion or bool(r.supervisor.standstill) for r in robots]
    assert np.mean(standing) < 0.005 and engine.state().x[0, 0] > 1.5


@pytest.mark.parametrize(
    ("at", "keys", "words"),
    [
        (3, {"kind": "lidar_silent"}, "fallen silent"),
        (3, {"kind": "lidar_blank"}, "no longer sees"),
        (0, {"kind": "lidar_covered"}, "is it covered?"),
        (3, {"kind": "lidar_frozen"}, "repeats one scan"),
        (3, {"kind": "lidar_late"}, "1.0 s old"),
        (0, {"kind": "lidar_backwards"}, "mounted backwards"),
        (0, {"kind": "lidar_upside_down"}, "upside down"),
        (0, {"kind": "lidar_posts", "amount": 0.25}, "rides along"),
    ],
)
def test_each_failure_of_a_lidar_can_be_rehearsed(at, keys, words):
    events = [{"at": at, "fault": "b", **keys}]
    result = simulate({**STILL_ROOM, "events": events, "duration": at + 5})
    assert words in " ".join(result.summary["notes"]) and result.summary["min_clearance"] > 0
    path = result.x[result.time >= at, 1]
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() < 0.3


@pytest.mark.parametrize("vendor", SCANNERS)
def test_a_simulated_sweep_takes_a_period_and_is_stamped_as_its_vendor_does(vendor):
    real = SCANNERS[vendor]
    document = campaigns.team(
        real.robot, [[0, 0, 0]], [[1, 1]], obstacles=[BOX], arena=campaigns.ARENA
    )
    document["robots"][0]["lidar"] = vendor
    scenario, track = load_scenario(document), [(t / 20, 0.01j * t, 0.1 * t) for t in range(9)]
    lidars = Lidars(scenario, Room(scenario), Accidents(1))
    poses = [(np.array([[at.real, at.imag]]), np.array([turn]), time) for time, at, turn in track]
    scan = [scan for pose in poses for _, scan in lidars.scans(*pose)][-1]
    end = scan.stamp + real.period * (real.stamps == "start")
    assert 0.4 - real.period < end <= 0.4 + 1e-9 and scan.sweep_time == pytest.approx(
        real.period, 0.01
    )
    alike = real._replace(first=scan.first_angle, beams=(len(scan.ranges),))
    ranges, _ = sweep_of(alike, track, end, [(0.8 + 0.02j, 0.2)], sides(-2, -2, 2, 2))
    assert np.nanmedian(np.abs(scan.ranges - ranges)) < 0.006


def on_amcl(folder, *events, **keys):
    events = [{"at": 0, "fault": "r0", **event} for event in events]
    document = rooms.team_in(
        Plan((4.0, 3.0)), folder, "burger", [[0.6, 0.8, 0]], [[3, 2]], events=events, **keys
    )
    document["robots"][0]["pose"] = {"source": "amcl"}
    return simulate(document, overrides={"duration": 22})


def test_a_simulated_amcl_corrects_odometry_only_as_often_as_nav2s(tmp_path):
    error = math.dist(on_amcl(tmp_path, {"kind": "drift"}, noise=0).x[-1, 0], (3, 2))
    assert 0.001 < error < 0.07


@pytest.mark.parametrize(
    ("event", "words", "most"),
    [
        ({"kind": "amcl_shifted"}, "off the map's walls", 0.1),
        ({"kind": "amcl_silent", "at": 2}, "no new pose from AMCL", 1.3),
    ],
)
def test_amcls_failures_can_be_rehearsed(event, words, most, tmp_path):
    result = on_amcl(tmp_path, event)
    assert (
        words in " ".join(result.summary["notes"]) and math.dist(result.x[-1, 0], (0.6, 0.8)) < most
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"events": [{"at": 1, "fault": "tb1", "kind": "amcl_silent"}]}, "tb1 has no AMCL"),
        (
            {"events": [{"at": 1, "fault": "tb1", "kind": "lidar_blank"}], "robots.0.scan": "none"},
            "uses no lidar",
        ),
        ({"events": [{"at": 1, "fault": "tb1", "kind": "lidar_late", "amount": -1}]}, "negative"),
        ({"robots.0.scan_mount": [0, 0, 0, 1.0]}, "must be level"),
    ],
)
def test_a_sensor_that_cannot_be_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        simulate("lab", overrides=keys)
