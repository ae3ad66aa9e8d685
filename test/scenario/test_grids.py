"""Elevation grids, as spreadsheets and image editors save them."""

import numpy as np
import pytest
from PIL import Image

from atf_ros import InputError, simulate
from atf_ros.core.differences import derivative
from atf_ros.scenario.loading import load_scenario
from support.writing import changed, save

HEIGHTS = [[1.5, 2.0, 3.25], [0.5, -1.0, 4.0]]
TABLES = {
    "plain": "1.5,2,3.25\n0.5,-1,4\n",
    "semicolons and decimal commas": "1,5;2;3,25\r\n0,5;-1;4\r\n",
    "quoted decimal commas": '"1,5",2,"3,25"\n"0,5",-1,4\n',
    "title and empty rows": "Höhen 2026;;\n;;\n1,5;2;3,25\n\n0,5;-1;4\n;;\n".encode("cp1252"),
    "header": "a,b,c\n1.5,2,3.25\n0.5,-1,4",
    "UTF-16 with tabs": "1.5\t2\t3.25\n0.5\t-1\t4\n".encode("utf-16"),
    "numpy": "# heights\n1.5e+00 2.0e+00 3.25e+00\n5.0e-01 -1.0e+00 4.0e+00\n",
}


def scenario_with(file, **keys):
    grid = {"file": file, "cell": 2, "origin": [10, 20], **keys}
    text = changed("  gamma2: 0.3", f"  terrain: {{grid: {grid}}}", "burger", "unicycle")
    return save(text, "mes données/team.yaml")


def terrain(file, **keys):
    return load_scenario(scenario_with(file, **keys)).costs.problem.terrain


def at_nodes(ground):
    points = [(x, y) for y in (22.0, 20.0) for x in (10.0, 12.0, 14.0)]
    return ground.altitude(np.array(points)).reshape(2, 3)


@pytest.mark.parametrize("content", TABLES.values(), ids=TABLES)
def test_a_table_beside_the_scenario_gives_its_heights_with_north_at_the_top(content):
    save(content, "mes données/relevé 1.csv")
    assert at_nodes(terrain("relevé 1.csv")) == pytest.approx(np.array(HEIGHTS))


@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
def test_a_grey_image_runs_from_zero_to_its_scale(kind):
    shares = np.array([[0, 0.2, 1], [0.4, 0.6, 0.8]])
    folder = scenario_with("").parent
    Image.fromarray((shares * np.iinfo(kind).max).round().astype(kind)).save(folder / "map.png")
    assert at_nodes(terrain("map.png", scale=5)) == pytest.approx(5 * shares)


def test_the_slope_is_the_altitudes_gradient_inside_and_beyond_the_grid():
    save(TABLES["plain"], "mes données/map.csv")
    ground, points = terrain("map.csv"), np.random.RandomState(0).uniform(5, 25, (200, 2))
    assert ground.slope(points) == pytest.approx(derivative(ground.altitude, points), abs=1e-6)


def test_a_robot_climbs_a_ramp_as_far_as_its_cost_allows():
    ramp = "\n".join(",".join(str(0.5 * x) for x in range(20)) for _ in range(20))
    save(ramp, "mes données/ramp.csv")
    robot = {"name": "a", "start": [5, 5], "intruder": [8, 9]}
    alone = {"robots": [robot], "graph": {}, "events": [], "duration": 60, "tolerance": 1e-6}
    result = simulate(scenario_with("ramp.csv", cell=1, origin=[0, 0]), overrides=alone)
    assert result.x[-1, 0] == pytest.approx([8.25, 9], abs=1e-5)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("1,2,3\n4,5\n7,8,9", "map.csv:2: has 2 values"),
        ("1,2,3\n4,n/a,6", "map.csv:2: column 2 holds 'n/a'"),
        ("#DIV/0!,2,3\n4,5,6\n7,8,9", "map.csv:1: column 1 holds '#DIV/0!'"),
        ("1;2;3\n#NV;5;6\n7;8;9", "map.csv:2: column 1 holds '#NV'"),
        ("1,2,3\n4,-9999,6", "which is not a height"),
        ("x,y,z\n0,0,1\n0,1,2", "lists points"),
        ("1.234;980\n1.100;990", "could be 1234 or a decimal"),
        ("1,2,3", "at least 2 by 2"),
        ("", "no rows of numbers"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(content, words):
    save(content, "mes données/map.csv")
    with pytest.raises(InputError) as raised:
        terrain("map.csv")
    assert words in str(raised.value) and "team.yaml:14" in str(raised.value)
