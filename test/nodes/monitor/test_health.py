"""The words for a robot, from reports in whichever order they arrive."""

import pytest

pytest.importorskip("rclpy", reason="ROS is not installed")

from atf_ros.nodes.messages import reports
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.nodes.monitor.health import robot_health
from atf_ros.nodes.monitor.team_view import TeamView
from atf_ros.scenario.loading import load_scenario

NO_POSE = "no pose on /r1/atf/pose"


@pytest.mark.parametrize("controller_is_heard", [False, True])
@pytest.mark.parametrize(
    ("swarm", "reason", "state"),
    [
        ("swarm", NO_POSE, "waiting"),
        ("", NO_POSE, "waiting"),
        ("swarm", reports.BY_EVENT, "stopped"),
    ],
)
def test_an_absent_agent_is_called_stopped_only_if_it_was_stopped(
    swarm, reason, state, controller_is_heard
):
    scenario = load_scenario("surveillance")
    view = TeamView(scenario, swarm)
    links = len(scenario.graph.links_into(0))
    agent = reports.AgentReport(
        robot="r1", swarm=swarm, state="stopped", reason=reason, team=team_fingerprint(scenario),
        reference=[0, 0], offset=[0] * 4, estimate=[0, 0], target=None, resting=False,
        up=[False] * links, silence=[0] * links, received=[0] * links, dropped=[0] * links,
        uptime=0, ticks=0, ticks_on_time=0,
    )  # fmt: skip
    view.take_report(reports.encode(agent), 0)
    if controller_is_heard:
        controller = reports.ControllerReport(
            robot="r1", swarm=swarm, state="running", reason="",
            pose=[0, 0, 0], pose_age=0, constrained=False, saturated=False,
        )  # fmt: skip
        view.take_report(reports.encode(controller), 0)
    assert robot_health(view, 0, 0).condition.message == f"{state}: {reason}"
