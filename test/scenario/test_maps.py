"""Nav2 maps are read cell for cell as map_server reads them, or refused by name."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from atf_ros import simulate
from atf_ros.cli.main import main
from atf_ros.exceptions import InputError
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.maps import read_map
from support.rooms import Plan, team_in

GREYS = np.array([[0, 89, 90, 128], [204, 205, 206, 255]], dtype=np.uint8)
KEYS = {
    "resolution": 0.5,
    "origin": "[0, 0, 0]",
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(picture=None, image="m.png", **keys):
    (picture or Image.fromarray(GREYS)).save(image)
    lines = {"image": image, **KEYS, **keys}
    Path("m.yaml").write_text("".join(f"{k}: {v}\n" for k, v in lines.items() if v is not None))
    return Path("m.yaml")


@pytest.mark.parametrize(
    ("keys", "top", "bottom"),
    [
        ({}, [100, 100, -1, -1], [-1, -1, 0, 0]),
        ({"free_thresh": 0.25}, [100, 100, -1, -1], [0, 0, 0, 0]),
        ({"negate": 1}, [0, -1, -1, -1], [100, 100, 100, 100]),
        ({"negate": "true", "mode": "Trinary"}, [0, -1, -1, -1], [100, 100, 100, 100]),
        ({"mode": "scale"}, [100, 100, 99, 67], [1, 0, 0, 0]),
        ({"mode": "raw"}, [0, 89, 90, -1], [-1, -1, -1, -1]),
    ],
)
def test_each_mode_gives_nav2s_cells_with_the_top_row_at_the_largest_y(keys, top, bottom):
    assert read_map(write(**keys))[0].cells.tolist() == [bottom, top]


@pytest.mark.parametrize("image", ["m.pgm", "m.bmp", "colour.png", "deep.png", "palette.png"])
def test_every_kind_of_image_gives_the_same_cells(image):
    picture = Image.fromarray(GREYS)
    picture = {
        "colour.png": picture.convert("RGB"),
        "deep.png": Image.fromarray(GREYS.astype(np.uint16) * 257),
        "palette.png": picture.convert("P"),
    }.get(image, picture)
    cells = read_map(write(picture, image))[0].cells
    assert cells.tolist() == [[-1, -1, 0, 0], [100, 100, -1, -1]]


def test_any_transparency_is_unknown():
    pixels = np.full((1, 3, 4), 255, dtype=np.uint8)
    pixels[0, :, 3] = 255, 254, 0
    assert read_map(write(Image.fromarray(pixels)))[0].cells.tolist() == [[0, -1, -1]]


def test_unexplored_grey_that_is_read_as_free_is_pointed_out():
    assert "0.196" in read_map(write(free_thresh=0.25))[1][0]
    assert read_map(write())[1] == []


def test_distances_follow_the_origin_and_its_yaw():
    free = Image.fromarray(np.full((4, 8), 254, dtype=np.uint8))
    floor = read_map(write(free, origin=f"[10, 20, {math.pi / 2}]"))[0]
    # 4 m along y, and 2 m toward -x.
    found = floor.distance(np.array([9.7 + 22j, 9 + 23.9j, 10.5 + 22j]))
    assert found == pytest.approx([0.3, 0.1, -0.5], abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"resolution": None}, "lacks resolution"),
        ({"resolution": 0}, "resolution must be"),
        ({"resolution": "fine"}, "resolution must be"),
        ({"origin": "[0, 0]"}, r"origin must be .*, not \['0', '0'\]"),
        ({"origin": "[-10, -10, -nan]"}, "the origin's yaw is '-nan'; write 0"),
        ({"origin": "[.nan, 0, 0]"}, "origin must be"),
        ({"negate": "perhaps"}, "negate must be"),
        ({"mode": "ternary"}, "unknown mode"),
        ({"negate": 1, "free_thresh": 0, "mode": "raw", "resolution": "[1]"}, "resolution must"),
    ],
)
def test_a_wrong_key_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        read_map(write(**keys))


@pytest.mark.parametrize("folder", ["/home/someone/maps/", "C:\\maps\\", "~/no such folder/"])
def test_an_image_path_from_another_computer_leads_to_the_image_beside_the_file(folder):
    expected, path = read_map(write())[0], Path("m.yaml")
    path.write_text(path.read_text().replace("m.png", f"{folder}m.png"))
    floor, (note,) = read_map(path)
    assert np.array_equal(floor.cells, expected.cells) and "write image: m.png" in note
    Path("m.png").unlink()
    with pytest.raises(InputError, match="image is missing"):
        read_map(path)


def test_a_missing_damaged_or_oversized_image_is_named():
    path = write(image="m.pgm")
    Path("m.pgm").write_bytes(b"P5\n20000 20000\n255\n")
    with pytest.raises(InputError, match=r"m\.pgm: is over the limit"):
        read_map(path)
    Path("m.pgm").write_bytes(b"P5\n200 200\n255\nabc")
    with pytest.raises(InputError, match=r"m\.pgm: is not a readable image"):
        read_map(path)
    Path("m.pgm").unlink()
    with pytest.raises(InputError, match=r"image is missing.*m\.pgm"):
        read_map(path)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ([0.25, 1.75], "inside a wall"),
        ([0.75, 1.75], "in the map's unknown space"),
        ([1.05, 1.75], "against a wall"),
        ([-3, 1], "off the map"),
    ],
)
def test_a_start_anywhere_but_in_free_space_is_refused(start, words):
    greys = np.full((6, 6), 254, dtype=np.uint8)
    greys[:, 0], greys[:, 1] = 0, 205
    robot = {"name": "tb1", "start": start, "intruder": [2, 2]}
    keys = {"map": {"file": str(write(Image.fromarray(greys)))}, "plant": {"model": "burger"}}
    with pytest.raises(InputError, match=f"tb1 starts {words}"):
        load_scenario({**keys, "robots": [robot]})


def test_drawn_robots_start_in_free_space(tmp_path):
    plan = Plan((4.0, 4.0), [(0.0, 0.0, 3.0, 3.0)])
    keys = {"map": {"file": plan.write(tmp_path)}, "plant": {"model": "burger"}}
    assert plan.distance(load_scenario({**keys, "robots": {"count": 8}}).start).min() > 0.124


@pytest.mark.parametrize(
    ("obstacle", "words"),
    [
        ({"radius": 0.2}, "center: is missing"),
        ({"radius": 0.2, "waypoints": [[0, 5, 5]]}, "known: false"),
        ({"radius": 0.2, "known": False, "waypoints": [[1, 5, 5], [1, 6, 6]]}, "times that rise"),
        ({"radius": 0.2, "known": False, "center": [0, 0.1]}, "starts on the obstacle"),
    ],
)
def test_an_obstacle_that_makes_no_sense_is_refused(obstacle, words):
    robots = [{"name": "a", "start": [0, 0], "intruder": [2, 2]}]
    with pytest.raises(InputError, match=words):
        load_scenario({"plant": {"model": "burger"}, "robots": robots, "obstacles": [obstacle]})


def test_a_run_folder_keeps_the_map_and_runs_again_without_the_original(tmp_path):
    plan = Plan((3.0, 2.0), [(1.4, 0.0, 1.5, 1.2)])
    document = team_in(plan, tmp_path, "burger", [[0.8, 0.5, 1.5]], [[2.2, 0.5]], duration=4)
    first = simulate(document, out="run").summary
    for name in ("plan.yaml", "plan.pgm"):
        Path(name).unlink()
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert simulate("run/scenario.yaml").summary["robots"] == first["robots"]
    assert main(["report", "run"]) == 0
