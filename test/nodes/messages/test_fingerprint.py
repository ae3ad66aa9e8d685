"""The fingerprint covers the contents of the files that a scenario names, and all of its data."""

import json
import shutil
from functools import partial
from pathlib import Path

import pytest

from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.scenario.loading import load_scenario
from support.cases import ROOT, SIX_ROBOTS
from support.runs import OWN_CLASSES, record, trio

CONFIGURABLE = """
from atf_ros import Problem

class Mine(Problem):
    robot_data = dict.fromkeys({keys})

    def __init__(self, **parameters):
        pass

    def gradients(self, x, sigma, robot):
        return x - 2.0, 0.2 * sigma
"""


def fingerprint(source):
    return team_fingerprint(load_scenario(source))


def test_a_team_without_newer_features_still_talks_to_the_first_release():
    assert (fingerprint(SIX_ROBOTS), fingerprint("lab")) == (54003196816372, 280898252002886)


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("own.py", OWN_CLASSES, lambda file: {"type": f"{file}:Measured"}),
        (
            "ground.csv",
            "0.5,1.5,0.7\n0.2,2.0,1.1\n0.3,0.1,0.9\n",
            lambda file: {"terrain": {"grid": {"file": file, "cell": 3}}},
        ),
    ],
    ids=["class", "grid"],
)
def test_a_stale_copy_differs_and_other_line_ends_do_not(name, text, problem):
    found = []
    for folder, contents in enumerate(
        (text, text.replace("\n", "\r\n"), text.replace("2.0", "2.1"))
    ):
        file = Path(str(folder), name)
        file.parent.mkdir()
        file.write_bytes(contents.encode())
        robots = [{"name": robot["name"], "start": robot["start"]} for robot in trio()["robots"]]
        keys = {"robots": robots} if name == "own.py" else {}
        found.append(fingerprint(trio(problem=problem(str(file)), **keys)))
    assert found[0] == found[1] != found[2]


def test_a_map_counts_by_its_cells():
    from PIL import Image

    shutil.copytree(ROOT / "config", "copy")
    before = fingerprint("offices")
    assert fingerprint("copy/offices.yaml") == before
    picture = Image.open("copy/maps/offices.png").convert("L")
    picture.putpixel((0, 0), 0 if picture.getpixel((0, 0)) else 254)
    picture.save("copy/maps/offices.png")
    assert fingerprint("copy/offices.yaml") != before


def with_own_class(parameters, data, folder="here"):
    """Write a scenario and its class into a folder, and return the scenario's path."""
    robots = [{"name": name, "start": [x, 0], "data": data} for x, name in enumerate("ab")]
    document = trio(problem={"type": "mine.py:Mine", **parameters}, robots=robots)
    return write_team(folder, document, "mine.py", CONFIGURABLE.format(keys=list(data)))


def with_grid(folder="here", name="ground.csv", cell=3):
    document = trio(problem={"terrain": {"grid": {"file": name, "cell": cell}}})
    return write_team(folder, document, name, "0.5,1.5,0.7\n0.2,2.0,1.1\n0.3,0.1,0.9\n")


def write_team(folder, document, name, text):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, name).write_text(text)
    Path(folder, "team.yaml").write_text(json.dumps(document))
    return Path(folder, "team.yaml")


def test_teams_whose_data_holds_no_path_still_talk_to_the_last_release():
    own = with_own_class({"table": "a.csv", "gains": {"k": [1, 2.5]}}, {"topic": "co2"})
    found = [fingerprint(team) for team in (own, with_grid("grid"), "surveillance", "offices")]
    assert found == [178727464709042, 30177577335046, 261465298642958, 161926684580600]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"file": "a.csv"}, {"file": "b.csv"}),
        ({"topic": "/left/co2"}, {"topic": "/right/co2"}),
        ({"topic": ["left/co2"]}, {"topic": ["right/co2"]}),
        ({"topic": {"file": 1}}, {"topic": {"file": 2}}),
        ({"topic": {"type": "a/b.py:C"}}, {"topic": {"type": "d/b.py:C"}}),
        ({"topic": "co2/"}, {"topic": "co2"}),
    ],
)
def test_a_users_parameters_and_robot_data_count_in_full(first, second):
    assert fingerprint(with_own_class(first, {})) != fingerprint(with_own_class(second, {}))
    assert fingerprint(with_own_class({}, first)) != fingerprint(with_own_class({}, second))


def test_a_users_terrain_is_not_taken_for_the_shipped_grid():
    first, second = ({"terrain": {"grid": {"file": name}}} for name in ("a.csv", "b.csv"))
    assert fingerprint(with_own_class(first, {})) != fingerprint(with_own_class(second, {}))


def test_a_grid_counts_by_its_keys_and_not_by_its_name():
    teams = ({"name": "other.csv"}, {}, {"cell": 4})
    renamed, original, coarser = (fingerprint(with_grid(**keys)) for keys in teams)
    assert renamed == original != coarser


@pytest.mark.parametrize(
    "write",
    [with_grid, partial(with_own_class, {"file": "data/a.csv"}, {"topic": "/left/co2"})],
    ids=["grid", "class"],
)
def test_another_folder_and_a_run_folders_copy_give_the_same(write):
    original = write("here")
    copies = write("there"), record(original) / "scenario.yaml"
    assert [fingerprint(copy) for copy in copies] == [fingerprint(original)] * 2
