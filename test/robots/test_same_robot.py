"""One history, played to the robots of `atf sim` and to those that `atf robot` builds."""

from collections import defaultdict
from unittest import mock

import numpy as np
import pytest

from atf_ros.robots.batch import RobotBatch
from atf_ros.robots.navigation.planner import Planner
from atf_ros.robots.robot import Robot
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.robot_assembly import make_real_robot
from atf_ros.sim.run import make_engine
from support import rooms

ROBOT_EVENTS = "on_odometry", "on_capture", "on_correction", "on_scan", "on_reference"


def record(document, seconds):
    """Run atf sim. Return the scenario, and for each robot what it was given and what it did."""
    scenario, history = load_scenario(document), defaultdict(list)

    def spy(owner, name, note):
        original = getattr(owner, name)

        def spying(self, *arguments):
            result = original(self, *arguments)
            note(self, name, arguments, result)
            return result

        patches.append(mock.patch.object(owner, name, spying))

    def for_robot(robot, name, arguments, _):
        history[scenario.names.index(robot.name)].append((name, arguments, None))

    def for_row(_, name, arguments, __):
        history[arguments[0]].append((name, arguments[1:], None))

    def for_all(batch, name, arguments, result):
        for row in range(scenario.size):
            history[row].append(("on_estimates", (batch.teammates.estimates_heard_at[row],), None))
            history[row].append((name, arguments, outcome(batch, row, row, name, result)))

    patches = []
    for name in ROBOT_EVENTS:
        spy(Robot, name, for_robot)
    for owner, name in (RobotBatch, "on_order"), (RobotBatch, "on_message"), (Planner, "on_goal"):
        spy(owner, name, for_row)
    for name in "observe", "act", "plan":
        spy(RobotBatch, name, for_all)
    try:
        for patch in patches:
            patch.start()
        make_engine(scenario).advance_to(seconds)
    finally:
        mock.patch.stopall()
    return scenario, history


def outcome(batch, row, robot, name, result):
    """One robot's part of what a step returned: numbers, and what must be exactly equal."""
    if name == "observe":
        return result[row] or (), ()
    messages = result.messages if name == "act" else result
    sent = [(type(m), getattr(m, "receiver", getattr(m, "asked", None))) for m in messages
            if m.sender == robot]  # fmt: skip
    if name == "plan":
        return (), sent
    supervisor = batch.robots[row].supervisor
    reason = supervisor.standstill and supervisor.standstill.reason
    return result.speeds[:, row].tolist(), (supervisor.mode, reason, result.is_new[row], sent)


def replay(scenario, robot, history):
    """Give a real robot the same, and compare. Return the modes and the messages' kinds seen."""
    batch, seen = make_real_robot(scenario, robot), set()
    for name, arguments, simulated in history:
        if name in ROBOT_EVENTS:
            getattr(batch.robots[0], name)(*arguments)
        elif name in ("on_goal", "on_estimates"):
            getattr(batch.robots[0].team, name)(*arguments)
        elif simulated is None:
            getattr(batch, name)(0, *arguments)
        else:
            numbers, exact = outcome(batch, 0, robot, name, getattr(batch, name)(*arguments))
            assert exact == simulated[1], (robot, name, arguments)
            assert np.allclose(numbers, simulated[0], rtol=0, atol=1e-7), (robot, arguments)
            if name != "observe":
                seen |= {kind.__name__ for kind, _ in (exact[-1] if name == "act" else exact)}
                seen.add(batch.robots[0].supervisor.mode.value)
    return seen


def lab_with_accidents(_):
    document = dict(load_scenario("lab").document)
    document["robots"][3] |= {"pose": {"source": "mocap"}, "plant": {"model": "turtlebot4"}}
    document["network"] = {"loss": 0.2, "delay": 0.03, "jitter": 0.1}
    document["events"] = [
        {"at": 1, "cut": ["tb2", "tb3"]},
        {"at": 2, "fault": "tb1", "kind": "restart"},
        {"at": 3, "fault": "tb4", "kind": "frozen"},
        {"at": 5, "repair": "tb4"},
        {"at": 6, "go": "tb4"},
        {"at": 7, "stop": "tb2"},
        {"at": 9, "start": "tb2"},
        {"at": 11, "go": "tb1"},
    ]
    return document, 16, {"running", "waiting", "holding", "fault", "FaultNotice"}


def corridor_with_lidars(folder):
    plan = rooms.Plan((4.6, 2.4), [(1.7, 0, 2.9, 0.85), (1.7, 1.55, 2.9, 2.4)], [(3.6, 1.9, 0.15)])
    starts, goals = [[1.2, 1.2, 0], [3.4, 1.2, 3.14]], [[3.8, 0.7], [0.8, 0.7]]
    document = rooms.team_in(plan, folder, "waffle", starts, goals, noise=0)
    document["robots"][1]["pose"] = {"source": "amcl"}
    return document, 16, {"running", "PoseMessage", "Request"}


@pytest.mark.parametrize("case", [lab_with_accidents, corridor_with_lidars])
def test_a_real_robot_gives_the_commands_states_and_messages_of_its_rehearsal(case, tmp_path):
    document, seconds, covered = case(tmp_path)
    scenario, history = record(document, seconds)
    seen = [replay(scenario, robot, history[robot]) for robot in range(scenario.size)]
    assert covered <= set.union(*seen)
