import math
from dataclasses import replace

import pytest

from atf_ros.results.reading import read_run
from atf_ros.views.report.wording import headline, number, remarks
from support.runs import kill, record, trio


def words(folder):
    run = read_run(folder)
    return " ".join([headline(run), *remarks(run)])


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"), (47234.0, "47200"), (-0.01234, "−0.0123"), (1e-6, "10⁻⁶"),
        (-8.731e-7, "−8.73 × 10⁻⁷"), (9.9999e-5, "10⁻⁴"), (2.5e300, "2.5 × 10³⁰⁰"),
        (math.inf, "–"), (math.nan, "–"),
    ],
)  # fmt: skip
def test_numbers_are_written_as_in_print(value, text):
    assert number(value) == text


def test_a_converged_run_names_its_tolerance():
    said = words(record(trio(duration=60, tolerance=0.1)))
    assert said.startswith("The team had converged") and "below the tolerance of 0.1." in said


def test_robots_with_a_hold_band_converge_above_the_tolerance():
    said = words(record(trio(duration=60, plant={"hold": 0.2})))
    assert "converged" in said and "hold bands" in said and "tolerance" not in said


def test_a_diverged_run_carries_the_summarys_advice():
    said = words(record("surveillance-unstable"))
    assert "diverged" in said and "error grew from" in said and "law.alpha1" in said


def test_a_killed_run_gets_no_verdict():
    said = words(kill(record(trio()), rows=11))
    assert said.startswith("The trace ends after 0.5 s, with no verdict.") and "killed" in said


def test_stopped_robots_qualify_the_verdict():
    assert "2 of 3 robots were active" in words(record(trio(events=[{"at": 1, "stop": "a"}])))


def test_contact_is_told_first_and_only_if_bodies_touched():
    run = read_run(record(trio()))
    older = replace(run, summary={**run.summary, "min_clearance": None})
    closest = run.summary["min_separation"]
    assert headline(replace(older, contact_distance=1.01 * closest)).startswith("There was contact")
    assert "contact" not in headline(replace(older, contact_distance=0.99 * closest))
