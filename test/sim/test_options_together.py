"""Options that each work alone, in the pairs that are hardest for them."""

import numpy as np
import pytest

from atf_ros import simulate
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.notices import ScenarioWarning
from support.cases import mostly_slow
from support.option_draws import draw, judge

LATE_AND_SPARSE = {"delay": 0.3, "jitter": 0.4}


def worst_error(document):
    """On flat ground the cost is quadratic, so its optimum solves a linear system."""
    result, data = simulate(document), load_scenario(document).costs.data
    size = len(data["beta"])
    apart = np.eye(size) - data["beta"] / size
    goals = np.linalg.solve(np.eye(size) + 0.3 * apart.T @ apart, data["intruder"])
    assert result.status == "converged"
    return np.abs(result.x[-1] - goals).max()


@pytest.mark.parametrize("count", mostly_slow([10, 13, 16]))
def test_the_trigger_on_a_long_one_way_ring(count):
    document = {
        "robots": {"count": count, "beta": 1},
        "graph": {"type": "ring", "directed": True},
        "law": {"trigger": True},
        "duration": 300,
    }
    assert worst_error(document) < 1e-5


@pytest.mark.parametrize("rates", mostly_slow([(10, 20, 10), (5, 20, 20, 13), (7, 11, 17, 19, 20)]))
def test_integral_action_at_unequal_rates(rates):
    robots = [
        {"name": f"r{index}", "start": [index, 0], "intruder": [index**2, index + 1], "rate": rate}
        for index, rate in enumerate(rates)
    ]
    assert worst_error({"robots": robots, "law": {"integral": "auto"}, "duration": 300}) < 1e-5


@pytest.mark.parametrize("seed", mostly_slow([1, 2, 3]))
def test_integral_action_under_bursts_of_loss(seed):
    document = {
        "seed": seed,
        "robots": {"count": 12},
        "graph": {"type": "erdos_renyi", "p": 0.6},
        "law": {"integral": "auto"},
        "network": {"loss": 0.3, "burst": 1},
        "tolerance": 1e-4,
        "duration": 400,
    }
    assert worst_error(document) < 1e-3


def test_only_long_bursts_lengthen_lost_after_and_never_one_that_is_given():
    team = {"robots": {"count": 6}, "network": {"loss": 0.3}}
    assert load_scenario(team).lost_after == 5
    assert load_scenario(team, ["network.burst=0.2"]).lost_after == 5
    # On 12 links there are 18,000 such bursts in 10,000 s, and one of them lasts 2 ln 18,000 s.
    assert load_scenario(team, ["network.burst=2"]).lost_after == 20
    assert (
        load_scenario(team, ["network.burst=2", "graph={type: range, radius: 9}"]).lost_after == 22
    )
    assert load_scenario(team, ["network.burst=2", "law.lost_after=3"]).lost_after == 3


def test_too_much_momentum_for_the_network_is_warned_of_and_the_cure_works():
    team = {"robots": {"count": 6}, "network": LATE_AND_SPARSE, "tolerance": 1e-4, "duration": 200}
    with pytest.warns(ScenarioWarning, match=r"law\.momentum of 0\.9 .* lower it to 0\.6"):
        load_scenario(team, ["law.momentum=0.9"])
    assert worst_error({**team, "law": {"momentum": 0.6}}) < 1e-3


def test_automatic_momentum_keeps_to_what_the_network_bears():
    ring = {"robots": {"count": 150}}
    assert load_scenario(ring).momentum == 0.9
    assert load_scenario({**ring, "network": {"delay": 0.25, "loss": 0.45}}).momentum == 0.6


@pytest.mark.filterwarnings("ignore:law.momentum")
def test_only_an_error_that_still_falls_is_answered_with_more_time():
    team = {"robots": {"count": 6}, "network": LATE_AND_SPARSE, "duration": 12}
    falling, growing = (
        simulate({**team, "law": {"momentum": momentum}}).summary for momentum in (0.0, 0.9)
    )
    assert falling["status"] == growing["status"] == "unsettled"
    assert "Raise duration" in falling["notes"][0]
    assert "stopped falling" in growing["notes"][0] and "duration" not in growing["notes"][0]


@pytest.mark.parametrize("seed", mostly_slow(range(40), quick=4))
def test_every_option_at_once(seed):
    outcome = judge(draw(seed))
    assert outcome.kind != "failed", outcome.peaks


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [71, 97, 198, 847], ids=["range-bursts", "bottleneck", "unbalanced", "wound-up"]
)
def test_the_hardest_draws(seed):
    assert judge(draw(seed)).kind in ("settled", "falling")


@pytest.mark.parametrize("seed", mostly_slow([928, 1264], quick=1))
def test_the_most_momentum_is_warned_of_under_unequal_rates_or_a_late_trigger(seed):
    document = draw(seed)
    assert judge(document).kind == "warned"
    document["law"]["momentum"] = 0.8
    assert judge(document).kind in ("settled", "falling")


def test_the_judge_of_the_draws_catches_slow_growth():
    document = draw(198)
    document["law"] = {"tracker": "ratio", "alpha1": 0.017}
    document["problem"], document["events"] = {"gamma2": 2.3}, []
    document.pop("aggregate", None)
    assert judge(document).kind == "failed"


def test_a_large_unbalanced_team_is_warned_of_by_name():
    names = [f"r{number}" for number in range(120)]
    edges = [[one, other, 1] for one, other in zip(names, [*names[1:], "r0"], strict=True)]
    edges[7][2] = 10
    robots = [{"name": name, "start": [0, 0], "intruder": [1, 1]} for name in names]
    with pytest.warns(ScenarioWarning, match="so unbalanced at r7 that"):
        load_scenario({"robots": robots, "graph": {"directed": True, "edges": edges}})
