import numpy as np

from atf_ros.problems.terrain import Hills
from atf_ros.scenario.generation import generate_crevasses


def test_leaving_out_far_crevasses_changes_nothing():
    pits = generate_crevasses({"count": 200, "area": 100}, seed=1)
    points = np.random.RandomState(0).uniform(-10, 110, (700, 2))
    bells = [p["depth"] * np.exp(-((points - p["center"]) ** 2).sum(1) / p["spread"]) for p in pits]
    slopes = [
        2 * bell[:, None] * (points - pit["center"]) / pit["spread"]
        for bell, pit in zip(bells, pits, strict=True)
    ]
    hills = Hills(crevasses=pits)
    np.testing.assert_allclose(hills.altitude(points), -sum(bells), atol=1e-13)
    np.testing.assert_allclose(hills.slope(points), sum(slopes), atol=1e-13)
