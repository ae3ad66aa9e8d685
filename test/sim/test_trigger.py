"""Estimates that are sent only when they are news."""

from pathlib import Path

import numpy as np
import pytest

from atf_ros import InputError, simulate
from atf_ros.results.reading import read_run
from atf_ros.views.figures.curves import network_figure
from atf_ros.views.figures.style import house_style
from support.cases import six_robots
from support.lone_agents import LoneAgents
from support.oracle import distance, optimum
from support.stepping import ONE_WAY_RING, engine_for, run_to_verdict, state_at


@pytest.mark.parametrize(
    "changes",
    [{}, {"network": {"loss": 0.3, "jitter": 0.15}}, {"law": {}, "graph": ONE_WAY_RING}],
    ids=["flow", "lossy", "ratio"],
)
def test_a_quarter_of_the_messages_settle_the_team_nearly_as_soon(changes):
    document = six_robots(duration=120, **changes)
    _, fixed = run_to_verdict(document, "tolerance=0", "duration=20")
    summary, triggered = run_to_verdict(document, "tolerance=0", "law.trigger=true")
    goals = np.array(list(optimum(document).values()))

    def settled_at(samples):
        return max(s.state.time for s in samples if np.abs(s.state.x - goals).max() > 1e-3)

    assert fixed[-1].state.messages == 6 * 401
    assert summary["messages"] < 0.25 * 6 * 20 * 120
    assert distance(summary, optimum(document)) < 1e-4
    assert settled_at(triggered) < 1.5 * settled_at(fixed)
    assert all(sample.state.link_up.all() for sample in triggered if sample.state.time > 1)


def test_a_silent_neighbour_is_kept_and_a_lost_one_is_dropped():
    document = six_robots(events=[{"at": 35, "stop": "r1"}])
    engine = engine_for(document, "law.trigger=true")
    before, quiet = state_at(engine, 31), state_at(engine, 34)
    assert quiet.messages - before.messages == 6 * 3 and quiet.link_up.all()
    into_others = quiet.graph.target != 0
    assert state_at(engine, 38.5).link_up[into_others].all()
    assert (state_at(engine, 40.2).link_up == (quiet.graph.source != 0))[into_others].all()
    rest = optimum(document, ["r2", "r3", "r4", "r5", "r6"])
    assert np.abs(state_at(engine, 65).x[1:] - list(rest.values())).max() < 1e-5


def test_the_scale_of_the_cost_does_not_change_what_is_news():
    def messages(scale):
        problem = {"gamma1": scale, "gamma2": 0.3 * scale}
        return simulate(six_robots(problem=problem, law={"trigger": True})).summary["messages"]

    assert messages(1e-4) == pytest.approx(messages(10), rel=0.2)


def test_agents_on_their_own_clocks_and_a_bad_network_reach_the_optimum():
    document = six_robots(law={"trigger": True, "momentum": 0.5})
    team = LoneAgents(document, loss=0.3, jitter=0.2, repeats=0.1, pacing=(0.7, 1.0, 1.6))
    team.run_for(35)
    assert team.distance(optimum(document)) < 1e-4


@pytest.mark.parametrize("trigger", [False, True])
def test_the_report_plots_the_messages(trigger):
    summary = simulate(six_robots(law={"trigger": trigger}, duration=3), out="run").summary
    with house_style():
        panel = network_figure({"run": read_run(Path("run"))}).axes[0]
    counts = panel.lines[0].get_ydata()
    assert counts[-1] == pytest.approx(summary["messages"]) and (np.diff(counts) >= 0).all()


def test_the_continuous_equations_have_no_messages():
    assert simulate(six_robots(duration=0.1), continuous=True).summary["messages"] is None
    with pytest.raises(InputError, match=r"law\.trigger"):
        simulate(six_robots(law={"trigger": True}), continuous=True)
