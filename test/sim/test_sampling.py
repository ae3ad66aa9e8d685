"""The whole state comes out, evenly spaced on request, and a verdict's time is exact."""

from pathlib import Path

import numpy as np
import pytest

from atf_ros import InputError, Law, simulate
from atf_ros.cli.main import main
from atf_ros.results.reading import read_run
from support.cases import mostly_slow, six_robots
from support.oracle import optimum
from support.runs import trio


@pytest.mark.parametrize("continuous", [False, True])
def test_every_gives_the_whole_state(continuous):
    document = six_robots(duration=6, tolerance=0)
    result = simulate(document, every=0.05, continuous=continuous, out="run")
    assert result.time == pytest.approx(0.05 * np.arange(121)) and result.heading.shape == (121, 6)
    phi = np.array([robot["beta"] for robot in document["robots"]])[:, None] * result.x
    np.testing.assert_allclose(result.estimates, phi + result.w, atol=1e-9)
    np.testing.assert_allclose(result.sigma, phi.mean(axis=1), atol=1e-9)
    assert np.abs(result.z.sum(axis=1)).max() < 1e-8 < np.abs(result.z).max()
    run = read_run(Path("run"))
    for field, values in (("s1", result.estimates), ("w1", result.w), ("z1", result.z)):
        np.testing.assert_allclose(run.of_robots(field), values[..., 1], rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(run.columns["distance"], result.distance, rtol=1e-9)


def test_the_distance_is_scipys_at_every_sample():
    document = trio(duration=8)
    result, best = simulate(document), np.array(list(optimum(document).values()))
    assert result.distance == pytest.approx(
        np.linalg.norm(result.x - best, axis=2).max(1), rel=0.02
    )


def test_rows_are_the_nearest_ticks_and_the_end():
    assert simulate(trio(duration=1), every=0.12).time == pytest.approx(
        [0, 0.1, 0.25, 0.35, 0.5, 0.6, 0.7, 0.85, 0.95, 1]
    )


def test_a_key_that_is_recorded_late_gets_its_columns_in_the_trace():
    class Late(Law):
        def step(self, agent, dt):
            if agent.time >= 1:
                agent.record('a, "b"', [agent.time, 2])

    result = simulate(trio(law={}, tolerance=0), law=Late(), every=0.5, out="run")
    column = read_run(Path("run")).columns['b/signal/a, "b"[0]']
    np.testing.assert_equal(column, [np.nan, np.nan, 1, 1.5, 2])
    np.testing.assert_equal(column, result.signals['a, "b"'][:, 1, 0])


@pytest.mark.parametrize(
    ("every", "words"),
    [(0, "above 0"), (np.nan, "above 0"), ("1", "above 0"), (0.01, "a tick"), (1e-7, "too many")],
)
def test_a_spacing_that_cannot_be_had_is_refused(every, words):
    with pytest.raises(InputError, match=words):
        simulate(trio(), every=every)


def test_a_request_too_large_is_refused_before_anything_is_written():
    assert main(["sim", "quadratic", "--every", "0.05", "--set", "duration=1e6"]) == 2
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "case",
    mostly_slow(
        [
            ("surveillance", {}),
            ("surveillance", {"law": {"type": "heavy_ball", "parameters": {"inertia": 0.5}}}),
            ("quadratic", {"plant.model": "burger", "tolerance": 1e-3}),
            ("quadratic", {"problem.gamma1": 0.1, "duration": 400}),
            ("encirclement", {}),
            ("lab", {}),
            ("surveillance", {"law.alpha1": 1.2}),
            *(
                ("surveillance", {"seed": s, "network.loss": 0.4, "tolerance": 10.0**-s})
                for s in range(6)
            ),
            *(
                ("surveillance", {"graph": {"type": t}, "law": {}})
                for t in ("ring", "path", "complete")
            ),
        ],
        quick=2,
    ),
)
def test_the_time_to_converge_is_what_a_look_at_every_tick_gives(case):
    source, keys = case
    thinned, whole = (simulate(source, overrides=keys, every=each) for each in (None, 0.05))
    assert thinned.status == "converged" and thinned.time[-1] == whole.time[-1]
    assert len(thinned.time) < 0.6 * len(whole.time)
