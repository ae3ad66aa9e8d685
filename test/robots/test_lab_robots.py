"""Robots of any size, speed and brakes, judged by where they really went."""

import math

import numpy as np
import pytest

from atf_ros import simulate
from support import campaigns, lab_robots, rooms, scanners
from support.bench import Bench, driving, team
from support.cases import mostly_slow
from support.lab_robots import LabRig

HEAVY = {"model": "differential", "radius": 0.5, "top_speed": 2.0, "acceleration": 0.5}
MECANUM = {"model": "holonomic", "radius": 0.3, "top_speed": 1.0, "acceleration": 1.0}
RPLIDAR = scanners.SCANNERS["rplidar"]._replace(ahead=0.0, yaw=0.0)


@pytest.mark.parametrize("seed", [*range(3, 11), 309])
@pytest.mark.slow
def test_drawn_robots_cross_a_furnished_room(seed, tmp_path):
    solvable, outcome, gaps = rooms.solve(campaigns.drawn_robots(seed), seed, tmp_path)
    assert min(gaps) > 0.0 and not outcome.alarms
    assert not solvable or (outcome.status == "converged" and outcome.error < 0.05)


@pytest.mark.parametrize(
    "plants",
    mostly_slow(
        [
            [HEAVY],
            [{**HEAVY, "model": "holonomic"}],
            [HEAVY, {**MECANUM, "top_speed": 2.0, "acceleration": 3.0}, "burger"],
            [{**HEAVY, "top_speed": 0.6, "least_speed": 0.05}, {**MECANUM, "least_speed": 0.05}],
        ]
    ),
)
def test_robots_that_meet_at_speed_do_not_touch(plants):
    document = campaigns.swap(plants, 4, 0)
    for robot in document["robots"]:
        robot["start"][:2] = [4 * value for value in robot["start"][:2]]
        robot["intruder"] = [4 * value for value in robot["intruder"]]
    outcome = campaigns.drive(document, stale=0.1, stay=1.0)
    assert outcome.clearance > 0.0 and not outcome.alarms
    assert outcome.status == "converged" and outcome.error < 0.05


@pytest.mark.parametrize("seed", mostly_slow(range(30), 3))
def test_whatever_fails_a_robot_stops_short_of_a_wall(seed):
    failure = lab_robots.FAILURES[seed % 5]
    rig = lab_robots.toward_a_wall(seed, failure)
    assert rig.clearance > 0.0
    assert rig.mode == "running" if failure == "nothing" else not rig.speed


@pytest.mark.parametrize("seed", mostly_slow(range(16)))
def test_a_healthy_robot_at_speed_raises_no_alarm_however_its_lidar_is_timed(seed):
    rig, alarm = lab_robots.across_a_hall(seed)
    assert not alarm and rig.clearance > 0.0 and abs(rig.place - rig.goal) < 0.05


@pytest.mark.parametrize("model", ["differential", "holonomic"])
def test_a_robot_drives_no_faster_than_it_can_stop_in_what_its_lidar_shows(model):
    short_sighted = RPLIDAR._replace(stated=(0.15, 2.0))
    rig = LabRig({**HEAVY, "model": model}, short_sighted, discs=[(9 + 0j, 1.0)])
    rig.go()
    rig.run(8.0)
    assert 0.8 * rig.fastest + rig.fastest**2 / (2 * 0.5) < 2.0 - 0.5
    # The limit is where it just stops for a walker: (1 + v) 0.45 s + v/b + v²/2b = 1.47 m.
    assert rig.fastest == pytest.approx(
        {"differential": 0.363, "holonomic": 0.278}[model], abs=0.005
    )


def test_a_holonomic_robot_faces_its_way_if_its_lidar_does_not_see_all_round():
    headings = []
    for beams in (720, 540):
        rig = LabRig(MECANUM, RPLIDAR)
        whole = rig._scan

        def part(end, whole=whole, beams=beams):
            scan, cut = whole(end), (720 - beams) // 2
            first = scan.first_angle + cut * scan.angle_step
            return scan._replace(ranges=scan.ranges[cut : cut + beams], first_angle=first)

        rig._scan, rig.goal = part, -3 + 0.5j
        rig.go()
        assert rig.time_until(lambda rig=rig: abs(rig.place - rig.goal) < 0.05) < math.inf
        headings.append(abs(rig.heading))
    assert headings[0] == 0.0 and headings[1] > 2.5


def test_a_fast_robot_is_at_rest_before_a_walker_meets_it_head_on():
    plant = {**HEAVY, "acceleration": 1.0}
    rig = LabRig(plant, RPLIDAR)
    rig.discs = lambda instants: [(16.0 - instants + 0j, 0.25)]
    rig.go()
    rig.time_until(lambda: 16.0 - rig.now - rig.place.real < 0.75)
    assert rig.fastest > 1.9 and rig.speed == 0.0


def test_a_robot_keeps_away_from_where_a_lost_teammate_may_have_rolled():
    scenario = team([[0, 0, 0], [16, 0, math.pi], [0, 30, 0]], {**HEAVY, "acceleration": 1.0})
    lost = Bench(scenario, 1)
    lost.go()
    assert lost.run(2.5).speeds[0] > 1.9
    last = [each for each in lost.sent if getattr(each, "receiver", None) == 0][-1]
    rests_at = lost.place - (0.5 * 2.0 + 2.0**2 / 2)
    robot = Bench(scenario)
    del robot.heard[1]
    robot.batch.on_message(0, last, 0.0)
    robot.run(5.5).go()
    gaps = [abs(robot.run(0.05).place - rests_at) for _ in range(400)]
    assert robot.place.real > 3.0 and min(gaps) > 1.0


def test_commands_are_repeated_before_a_short_time_out_however_slow_the_poses():
    bench = driving([[0, 0, 0]], {**MECANUM, "timeout": 0.1})
    assert all(bench.step(bench.now + 0.05 * tick) for tick in (1, 2, 3))
    patient = driving([[0, 0, 0]], MECANUM)
    assert not patient.step(patient.now + 0.05)


def test_top_speed_slows_a_turtlebot():
    document = campaigns.team([{"model": "waffle", "top_speed": 0.1}], [[0, 0, 0]], [[1, 0]])
    result = simulate(document, every=0.5)
    speeds = np.linalg.norm(np.diff(result.x[:, 0], axis=0), axis=1) / 0.5
    assert result.summary["status"] == "converged" and 0.08 < speeds.max() <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_drawn_robots_settle_with_the_other_options(seed):
    random = np.random.RandomState([seed, 3])
    law = [{"trigger": True}, {"integral": "auto"}, {"type": "heavy_ball"}, {"tracker": "ratio"}]
    network = {"loss": random.uniform(0, 0.3), "delay": random.uniform(0, 0.1)}
    document = campaigns.room(
        campaigns.drawn_robots(seed), seed, law=law[seed % 4], network=network
    )
    document["arena"] = {"x": [-5, 5], "y": [-5, 5]}
    for robot in document["robots"]:
        robot["start"][:2] = [2 * value for value in robot["start"][:2]]
        robot["intruder"] = [2 * value for value in robot["intruder"]]
    outcome = campaigns.drive(document, stay=1.0)
    assert outcome.clearance > 0.0 and not outcome.alarms
    assert outcome.status == "converged" and outcome.error < 0.05
