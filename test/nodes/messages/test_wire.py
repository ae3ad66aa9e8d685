"""The wire format and the team fingerprint, which need no ROS."""

import math

import numpy as np
import pytest

from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.nodes.messages.wire import Wire
from atf_ros.results.run_folder import create_run_folder
from atf_ros.scenario.assembly import make_agents
from atf_ros.scenario.loading import load_scenario
from support.cases import SIX_ROBOTS


def separate_agents(scenario):
    agents = [make_agents(scenario, np.array([robot])) for robot in range(scenario.size)]
    return agents, [Wire(scenario, robot, agent) for robot, agent in enumerate(agents)]


@pytest.mark.parametrize("tracker", ["flow", "ratio", "plain"])
def test_agents_that_share_only_messages_agree_on_the_aggregate(tracker):
    scenario = load_scenario(SIX_ROBOTS, [f"law.tracker={tracker}"])
    agents, wires = separate_agents(scenario)
    graph, sent = scenario.graph, None
    for step in range(500):
        for robot, (agent, wire) in enumerate(zip(agents, wires, strict=True)):
            if sent is not None:
                arrivals = list(enumerate(sent[j] for j in graph.source[graph.links_into(robot)]))
                assert not any(wire.defect(*arrival) for arrival in arrivals)
                agent.tracker.receive(wire.read(arrivals * (1 + step % 2)), step * 0.05)
            agent.tick(scenario.start[[robot]], 0.05, step * 0.05, halted=True)
        sent = [wire.write() for wire in wires]
    sigma = (scenario.costs.data["beta"][:, None] * scenario.start).mean(axis=0)
    np.testing.assert_allclose([message[:2] for message in sent], [sigma] * 6, atol=1e-6)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda m: [], "length is 0"),
        (lambda m: [1.0, 2.0, 3.0, 4.0], "length is 4"),
        (lambda m: m[1:], "length"),
        (lambda m: [math.inf, *m[1:]], "not finite"),
        (lambda m: [1e200, *m[1:]], "not finite"),
        (lambda m: [0.0, *m[:-1], 2.0], "version is 2"),
        (lambda m: [0.0, *m[:-2], m[-2] + 1, m[-1]], "different team"),
    ],
)
def test_a_spoilt_message_is_refused_with_its_cause(spoil, complaint):
    _, wires = separate_agents(load_scenario(SIX_ROBOTS))
    from_r4 = list(wires[3].write())
    assert wires[0].defect(0, from_r4) is None
    assert complaint in wires[0].defect(0, spoil(from_r4))


@pytest.mark.parametrize(
    ("override", "same"),
    [
        ("problem.gamma2=0.31", False),
        ("robots.r2.beta=0.5", False),
        ("robots.r2.intruder=[1, 2]", False),
        ("law.alpha2=1", False),
        ("rate=10", False),
        ("law.momentum=0.5", False),
        ("law.trigger=true", False),
        ("law.momentum=0", True),
        ("law.trigger=false", True),
        ("problem.gamma1=1.0", True),
        ("duration=5", True),
        ("robots.r2.cmd_vel=stamped", True),
        ("robots.r2.start=[1, 2]", True),
    ],
)
def test_the_fingerprint_covers_what_robots_must_agree_on(override, same):
    changed = team_fingerprint(load_scenario(SIX_ROBOTS, [override]))
    assert (changed == team_fingerprint(load_scenario(SIX_ROBOTS))) == same


@pytest.mark.parametrize("name", ["surveillance", "lab", "encirclement", "offices"])
def test_a_run_folders_scenario_is_the_same_team_as_its_source(name, tmp_path):
    scenario = load_scenario(name)
    folder = create_run_folder(scenario, tmp_path / "run", "up")
    assert team_fingerprint(load_scenario(folder / "scenario.yaml")) == team_fingerprint(scenario)
