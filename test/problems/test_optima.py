"""Each shipped problem ends where a closed form, or scipy on a cost written out here, says."""

import numpy as np
import pytest
from scipy.optimize import minimize

from atf_ros import InputError, simulate
from support import oracle
from support.cases import six_robots


def test_quadratic_ends_at_its_closed_form():
    centres = np.array([[2, 2], [8, 1], [9, 7], [1, 6]])
    weights = np.array([[2], [1], [0.5], [1]])
    give = 1.5 / weights
    optimum = centres - give * (centres.mean(0) - [10, 8]) / (1 + give.mean())

    def cost(flat):
        x = flat.reshape(4, 2)
        return (weights * (x - centres) ** 2).sum() + 4 * 1.5 * ((x.mean(0) - [10, 8]) ** 2).sum()

    result = simulate("quadratic", overrides={"problem.gamma2": 1.5})
    assert result.status == "converged"
    assert result.x[-1] == pytest.approx(optimum, abs=1e-5)
    assert minimize(cost, np.zeros(8)).x == pytest.approx(optimum.ravel(), abs=1e-4)
    assert result.cost[-1] == pytest.approx(cost(optimum.ravel()))


def test_encirclement_ends_in_a_regular_hexagon_that_scipy_cannot_improve():
    def cost(flat):
        offsets = flat.reshape(6, 2) @ [1, 1j] - (10 + 10j)
        moments = [np.exp(1j * k * np.angle(offsets)).mean() / k for k in (1, 2, 3)]
        return ((abs(offsets) - 4) ** 2).sum() + 6 * 16 * (np.abs(moments) ** 2).sum()

    result = simulate("encirclement")
    assert result.status == "converged"
    assert result.cost[0] == pytest.approx(cost(result.x[0].ravel()))
    end = result.x[-1].ravel()
    assert minimize(cost, end).x == pytest.approx(end, abs=1e-4)
    offsets = (result.x[-1] - 10) @ [1, 1j]
    assert abs(offsets) == pytest.approx(4, abs=1e-5)
    assert np.diff(np.sort(np.angle(offsets))) == pytest.approx(np.pi / 3, abs=1e-4)


def test_drawn_robots_surround_the_one_target():
    keys = {"robots": {"count": 5, "area": 5}, "problem.harmonics": 1, "tolerance": 1e-4}
    result = simulate("encirclement", overrides=keys)
    assert np.linalg.norm(result.x[-1] - 10, axis=1) == pytest.approx(4, abs=1e-3)
    assert result.x[-1].mean(0) == pytest.approx([10, 10], abs=1e-2)


@pytest.mark.parametrize(
    ("key", "value"),
    [("radius", 0), ("radius", "wide"), ("harmonics", 1.5), ("harmonics", 0), ("target", [1])],
)
def test_a_bad_parameter_is_named(key, value):
    with pytest.raises(InputError, match=key):
        simulate("encirclement", overrides={f"problem.{key}": value})


@pytest.mark.parametrize("continuous", [False, True], ids=["stepped", "continuous"])
def test_the_team_follows_an_intruder_along_its_waypoints(continuous):
    def where(place):
        document = six_robots(law={}, tolerance=1e-4, plant={"model": "integrator"})
        document["problem"].pop("terrain")
        document["robots"][0]["intruder"] = place
        return document

    moving = where([70, 70])
    moving["robots"][0]["waypoints"] = [[20, 70, 70], [50, 40, 70]]
    result = simulate(moving, continuous=continuous)
    assert result.status == "converged" and result.time[-1] > 50
    for time, slack in ((19, 1e-3), (35, 1.0)):
        sample = np.searchsorted(result.time, time)
        place = [np.interp(result.time[sample], [20, 50], [70, 40]), 70]
        assert result.x[sample, 0] == pytest.approx(oracle.optimum(where(place))["r1"], abs=slack)
    assert oracle.distance(result.summary, oracle.optimum(where([40, 70]))) < 1e-3
