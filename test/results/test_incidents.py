"""Contact and faults are recorded when they happen, and are never good news."""

import numpy as np
import pytest

from atf_ros import simulate
from atf_ros.results.contact import touching
from atf_ros.results.reading import read_run
from atf_ros.results.recorded_events import recorded_events
from atf_ros.results.states import Severity
from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.run import make_engine
from support.runs import faulted_lab, kill, record, trio, walked_into


def test_contact_is_the_first_note_and_makes_a_converged_run_an_error():
    folder = record(walked_into())
    run = read_run(folder)
    assert run.status == "converged" and run.summary["min_clearance"] < -0.25
    assert run.condition == ("converged", Severity.ERROR, "there was contact")
    assert run.contact.time == pytest.approx((1.2 - 0.2 - 0.124) / (1.85 / 4), abs=0.06)
    assert run.contact[1:] == ("a", "a moving obstacle", -run.summary["min_clearance"])
    assert run.contact._asdict() == run.summary["contact"]
    assert run.summary["notes"][0] == run.contact.sentence
    assert run.contact.sentence.startswith("There was contact at 1.9 s: a touched a moving")
    touches = [event for event in recorded_events(run) if "touches" in event.text]
    assert touches == [(run.contact.time, "a touches a moving obstacle", Severity.ERROR, "")]

    incidents = (folder / "incidents.jsonl").rename("aside")
    assert read_run(folder).contact.sentence.startswith("There was contact. The deepest overlap")
    incidents.rename(folder / "incidents.jsonl")
    assert read_run(kill(folder, rows=60)).contact[:3] == run.contact[:3]


def test_a_run_without_contact_has_no_word_of_it():
    run = read_run(record(trio(duration=60, tolerance=0.1)))
    assert run.contact is None and "contact" not in run.summary
    assert run.condition == ("converged", Severity.OK, "")


@pytest.mark.parametrize(
    ("place", "other"),
    [([0.9, 0], "b"), ([-1.9, 0], "the arena's edge"), ([0, 0.8], "an obstacle")],
)
def test_what_was_touched_is_named(place, other):
    robots = [{"name": name, "start": [x, 0], "intruder": [0, 0]} for x, name in enumerate("ab")]
    room = {"arena": {"x": [-2, 2], "y": [-2, 2]}, "obstacles": [{"center": [0, 1], "radius": 0.2}]}
    scenario = load_scenario(trio(robots=robots, plant={"model": "burger"}, **room))
    assert touching(scenario, np.array([place, [1.0, 0.0]]), 0.0, 10) == [("a", other)]


def test_robots_that_cross_without_a_filter_are_said_to_touch():
    robots = [
        {"name": "a", "start": [0, 0], "intruder": [2, 0]},
        {"name": "b", "start": [2, 0], "intruder": [0, 0]},
    ]
    plant = {
        "model": "holonomic",
        "radius": 0.2,
        "top_speed": 1,
        "acceleration": 2,
        "safety": False,
    }
    summary = simulate(trio(robots=robots, plant=plant, duration=5)).summary
    assert (summary["contact"]["robot"], summary["contact"]["other"]) == ("a", "b")


def test_a_fault_is_dated_to_its_tick_and_is_kept_once_it_is_cleared():
    overrides = [*faulted_lab({"at": 5, "repair": "tb1"}, {"at": 6, "go": "tb1"}), "duration=7"]
    engine = make_engine(load_scenario("lab", overrides))
    engine.advance_to(5.0, lambda: bool(engine.faults()))
    run = read_run(record("lab", "run", overrides))
    assert "faults" not in run.summary and 3 < engine.state().time < 5
    assert [each[:3] for each in run.incidents] == [
        (pytest.approx(engine.state().time), "fault", "tb1"),
        (pytest.approx(6, abs=0.06), "cleared", "tb1"),
    ]
