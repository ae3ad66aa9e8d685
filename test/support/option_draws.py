"""Teams with every option drawn at once, judged against scipy and by the trend of their error."""

import warnings
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.notices import ScenarioWarning
from atf_ros.sim.run import make_engine
from support.histories import LAST_FAULT, random_edges, random_events
from support.oracle import flat_optimum

AREA = 10.0
#: A team has settled once it stays this near scipy's answer, in m, for `STAYS` seconds.
NEAR, STAYS = 1e-4, 10.0
#: After the last fault the error is followed over these spans, in s, until the team settles.
SPANS = (30, 30, 60, 120, 240, 480, 960, 1920)
#: From the fifth span on it is enough that its peak has shrunk to this share, twice running.
FALLING = 0.8


class Outcome(NamedTuple):
    kind: str  # settled, falling, split, warned or failed
    peaks: tuple = ()  # the largest error of each span, in m


def draw(seed):
    """A scenario with automatic gains, as a mapping. Its cost has one optimum."""
    random = np.random.RandomState([seed, 7])

    def sometimes(share):
        return bool(random.rand() < share)

    names = [f"r{number}" for number in range(round(2 * 15 ** random.rand()))]
    one_way = sometimes(0.3)
    graph, links = _graph(random, names, one_way)
    law = {"trigger": sometimes(0.4), "integral": "auto" if sometimes(0.4) else 0}
    if one_way or (graph.get("type") != "range" and sometimes(0.15)):
        law["tracker"] = "ratio"
    elif sometimes(0.4):
        law["momentum"] = float(random.choice([0, 0.5, 0.7, 0.9]))
    most = {"loss": 0.5, "burst": 1.0, "delay": 0.25, "jitter": 0.25}
    rates = [8, 10, 13, 20] if sometimes(0.4) else [20]
    robots = [
        {
            "name": name,
            "start": [*random.uniform(0, AREA, 2).tolist(), random.uniform(-3, 3)],
            "intruder": random.uniform(0, AREA, 2).tolist(),
            "beta": random.uniform(0.1, 1.0),
            "rate": int(random.choice(rates)),
        }
        for name in names
    ]
    events = random_events(random, names[:6], links[:6]) if sometimes(0.5) else []
    survives_a_loss = graph.get("type") in ("ring", "complete") and "tracker" not in law
    if survives_a_loss and len(names) > 2 and sometimes(0.3):
        events = [e for e in events if names[-1] not in (e.get("stop"), e.get("start"))]
        events.append({"at": LAST_FAULT, "stop": names[-1]})
    plant = {"model": str(random.choice(["unicycle", "integrator"]))}
    if sometimes(0.3):
        plant["bounds"] = {
            "lower": random.uniform(0, 4, 2).tolist(),
            "upper": random.uniform(6, 10),
        }
    if sometimes(0.15):
        law = {**law, "type": "heavy_ball", "trigger": False, "integral": 0}
    document = {
        "seed": seed,
        "duration": LAST_FAULT + sum(SPANS),
        "law": law,
        "graph": graph,
        "problem": {"type": "surveillance", "gamma2": 0.1 * 30 ** random.rand()},
        "plant": plant,
        "robots": robots,
        "network": {key: random.uniform(0, top) * sometimes(0.5) for key, top in most.items()},
        "events": events,
    }
    _add_to_the_problem(np.random.RandomState([seed, 8]), document)
    return document


def _add_to_the_problem(random, document):
    """Sometimes constrain the aggregate, feed the cost from a sensor, or change it on the way."""
    problem, robots, events = document["problem"], document["robots"], document["events"]
    constraint, is_sensed, is_changed = random.choice(3, p=[0.6, 0.2, 0.2]), *(random.rand(2) < 0.2)
    one_leaves = any(event["at"] == LAST_FAULT for event in events)
    if "type" in document["law"] or (one_leaves and "bounds" in document["plant"]):
        constraint = 0
    # Every robot's bounds allow this σ.
    allowed = np.mean([robot["beta"] for robot in robots]) * random.uniform(4, 6, 2)
    if "bounds" not in document["plant"]:
        allowed += random.uniform(-1, 1, 2)
    if constraint == 1:
        lower, upper = (allowed - 0.1).tolist(), (allowed + 0.1).tolist()
        document["aggregate"] = {"bounds": {"lower": [lower[0], "none"], "upper": upper}}
    if constraint == 2:
        disc = {"centre": allowed.tolist(), "radius": random.uniform(0.2, 1)}
        problem.update(type="support.fed_problems:InDisc", **disc)
    elif is_sensed:
        problem["type"] = "support.fed_problems:Sensed"
    if is_changed:
        change = {"problem.gamma2": 0.1 * 30 ** random.rand()}
        change["robots.r0.intruder"] = random.uniform(0, AREA, 2).tolist()
        events.append({"at": random.uniform(0, LAST_FAULT), "set": change})


def _graph(random, names, one_way):
    """The `graph` key, and some of its links as rows that begin with their two ends."""
    kinds = ["edges", "ring"] + ([] if one_way else ["path", "complete", "range"])
    kind = str(random.choice(kinds))
    if kind == "edges":
        edges = random_edges(random, names, one_way)
        return {"edges": edges, "directed": one_way}, edges
    keys = {"radius": AREA * random.uniform(0.5, 1.2)} if kind == "range" else {}
    links = [[*pair, 1.0] for pair in pairwise(names)]
    return {"type": kind, "directed": one_way, **keys}, links


def judge(document):
    """Step the team, and go only by where its robots truly are."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", ScenarioWarning)
        try:
            engine = make_engine(load_scenario(document))
        except ScenarioWarning as warning:
            return Outcome("warned" if "law.momentum" in str(warning) else "failed")
    now = near_since = max((event["at"] for event in document["events"]), default=0.0) + 0.1
    engine.advance_to(now)
    active = engine.state().active
    best = flat_optimum(document, active)
    peaks = []
    for span in SPANS:
        peaks.append(0.0)
        for _ in range(span):
            now += 1.0
            engine.advance_to(now)
            error = np.linalg.norm(engine.world.x[active] - best, axis=1).max()
            peaks[-1] = max(peaks[-1], error)
            near_since = near_since if error < NEAR else now
            if now - near_since >= STAYS:
                return Outcome("settled", tuple(peaks))
            if not error < 100 * AREA:
                return Outcome("failed", tuple(peaks))
        if len(peaks) >= 5 and peaks[-1] < FALLING * peaks[-2] < FALLING**2 * peaks[-3]:
            return Outcome("falling", tuple(peaks))
    if radius := document["graph"].get("radius"):
        x = engine.world.x[active]
        if connected_components(cdist(x, x) <= radius)[0] > 1:
            return Outcome("split", tuple(peaks))
    return Outcome("falling" if peaks[-1] < FALLING * peaks[-2] else "failed", tuple(peaks))
