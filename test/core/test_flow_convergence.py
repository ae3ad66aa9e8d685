"""The inequalities of docs/network.md, "Why flow converges", on the tracker's own states."""

import numpy as np
import pytest

from atf_ros.core.graph import Graph
from atf_ros.core.links import Links, Messages
from atf_ros.core.trackers import FlowTracker
from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.run import make_engine

B, TICKS, FUTURE = 3, 60, 200
ETA = 4.0**-B


def schedule(random, link_count):
    """For each tick and link, when the message that arrives was sent, or -1 if none does."""
    newest, rows = np.zeros(link_count, dtype=int), [np.zeros(link_count, dtype=int)]
    for tick in range(1, TICKS + FUTURE):
        sent = random.randint(np.maximum(newest + 1, tick - B + 1), tick + 1)
        arrives = (newest <= tick - B) | (random.rand(link_count) < 0.4)
        rows.append(np.where(arrives, sent, -1))
        newest = np.where(arrives, sent, newest)
    return rows


def run_tracker(graph, values, arrivals, g):
    """Return F after each tick, (ticks, links), and what step 2 added to it."""
    size = graph.size
    tracker = FlowTracker(Links(graph, np.arange(size), np.ones(size), 1e3), 1, 1.0 / g)
    flows, estimates, pushes = [np.zeros(len(graph.source))], [values], []
    for tick, sent in enumerate(arrivals[:TICKS]):
        links = np.flatnonzero(sent >= 0)
        theirs = np.array(flows)[sent[links], graph.reverse[links], None]
        y = np.array(estimates)[sent[links], graph.source[links], None]
        tracker.receive(Messages(links, y, (theirs, np.ones_like(y))), tick)
        before = tracker.fields()[0][:, 0].copy()
        tracker.mix(estimates[-1][:, None], 1.0, tick)
        flows.append(tracker.fields()[0][:, 0].copy())
        pushes.append(flows[-1] - before)
        estimates.append(values + tracker.offset[:, 0])
    return np.array(flows), np.array(pushes)


def agreed_flow(graph, flows, arrivals, tick):
    """f: where step 1 alone would take each link from this tick on."""
    history = np.vstack((flows[: tick + 1], np.zeros((FUTURE, flows.shape[1]))))
    for now in range(tick, tick + FUTURE):
        sent = arrivals[now]
        halfway = 0.5 * (history[now] - history[sent, graph.reverse])
        history[now + 1] = np.where(sent >= 0, halfway, history[now])
    return history[-1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("g", [2e-5, 0.05])
def test_the_bounds_for_fixed_inputs(g, seed):
    random, size = np.random.RandomState(seed), 5
    graph = Graph.two_way(size, [0, 1, 2, 3, 4, 0], [1, 2, 3, 4, 0, 2], 1.0)
    n, adjacency = 3, graph.adjacency().toarray()
    connectivity = np.linalg.eigvalsh(np.diag(adjacency.sum(axis=0)) - adjacency)[1]
    values, arrivals = random.randn(size), schedule(random, len(graph.source))
    flows, pushes = run_tracker(graph, values, arrivals, g)
    copies = np.stack((flows, -flows[:, graph.reverse]), axis=1)
    S = [np.ptp(copies[max(t - B + 1, 0) : t + 1], axis=(0, 1)).max() for t in range(TICKS)]
    agreed = [agreed_flow(graph, flows, arrivals, t) for t in range(TICKS)]
    ideal = values + np.array([np.bincount(graph.target, f) for f in agreed])
    assert ideal.mean(axis=1) == pytest.approx(values.mean(), abs=1e-12)
    V, P = np.linalg.norm(ideal - values.mean(), axis=1), np.abs(pushes).max(axis=1)
    rate = 1 - g * ETA * connectivity + (2 * n * g * B) ** 2
    assert (rate < 1) == (g < 1e-4)
    for t in range(TICKS - 2 * B):
        wanted = -g * (ideal[t, graph.target] - ideal[t, graph.source])
        assert np.abs(pushes[t] - wanted).max() <= 2 * g * n * S[t] + 1e-15
        assert S[t + 2 * B] <= (1 - ETA) * S[t] + 2 * P[t : t + 2 * B].sum()
        if 2 * n * g * B <= 1:
            assert V[t + B] <= rate * V[t] + 2 * g * n**2 * np.sqrt(size) * sum(S[t : t + B])


def test_the_bounds_in_closed_loop():
    intruders = np.array([[0, 0], [4, 1], [5, 6], [-1, 3], [2, -2]], dtype=float)
    robots = [
        {"name": f"r{i}", "start": [i, 0], "intruder": r} for i, r in enumerate(intruders.tolist())
    ]
    team = {
        "robots": robots,
        "plant": {"model": "integrator"},
        "network": {"loss": 0.3, "jitter": 0.1},
    }

    def cost_and_gradient(u):
        apart = u - u.mean(axis=0)
        return ((u - intruders) ** 2 + 0.3 * apart**2).sum(), 2 * (u - intruders) + 0.6 * apart

    gains = []
    for alpha1 in (0.1, 0.03):
        engine, h = make_engine(load_scenario(team)), alpha1 / 20
        # The estimates first settle with the robots at rest, which makes c = 0.
        engine.agents.alpha1 = 0.0
        engine.advance_to(20)
        engine.agents.alpha1, errors, steps = alpha1, [], []
        for _ in range(800):
            u = engine.agents.u
            engine.advance_to(0)
            (cost, gradient), step = cost_and_gradient(u), engine.agents.u - u
            error = -step / h - gradient
            allowed = cost - h / 2 * ((gradient**2).sum() - (error**2).sum())
            assert cost_and_gradient(engine.agents.u)[0] <= allowed + 1e-12
            errors.append(error)
            steps.append(step)
        gains.append(np.linalg.norm(errors) / np.linalg.norm(steps))
        assert gains[-1] * h < 0.5
    assert gains[1] < 1.5 * gains[0]  # K does not grow as α₁ shrinks.
