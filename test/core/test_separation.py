import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from atf_ros.core.separation import least_separation

RANDOM = np.random.RandomState(0)
GRID = np.mgrid[:40, :40].reshape(2, -1).T + RANDOM.uniform(0, 0.01, (1600, 2))
ACROSS_THE_SWEEP = np.outer(np.cumsum(RANDOM.uniform(1, 2, 200)), [-math.sin(1), math.cos(1)])


@pytest.mark.parametrize("count", [2, 6, 32, 33, 100, 500])
def test_random_teams_agree_with_trying_every_pair(count):
    instants = np.random.RandomState(count).uniform(0, 100, (20, count, 2))
    expected = [pdist(points).min() for points in instants]
    assert [least_separation(points) for points in instants] == pytest.approx(expected)
    assert least_separation(instants) == pytest.approx(min(expected))


@pytest.mark.parametrize(
    "points", [GRID, ACROSS_THE_SWEEP, np.ones((50, 2))], ids=["grid", "line", "heap"]
)
def test_regular_formations(points):
    assert least_separation(points) == pytest.approx(pdist(points).min())


def test_there_is_none_for_one_robot_or_a_lost_one():
    assert least_separation(np.zeros((1, 2))) == math.inf
    assert least_separation(np.array([[0.0, 0.0], [math.nan, 1.0]])) == math.inf
