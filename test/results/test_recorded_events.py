import numpy as np

from atf_ros.results.reading import read_run
from atf_ros.results.recorded_events import intruders_moving, links_in_use, recorded_events
from atf_ros.results.states import Severity
from support.runs import faulted_lab, kill, record, trio

OK, WARN, ERROR = Severity.OK, Severity.WARN, Severity.ERROR
EVENTS = [
    {"at": 1.5, "restore": ["b", "a"]},
    {"at": 0.5, "cut": ["a", "b"]},
    {"at": 1, "stop": "c"},
]


def test_events_are_told_in_order_and_only_as_far_as_the_run_got():
    folder = record(trio(events=EVENTS))
    told = [(0.5, "a–b cut", WARN, ""), (1, "c stops", WARN, ""), (1.5, "b–a restored", OK, "")]
    assert recorded_events(read_run(folder)) == told
    assert recorded_events(read_run(kill(folder, rows=15))) == told[:1]


def test_a_real_team_has_only_the_events_that_were_seen():
    assert recorded_events(read_run(record(trio(events=EVENTS), command="monitor"))) == [
        (1, "c stops", WARN, "")
    ]


def test_a_robot_with_a_planned_stop_keeps_its_later_fault_in_new_and_old_folders():
    planned = {"at": 1, "stop": "tb1"}, {"at": 2, "start": "tb1"}
    folder = record("lab", "run", [*faulted_lab(*planned), "duration=6"])
    run = read_run(folder)
    stop, start, accident, fault = recorded_events(run)
    assert [stop[:2], start[:2]] == [(1, "tb1 stops"), (2, "tb1 starts")]
    assert accident[:3] == (3, "tb1: frozen", WARN)
    assert fault[1:3] == ("tb1 stopped by a fault", ERROR) and "frozen" in fault.reason
    assert fault.time == run.summary["fault_times"]["tb1"]
    (folder / "incidents.jsonl").unlink()
    last = recorded_events(read_run(folder))[-1]
    assert last[1:] == fault[1:] and fault.time <= last.time < fault.time + 0.7


def test_links_that_are_cut_or_lead_to_a_stopped_robot_are_out_of_use():
    run = read_run(record(trio(events=EVENTS)))

    def pairs(time):
        links = links_in_use(run, time, run.active[np.searchsorted(run.time, time)])
        return {"".join(sorted(run.names[end] for end in link)) for link in links}

    assert [pairs(time) for time in (0, 0.7, 1.2, 2)] == [
        {"ab", "ac", "bc"}, {"ac", "bc"}, set(), {"ab"},
    ]  # fmt: skip


def test_intruders_are_moving_between_their_waypoints():
    scenario = trio()
    scenario["robots"][0]["waypoints"] = [[0.5, 1, 3], [1, 2, 2]]
    run = read_run(record(scenario))
    moving = intruders_moving(run)
    assert (run.time[:-1][moving][0], run.time[1:][moving][-1]) == (0.5, 1)
