from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas
import pytest

from atf_ros.core.measures import Errors
from atf_ros.results.evaluation import Evaluator
from atf_ros.results.reading import read_run
from atf_ros.results.run_folder import create_run_folder
from atf_ros.results.thinning import RowChooser, traced_robots
from atf_ros.results.trace import RunWriter
from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.run import make_engine
from support.runs import record, trio

DAY = np.arange(0, 86_400, 2.0)
SIX_ROBOTS_WIDE, HUNDRED_ROBOTS_WIDE = 57, 809


def kept(width, times, e_opt=lambda time: 1.0, active=lambda time: 6):
    chooser = RowChooser(width)
    state = SimpleNamespace(time=0.0, active=SimpleNamespace(sum=lambda: active(state.time)))
    chosen = []
    for state.time in times.tolist():
        if chooser.keeps(
            SimpleNamespace(state=state, errors=Errors(e_opt(state.time), 0, 0), parts=1)
        ):
            chosen.append(state.time)
    return chosen


def test_the_first_minutes_of_a_small_team_keep_every_sample():
    times = np.arange(0, 300, 0.2)
    assert kept(SIX_ROBOTS_WIDE, times) == times.tolist()


def test_a_day_takes_few_rows_and_leaves_no_long_gap():
    times = kept(HUNDRED_ROBOTS_WIDE, DAY)
    assert len(times) < 1500
    assert np.diff(times).max() < 0.006 * DAY[-1]


def test_a_team_that_never_calms_down_at_most_doubles_the_rows():
    restless = kept(HUNDRED_ROBOTS_WIDE, DAY, e_opt=lambda time: 10 ** (time % 4))
    assert len(restless) <= 2 * len(kept(HUNDRED_ROBOTS_WIDE, DAY))


def test_a_brief_stop_or_jump_late_in_a_day_is_kept():
    assert {80_000, 80_004} <= set(
        kept(HUNDRED_ROBOTS_WIDE, DAY, active=lambda time: 5 if 80_000 <= time < 80_004 else 6)
    )
    assert 70_002 in kept(HUNDRED_ROBOTS_WIDE, DAY, e_opt=lambda time: 1 + 9 * (time == 70_002))


def test_skipped_samples_still_count_and_the_last_is_always_written():
    scenario = load_scenario(trio())
    engine = make_engine(scenario)
    sample = Evaluator(scenario, engine.costs).observe(engine.state())
    writer = RunWriter(scenario, create_run_folder(scenario, Path("run"), "monitor"))
    samples = [(0, 5, 1), (50_000, 5, 1), (50_001, 0.1, 0), (50_002, 5, 1)]
    for time, separation, delivery in samples:
        state = replace(sample.state, time=time, separation=separation, delivery=delivery)
        writer.write(replace(sample, state=state))
    writer.finish({})
    rows = pandas.read_csv("run/trace.csv")[["time", "separation", "delivery"]]
    assert rows.to_numpy().tolist() == [[0, 5, 1], [50_000, 5, 1], [50_002, 0.1, 0.5]]


@pytest.mark.parametrize("size", [1, 100, 101, 100_000])
def test_at_most_a_hundred_robots_are_traced_from_first_to_last(size):
    traced = traced_robots(size)
    assert (len(traced), traced[0], traced[-1]) == (min(size, 100), 0, size - 1)


def test_a_thinned_trace_holds_the_right_robots_and_the_whole_teams_measures():
    run = read_run(record(trio(robots={"count": 150}, duration=0.2)))
    assert (run.team_size, len(run.names), run.columns["active"][-1]) == (150, 100, 150)
    ends = [run.summary["robots"][name]["position"] for name in run.names]
    assert run.positions[-1] == pytest.approx(np.array(ends))
    numbers = np.array([int(name[1:]) for name in run.names])
    assert set(np.abs(np.diff(numbers[run.links])).ravel()) == {1, 149}  # neighbours on the ring
