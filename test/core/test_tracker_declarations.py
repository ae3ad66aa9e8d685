"""A tracker is tuned, checked and explained by what it declares, whatever its name."""

import re

import pytest

from atf_ros.core.trackers import TRACKERS
from atf_ros.exceptions import InputError
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.schema import SCHEMA
from atf_ros.sim.run import make_engine, run
from atf_ros.studies.check.network import check_network
from atf_ros.tuning.gains import alpha1_ceilings
from atf_ros.tuning.mixing import mixing_poles, peak_response

ALIAS = "renamed"
UNBALANCED = {"edges": [["r1", "r2"], ["r2", "r3"], ["r3", "r1"], ["r1", "r3"]], "directed": True}
CASES = {
    "ring": {},
    "long path": {"robots": {"count": 12}, "graph": {"type": "path"}},
    "one-way ring": {"graph": {"type": "ring", "directed": True}},
    "unbalanced": {"robots": {"count": 3}, "graph": UNBALANCED},
    "range": {"graph": {"type": "range", "radius": 200}},
    "momentum": {"law": {"momentum": 0.5}},
    "integral": {"law": {"integral": 0.05}},
    "lossy trigger": {"law": {"trigger": True}, "network": {"loss": 0.3}},
    "stopped robot": {"events": [{"at": 0.2, "stop": "r2"}]},
    "one-way cuts": {
        "events": [{"at": 0.2, "cut": ["r1", other], "one_way": True} for other in ("r2", "r4")]
        + [{"at": 0.3, "restore": ["r1", "r4"]}, {"at": 0.4, "cut": ["r4", "r1"], "one_way": True}]
    },
}


def register(monkeypatch, original):
    monkeypatch.setitem(TRACKERS, ALIAS, type("Renamed", (TRACKERS[original],), {}))
    rules = SCHEMA["properties"]["law"]["properties"]["tracker"]
    monkeypatch.setitem(rules, "enum", [*rules["enum"], ALIAS])


def load(tracker, keys):
    law = {**keys.get("law", {}), "tracker": tracker}
    return load_scenario({"robots": {"count": 4}, "duration": 1, **keys, "law": law})


def treatment(tracker, keys):
    """The refusal, or else the tuning, the findings and the summary of a short run, as text."""
    try:
        scenario = load(tracker, keys)
    except InputError as error:
        return str(error)
    alpha2 = scenario.alpha2
    tuning = (
        scenario.tracker_integral,
        scenario.trigger and scenario.trigger.heartbeat,
        mixing_poles(scenario, alpha2).tolist(),
        peak_response(scenario, alpha2),
        alpha1_ceilings(scenario, alpha2),
    )
    return repr((tuning, list(check_network(scenario)), run(scenario, make_engine(scenario))))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("original", list(TRACKERS))
def test_a_subclass_under_another_name_is_treated_the_same(monkeypatch, original, case):
    expected = treatment(original, CASES[case])
    register(monkeypatch, original)
    assert treatment(ALIAS, CASES[case]) == re.sub(rf"\b{original}\b", ALIAS, expected)


@pytest.mark.parametrize(
    ("case", "original"),
    [("ring", "flow"), ("range", "flow"), ("one-way ring", "ratio"), ("unbalanced", "ratio")],
)
def test_auto_takes_the_first_exact_tracker_that_suits_the_graph(monkeypatch, case, original):
    assert load("auto", CASES[case]).tracker == original
    register(monkeypatch, original)
    preferred = {"plain": TRACKERS["plain"], ALIAS: TRACKERS[ALIAS], **TRACKERS}
    monkeypatch.setattr("atf_ros.scenario.keys.graph.TRACKERS", preferred)
    assert load("auto", CASES[case]).tracker_class is TRACKERS[ALIAS]
