import pytest

from atf_ros.results.reading import read_run
from atf_ros.views.report.comparison import differences, labels
from support.runs import record, trio


def pair(second, command="sim"):
    folders = record(trio(duration=0.1), "one"), record(second, "two", ["duration=0.1"], command)
    return [read_run(folder) for folder in folders]


@pytest.mark.parametrize(
    ("second", "command", "expected"),
    [
        (trio(name="other", seed=1), "sim", ["trio", "other"]),
        (trio(), "up", ["atf sim", "atf up"]),
        (trio(network={"loss": 0.3}), "sim", ["loss = 0", "loss = 0.3"]),
        (trio(), "sim", ["one", "two"]),
        (trio(events=[{"at": 0.05, "stop": "a"}]), "sim", ["stop = –", "stop = a"]),
    ],
)
def test_runs_are_labelled_by_what_sets_them_apart(second, command, expected):
    assert labels(pair(second, command)) == expected


def test_folders_of_the_same_name_still_get_distinct_labels():
    runs = [read_run(record(trio(duration=0.1), folder)) for folder in ("a/run", "b/run")]
    assert labels(runs) == ["1: a/run", "2: b/run"]


def test_differences_reach_inside_lists_and_leave_out_what_is_shared():
    second = trio(problem={"terrain": {"amplitude": 2, "frequency": 1, "crevasses": []}})
    second["robots"][2]["start"] = [2, 5]
    rows = differences(pair(second))
    assert set(rows) == {
        "robots.c.start",
        *(f"problem.terrain.{key}" for key in second["problem"]["terrain"]),
    }
    assert rows["problem.terrain.amplitude"] == ["–", "2"]


def test_events_and_robots_are_compared_one_by_one():
    first = trio(duration=0.1, events=[{"at": 1, "stop": "a"}, {"at": 2, "start": "a"}])
    second = trio(duration=0.1, events=[{"at": 1, "stop": "b"}, {"at": 2, "start": "a"}])
    second["robots"].insert(0, {"name": "d", "start": [9, 9], "intruder": [8, 8]})
    rows = differences([read_run(record(*each)) for each in ((first, "one"), (second, "two"))])
    assert rows.pop("events.at 1 s.stop") == ["a", "b"]
    assert rows["robots.d.intruder"] == ["–", "[8, 8]"]
    assert not [key for key in rows if key.startswith(("events", "robots.a", "robots.b"))]


def test_long_titles_keep_the_words_in_which_they_differ():
    title = "A study of three robots on flat ground with {} in the second week of the trials"
    runs = [read_run(record(trio(name=title.format(k), duration=0.1), k)) for k in ("loss", "lag")]
    assert labels(runs) == ["…with loss in…", "…with lag in…"]
