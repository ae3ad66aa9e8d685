import numpy as np
import pytest

from atf_ros.core.arrays import EVERY
from atf_ros.core.links import Messages
from atf_ros.scenario.assembly import make_agents
from atf_ros.scenario.loading import load_scenario
from support.cases import six_robots
from support.stepping import ONE_WAY_RING

X = np.array([[10.0, 20.0]])


@pytest.fixture(params=["flow", "ratio", "plain"])
def new_agent(request):
    """Makes r1, which has one in-neighbour."""
    graph = {"graph": ONE_WAY_RING} if request.param == "ratio" else {}
    law = {"alpha1": 0.75, "alpha2": 0.75, "tracker": request.param}
    scenario = load_scenario(six_robots(law=law, **graph))
    return lambda: make_agents(scenario, np.array([0]))


def hear(agent, now, number=1):
    """Deliver the message of a neighbour that has just started."""
    fields = tuple(field.copy() for field in agent.tracker.fields())
    messages = Messages(EVERY, np.ones((1, 4)), fields, np.array([7.0]), np.array([float(number)]))
    agent.tracker.receive(messages, now)
    return messages


def travel(agent, elapsed, **options):
    before = agent.u.copy()
    hear(agent, 0.0)
    agent.tick(X, elapsed, 0.0, **options)
    return agent.u - before


def test_a_stall_counts_as_two_periods(new_agent):
    assert travel(new_agent(), 60.0) == pytest.approx(travel(new_agent(), 0.1))
    assert np.abs(travel(new_agent(), 0.1)).min() > 1.5 * np.abs(travel(new_agent(), 0.05)).min()


def test_a_clock_that_steps_back_moves_nothing(new_agent):
    assert not travel(new_agent(), -3.0).any()


def test_a_halted_agent_stays_where_it_is_and_keeps_sending(new_agent):
    agent = new_agent()
    assert not travel(agent, 0.05, halted=True).any()
    assert (agent.reference == X).all() and agent.estimates.all()


def test_an_agent_holds_still_until_it_hears_someone_and_after_it_loses_them(new_agent):
    agent = new_agent()
    agent.tick(X, 0.05, 0.05)
    assert agent.tracker.stalled.all() and (agent.reference == X).all()
    hear(agent, 0.1)
    agent.tick(X, 0.05, 0.1)
    assert agent.tracker.stalled is None and (agent.reference != X).all()
    agent.tick(X, 0.05, 5.2)
    assert agent.tracker.stalled.all() and (agent.reference == X).all()


def test_a_duplicate_changes_nothing(new_agent):
    once, twice = new_agent(), new_agent()
    for agent in (once, twice):
        messages = hear(agent, 0.0)
        agent.tick(X, 0.05, 0.0)
    twice.tracker.receive(messages, 0.05)
    for agent in (once, twice):
        agent.tick(X, 0.05, 0.05)
    assert (once.estimates == twice.estimates).all()


def test_messages_may_be_overwritten_once_they_are_received(new_agent):
    careful, careless = new_agent(), new_agent()
    hear(careful, 0.0)
    messages = hear(careless, 0.0)
    for array in (messages.estimates, *messages.fields):
        array.fill(np.nan)
    for agent in (careful, careless):
        agent.tick(X, 0.05, 0.0)
    assert (careful.estimates == careless.estimates).all()
