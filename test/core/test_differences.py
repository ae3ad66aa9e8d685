import numpy as np
import pytest

from atf_ros.core.differences import derivative


def test_each_row_gets_its_own_jacobian():
    points = np.array([[1.0, 2.0], [-3.0, 0.5]])

    def function(x):
        return np.stack((x[:, 0] * x[:, 1], np.sin(x[:, 0]), x[:, 1] ** 3), axis=1)

    expected = [[[b, a], [np.cos(a), 0], [0, 3 * b * b]] for a, b in points]
    assert derivative(function, points) == pytest.approx(np.array(expected), abs=1e-8)


def test_a_point_of_whole_numbers_still_moves():
    assert derivative(lambda x: x @ x, np.array([1, 2])) == pytest.approx([2, 4])


def test_a_feature_a_few_metres_wide_is_seen_in_utm_coordinates():
    centre = np.array([5e5, 5e6])
    slope = derivative(lambda x: np.exp(-((x - centre) ** 2).sum() / 25), centre + 3.0)
    assert slope == pytest.approx(np.full(2, -6 / 25 * np.exp(-18 / 25)), rel=1e-3)
