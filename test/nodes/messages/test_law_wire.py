"""Agents in different processes, whose laws use their keys in different orders."""

from array import array

import numpy as np
import pytest

from atf_ros import Law
from atf_ros.nodes.messages.law_wire import LawWire
from atf_ros.scenario.assembly import make_agents
from atf_ros.scenario.loading import load_scenario
from support.runs import trio


class Shuffled(Law):
    def step(self, agent, dt):
        own = "abc".index(agent.name)
        values = {"one": own, "two": [own, 1.0], "four": own * np.ones((2, 2))}
        for key in np.roll(list(values), own)[: 1 + int(agent.time)].tolist():
            agent.record(key, agent.average(key, values[key]))
            agent.send(key, values[key])
        agent.record(
            "heard", sum(n.get("two", np.zeros(2)) for n in agent.neighbours) + np.zeros(2)
        )


def team(**law):
    scenario = load_scenario(trio(law=law), law=Shuffled())
    agents = [make_agents(scenario, np.array([robot])) for robot in range(3)]
    return scenario, agents, [LawWire(scenario, robot, each) for robot, each in enumerate(agents)]


@pytest.mark.parametrize("law", [{}, {"momentum": 0.5}, {"tracker": "ratio"}, {"tracker": "plain"}])
def test_averages_and_posts_cross_the_wire(law):
    scenario, agents, wires = team(**law)
    sent = []
    for tick in range(200):
        for robot, (agent, wire) in enumerate(zip(agents, wires, strict=True)):
            agent.costs.clock.now = now = tick / 20
            if arrivals := [
                (link, sent[p]) for link, p in enumerate(agent.tracker.links.peer) if sent
            ]:
                assert [wire.defect(*each) for each in arrivals] == [None, None]
                agent.receive(wire.read(arrivals), now)
            agent.tick(scenario.start[[robot]], 0.05, now)
        sent = [wire.write() for wire in wires]
    for robot, agent in enumerate(agents):
        assert agent.signals["two"][0] == pytest.approx([1, 1], abs=1e-9)
        assert agent.signals["four"][0] == pytest.approx(np.ones((2, 2)), abs=1e-9)
        assert agent.signals["heard"][0].tolist() == [3 - robot, 2]


def test_a_damaged_message_is_dropped_or_read_and_never_raises():
    scenario, agents, wires = team()
    agents[1].costs.clock.now = 5
    agents[1].tick(scenario.start[[1]], 0.05, 0)
    good, random, dropped = wires[1].write(), np.random.RandomState(0), 0
    for _ in range(400):
        message = array("d", good[: random.choice([len(good), random.randint(len(good))])])
        if len(message):
            message[random.randint(len(message))] = random.choice([-1, 0, 0.5, 2, 1e9, np.nan])
        if wires[0].defect(0, message) is None:
            agents[0].receive(wires[0].read([(0, message)]), 0)
        else:
            dropped += 1
    assert 200 < dropped < 400
