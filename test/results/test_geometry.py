"""Which entries of the user's own plants' states are drawn as positions."""

import json

import numpy as np
import pytest

from atf_ros import InputError
from atf_ros.results.geometry import geometry_of
from atf_ros.results.reading import read_run
from atf_ros.scenario.loading import load_scenario
from support.own_plants import ALOFT, Drone, drones, homing, unicycles
from support.runs import own_plants, record


class Geared(Drone):
    def dynamics(self, x, u):
        return super().dynamics(x, 2 * u)

    def steady_state(self, u):
        return super().steady_state(2 * u)


def declaring(size):
    return type("Mine", (Geared,), {"position_size": size})()


@pytest.mark.parametrize(
    ("team", "plant", "expected"),
    [
        (drones(), Drone(), (3, True, False)),
        (drones(), Geared(), (3, False, False)),
        (drones(1), Drone(), (0, False, False)),
        (unicycles(), None, (2, True, True)),
        (homing(drones()), Drone(), (3, True, False)),
        (homing(drones()), Geared(), (0, False, False)),
        (homing(drones()), declaring(3), (3, False, False)),
        (drones(), declaring(0), (0, False, False)),
    ],
)
def test_positions_go_by_the_plant_the_intruders_or_the_input(team, plant, expected):
    geometry = geometry_of(load_scenario(team, plants=plant and [plant] * 3))
    assert set(zip(*geometry, strict=True)) == {expected}


@pytest.mark.parametrize("size", [1, 3, "2"])
def test_a_position_that_cannot_be_drawn_is_refused(size):
    with pytest.raises(InputError, match="position_size"):
        load_scenario(drones(1), plants=[declaring(size)] * 3)


def test_a_ground_robot_among_drones_is_on_the_floor():
    team = homing(drones(duration=0.5))
    team["robots"][1].update(start=[1, 0, 5, 5], reference=[1, 0], data={"home": [2, 2]})
    run = read_run(record(team))
    ends = [robot["position"] for robot in run.summary["robots"].values()]
    assert run.positions[-1] == pytest.approx(
        np.array([ends[0][:3], [*ends[1][:2], 0], ends[2][:3]])
    )


@pytest.mark.slow
def test_an_older_folder_has_positions_if_its_trace_shows_them():
    def older(team, name):
        path = record(team, name) / "run.json"
        manifest = json.loads(path.read_text())
        manifest["robots"] = [{"name": robot["name"]} for robot in manifest["robots"]]
        path.write_text(json.dumps(manifest))
        return read_run(path.parent)

    flying = older(drones(duration=0.2), "flying")
    assert flying.dimensions == 3 and flying.intruder_positions[0] == pytest.approx(ALOFT)
    assert older(homing(drones(2, duration=4)), "homing").dimensions == 2
    assert not older(own_plants(), "tanks").has_map
