"""Accidents rehearsed in atf sim."""

import numpy as np
import pytest

from atf_ros import InputError, simulate


def lab(*events, **keys):
    return simulate("lab", overrides={"events": list(events), "duration": 60, **keys})


@pytest.mark.parametrize(
    ("at", "keys", "words"),
    [
        (3, {"kind": "frozen"}, "frozen"),
        (0, {"kind": "turned"}, "turned round"),
        (0, {"kind": "turned", "amount": -1.57}, "turned by 90°"),
        (0, {"kind": "wrong_up"}, "not level"),
        (0, {"kind": "millimetres"}, "millimetres"),
        (3, {"kind": "zeros"}, "zeros"),
        (0, {"kind": "swapped", "with": "tb4"}, "swapped"),
        (3, {"kind": "restart"}, "restarted"),
        (3, {"kind": "motors_off"}, "motors are off"),
    ],
)
def test_an_accident_stops_its_robot_soon_and_is_never_converged(at, keys, words):
    result = lab({"at": at, "fault": "tb1", **keys})
    assert result.status == "faulted" and words in " ".join(result.summary["faults"].values())
    path = result.x[result.time >= at, 0]
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() < 0.3
    assert result.summary["min_separation"] > 0.248


def test_a_repaired_robot_waits_for_go_and_then_ends_where_it_would_have():
    accident = {"at": 3, "fault": "tb2", "kind": "frozen"}, {"at": 8, "repair": "tb2"}
    assert lab(*accident).status == "faulted"
    result = lab(*accident, {"at": 10, "go": "tb2"})
    assert result.status == "converged" and result.x[-1] == pytest.approx(lab().x[-1], abs=0.06)


def test_a_base_that_restarts_is_anchored_again_and_ends_where_it_would_have():
    result = lab({"at": 3, "fault": "tb1", "kind": "restart"}, {"at": 15, "go": "tb1"})
    assert result.status == "converged" and result.summary["min_clearance"] > 0.02
    assert result.x[-1] == pytest.approx(lab().x[-1], abs=0.06)


def test_robots_with_slow_agents_drive_without_a_pause():
    result = lab(rate=2, duration=6)
    steps = np.linalg.norm(np.diff(result.x[result.time >= 2, 0], axis=0), axis=1)
    assert (steps / np.diff(result.time[result.time >= 2])).min() > 0.17


def test_a_robot_without_a_pose_stands_and_keeps_the_team_from_converged():
    result = lab({"at": 3, "fault": "tb1", "kind": "silent"}, duration=40)
    assert (
        result.status == "unsettled" and np.ptp(result.x[result.time > 3.6, 0], axis=0).max() == 0
    )


@pytest.mark.parametrize(
    "keys", [{"plant.lag": 0.8}, {"plant.noise": 0.03}, {"disturbance": 0.3}, {"rate": 2}]
)
@pytest.mark.slow
def test_what_the_scenario_states_of_its_robots_raises_no_alarm(keys):
    assert "faults" not in lab(duration=30, **keys).summary


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"fault": "tb1"}, "kind: is missing"),
        ({"fault": "tb1", "kind": "frozn"}, "frozen"),
        ({"fault": "tb1", "kind": "swapped"}, "with: is missing"),
        ({"fault": "tb1", "kind": "swapped", "with": "tb1"}, "itself"),
        ({"fault": "tb1", "kind": "slip", "amount": 2}, "from 0 to 1"),
        ({"stop": "tb1", "kind": "slip"}, "does not go with stop"),
    ],
)
def test_a_mistaken_accident_is_refused(event, words):
    with pytest.raises(InputError, match=words):
        lab({"at": 1, **event})
