"""A scenario describes a lab's own robot, or slows a vendor's."""

import math

import pytest

from atf_ros.exceptions import InputError
from atf_ros.scenario.loading import load_scenario

OWN = {"model": "differential", "radius": 0.34, "top_speed": 0.9, "acceleration": 0.8}


def team(plant, *own):
    robots = [
        {"name": f"r{i}", "start": [2 * i, 0, 0], "intruder": [2 * i, 1], **keys}
        for i, keys in enumerate(own or [{}])
    ]
    return {"plant": plant, "law": {"alpha1": 0.3, "alpha2": 0.5}, "robots": robots}


def test_three_keys_are_enough_and_the_rest_is_on_the_safe_side():
    robot = load_scenario(team(OWN)).fleet[0]
    assert (robot.radius, robot.top_speed, robot.acceleration) == (0.34, 0.9, 0.8)
    assert robot.safety and robot.track == 0.68 and math.isinf(robot.timeout)
    assert robot.leash > 0.9**2 / (2 * 0.8)


@pytest.mark.parametrize(
    ("plant", "complaint"),
    [
        ({"model": "holonomic", "radius": 0.3}, r"needs its top_speed .*, acceleration"),
        ({"radius": 0.3}, "plant.radius: unicycle is ideal .* model: differential"),
        ({"model": "integrator", "top_speed": 1}, "model: holonomic"),
        ({"model": "burger", "top_speed": 0.5}, "0.209, and it can only be lowered"),
        ({"model": "waffle", "radius": 0.1}, "can only be raised"),
        ({"model": "turtlebot4", "top_speed": 0.04}, "at least twice least_speed"),
        ({**OWN, "least_speed": 0.3, "turn_limit": 0.5}, "over turn_limit"),
        ({**OWN, "top_speed": 90}, "plant.top_speed"),
        ({**OWN, "acceleration": 0}, "plant.acceleration"),
        ({**OWN, "timeout": 0}, "plant.timeout"),
        ({**OWN, "radius": 0.9, "lidar_range": 1}, "more than radius"),
    ],
)
def test_a_description_that_cannot_be_driven_is_refused_once(plant, complaint):
    with pytest.raises(InputError, match=complaint) as error:
        load_scenario(team(plant, {}, {}))
    assert str(error.value).count("plant.") == 1


def test_a_robot_of_another_model_takes_the_teams_top_speed_and_not_its_size():
    own = [{}, {"plant": {"model": "burger"}}, {"plant": {"radius": 0.5}}]
    fleet = load_scenario(team(OWN, *own)).fleet
    assert fleet.column("radius").tolist() == [0.34, 0.124, 0.5]
    assert fleet.column("top_speed").tolist() == [0.9, 0.209, 0.9]
    slowed = load_scenario(team({**OWN, "top_speed": 0.1}, *own)).fleet
    assert slowed.column("top_speed").tolist() == [0.1] * 3


def test_the_written_out_scenario_is_the_same_team_and_its_leash_follows_a_new_speed():
    first = load_scenario(team({**OWN, "timeout": "none"}, {}, {"plant": {"model": "waffle"}}))
    assert load_scenario(dict(first.document)).fleet.models == first.fleet.models
    faster = load_scenario(dict(first.document), ["plant.top_speed=2"])
    assert faster.fleet[0].leash > 2 * first.fleet[0].leash


@pytest.mark.parametrize(
    "topics",
    [
        [{"cmd_vel_topic": "/cmd_vel"}] * 2,
        [{"odom_topic": "/odom"}] * 2,
        [{"cmd_vel_topic": "/r1/cmd_vel"}, {}],
        [{}, {"odom_topic": "/r0/odom"}],
    ],
)
def test_two_robots_cannot_share_a_base(topics):
    with pytest.raises(InputError, match="give each its own"):
        load_scenario(team(OWN, *topics))
