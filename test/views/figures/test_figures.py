import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.patches import Circle, Rectangle
from PIL import Image

from atf_ros.results.reading import read_run
from atf_ros.views.figures import curves, maps, style
from atf_ros.views.figures.animation import animate, frame_times
from atf_ros.views.figures.catalogue import plates
from atf_ros.views.figures.ground import MapFrame, frames_of
from atf_ros.views.figures.team import TeamDrawing
from support.cases import six_robots
from support.own_plants import drones, unicycles
from support.runs import kill, own_plants, record, trio

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture(autouse=True)
def in_the_house_style():
    with style.house_style():
        yield


def recorded(*arguments):
    return read_run(record(*arguments))


def texts(axes):
    return [text.get_text() for text in axes.texts if text.get_visible()]


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def links(axes):
    """The segments of the links that are drawn."""
    (collection,) = (each for each in axes.collections if each.get_zorder() == 2)
    return np.reshape(collection.get_segments(), (-1, 2, 2))


def bodies(axes):
    """The centre and radius of each robot drawn."""
    (collection,) = (each for each in axes.collections if each.get_zorder() == 5)
    boxes = [path.get_extents() for path in collection.get_paths()]
    return np.array([[*box.get_points().mean(axis=0), box.width / 2] for box in boxes])


def test_errors_are_the_traces_on_log_axes_with_events_marked():
    run = recorded(trio(events=[{"at": 1, "stop": "c"}]))
    figure = curves.errors_figure({"run": run})
    for axes, column in zip(figure.axes, ("e_opt", "e_wz"), strict=True):
        assert axes.get_yscale() == "log"
        assert axes.lines[0].get_ydata().tolist() == run.columns[column].tolist()
        low, high = axes.get_ylim()
        assert low < run.columns[column].min() and run.columns[column].max() < high
        assert texts(axes) == ["1"] and legend_of(figure) == ["1: c stops, 1.0 s"]
        assert axes.collections[0].get_segments()[0][0, 0] == 1


def test_every_chart_names_every_event_and_covers_no_curve():
    events = [{"at": 1, "stop": "c"}, {"at": 1.05, "cut": ["a", "b"]}, {"at": 1.1, "start": "c"}]
    charts = [
        p for p in plates({"run": recorded(trio(events=events))}) if p.name != "configuration"
    ]
    assert len(charts) == 5
    for _, figure, _ in charts:
        figure.canvas.draw()
        assert {"1: c stops, 1.0 s", "2: a–b cut, 1.1 s", "3: c starts, 1.1 s"} <= {
            *legend_of(figure)
        }
        for axes in figure.axes:
            (number,) = (text for text in axes.texts if text.get_text() == "1–3")
            assert number.get_window_extent().y0 >= axes.get_window_extent().y1


def test_a_one_way_link_has_an_arrow_toward_the_robot_that_hears():
    edges = [["a", "b"], ["b", "c"], ["c", "a"]]
    run = recorded(trio(graph={"edges": edges, "directed": True}, duration=0.1))
    lines, left, right = np.split(links(maps.configuration_figure(run).axes[0]), 3)
    start = run.positions[0].tolist()
    assert sorted(lines.tolist()) == sorted([start[i], start[(i + 1) % 3]] for i in range(3))
    for barbs in (left, right):
        assert (np.sum(np.diff(barbs, axis=1) * np.diff(lines, axis=1), axis=2) < 0).all()


def test_links_by_range_are_drawn_as_they_were_at_each_time():
    robots = [
        {"name": name, "start": [x, 0], "intruder": [goal, 0]}
        for name, x, goal in (("a", 0, 0), ("b", 1, 1), ("c", 9, 1.5))
    ]
    run = recorded(trio(robots=robots, graph={"type": "range", "radius": 2}, duration=20))
    first, last = maps.configuration_figure(run).axes[:2]
    assert (len(links(first)), len(links(last))) == (1, 3)


def test_the_maps_have_robots_to_scale_where_they_started_and_ended():
    run = recorded("lab", "run", ["duration=2", "obstacles=[{center: [0, 1], radius: 0.3}]"])
    initial, final = maps.configuration_figure(run).axes[:2]
    ends = [robot["position"] for robot in run.summary["robots"].values()]
    starts = [robot["start"][:2] for robot in run.scenario["robots"]]
    assert bodies(initial)[:, :2] == pytest.approx(np.array(starts))
    assert bodies(final)[:, :2] == pytest.approx(np.array(ends))
    assert bodies(final)[:, 2] == pytest.approx(run.radii)
    shapes = {type(patch): patch for patch in final.patches}
    assert shapes[Circle].radius == 0.3 and shapes[Rectangle].get_width() == 4
    assert 4 < np.ptp(final.get_xlim()) < 5


def test_high_ground_is_yellow_and_low_ground_blue():
    run = recorded(six_robots(duration=0.1))
    figure = style.new_figure(2, 2)
    axes = figure.subplots()
    ground = MapFrame([run])
    ground.draw(axes, run, run.time[-1])
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1].astype(int)
    spots = ground.corners[0] + np.random.RandomState(0).uniform(0.05, 0.95, (200, 2)) * np.ptp(
        ground.corners, axis=0
    )
    across, up = axes.transData.transform(spots).astype(int).T
    yellowness = pixels[up, across, 1] - pixels[up, across, 2]
    assert np.corrcoef(yellowness, run.terrain.altitude(spots))[0, 1] > 0.95


def test_a_room_is_not_dwarfed_by_a_field():
    room, field = recorded(trio(duration=0.1), "room"), recorded(six_robots(duration=0.1), "field")
    assert frames_of([room, field])[room].width < 10
    assert len(set(frames_of([room, recorded(trio(), "longer")]).values())) == 1


def test_a_robot_between_two_rows_is_drawn_between_their_places():
    run = recorded(trio())
    axes = style.new_figure(2, 2).subplots()
    TeamDrawing(axes, run, MapFrame([run])).show(0.75 * run.time[20] + 0.25 * run.time[21])
    assert bodies(axes)[:, :2] == pytest.approx(0.75 * run.positions[20] + 0.25 * run.positions[21])


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (own_plants, ["errors", "states", "estimates", "network"]),
        (lambda: trio(robots=trio()["robots"][:1]), ["errors", "configuration", "cost"]),
    ],
    ids=["own plants without a cost", "a team of one"],
)
def test_only_figures_with_something_to_show_are_made(scenario, expected):
    made = plates({"run": recorded(scenario())})
    assert [plate.name for plate in made] == expected
    for plate in made[:2]:
        plate.figure.canvas.draw()


def test_a_run_that_overflowed_is_drawn_up_to_where_it_did():
    run = recorded("surveillance-unstable")
    columns = {name: values.copy() for name, values in run.columns.items()}
    for name, values in columns.items():
        if name.rpartition("/")[2] in ("e_opt", "e_wz", "cost", "separation", "x", "y", "heading"):
            values[-4:] = [1e25, 1e300, np.inf, np.nan]
    run = replace(run, columns=columns)
    made = {plate.name: plate.figure for plate in plates({"run": run})}
    for name in ("errors", "configuration", "cost"):
        made[name].canvas.draw()
    final = made["configuration"].axes[1]
    assert np.ptp(final.get_xlim()) < 400 and texts(final) == ["6 beyond the frame"]
    assert 1e25 < made["errors"].axes[0].get_ylim()[1] < 1e30


def test_a_trace_of_one_row_is_drawn():
    made = plates({"run": read_run(kill(record(trio()), rows=1))})
    assert made[0].figure.axes[0].lines[0].get_marker() == "o"
    made[1].figure.canvas.draw()


def test_a_thinned_team_says_so_on_its_map():
    run = recorded(trio(robots={"count": 1200}, duration=0.1))
    assert texts(maps.configuration_figure(run).axes[1]) == ["100 of 1,200 robots"]


def test_users_text_is_drawn_as_written():
    run = recorded(trio(duration=0.1))
    names = [r"$\nonsense{$", "_first $1 or $2", r"a\$b 水"]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        svg = style.encode(curves.cost_figure(dict.fromkeys([*names, "bell\a"], run)), "svg")
    assert all(f"{name}</text>" in svg.decode() for name in names)
    assert b"\a" not in svg


def test_frames_span_the_run_and_dwell_where_robots_move():
    times = frame_times([recorded(trio(duration=60, tolerance=0))], 50)
    assert (times[0], times[-1]) == (0, 60) and (np.diff(times) > 0).all()
    assert (times < 6).sum() > 25


def test_an_animation_shows_robots_moving_on_white_paper():
    runs = {"a": recorded(trio(), "a"), "b": recorded(trio(seed=1), "b")}
    gif = Image.open(io.BytesIO(animate(runs, frames=4)))
    frames = []
    for frame in range(gif.n_frames):
        gif.seek(frame)
        frames.append(np.asarray(gif.convert("RGB")))
    assert len(frames) == 4 and frames[-1][0, 0].tolist() == [255, 255, 255]
    first_map, second_map, _ = np.array_split((frames[0] != frames[-1]).any(axis=2), 3, axis=1)
    assert first_map.sum() > 500 and second_map.sum() > 500


def test_a_team_in_three_dimensions_is_drawn_against_three_scales():
    run = recorded(drones())
    made = {plate.name: plate.figure for plate in plates({"run": run})}
    assert {"configuration", "states"} <= made.keys()
    final = made["configuration"].axes[1]
    ends = np.array([robot["position"][:3] for robot in run.summary["robots"].values()])
    feet = final.lines[0].get_xydata()[1:9:3]
    # One above its foot, each is as high as the scale of z says.
    z_scale = {text.get_text(): text.get_position()[1] for text in final.texts[-9:-4]}
    rise = bodies(final)[:, :2] - feet
    assert rise == pytest.approx(np.outer(ends[:, 2], (0, z_scale["2"] - z_scale["1"])))
    assert {"x [m]", "y [m]", "z [m]", "d0"} <= set(texts(final))


def test_the_users_unicycles_are_drawn_on_a_map_with_their_headings():
    run = recorded(unicycles(duration=0.2))
    initial = maps.configuration_figure(run).axes[0]
    (darts,) = (each for each in initial.collections if each.get_zorder() == 6)
    tips = np.array([path.vertices[0] for path in darts.get_paths()]) - bodies(initial)[:, :2]
    assert bodies(initial)[:, :2] == pytest.approx(np.array([[0, 0], [1, 0], [0, 1]]))
    assert np.arctan2(tips[:, 1], tips[:, 0]) == pytest.approx([1, 2, 3])


@pytest.mark.slow
def test_drones_over_terrain_are_animated_beside_robots():
    problem = {"type": "surveillance", "terrain": six_robots()["problem"]["terrain"]}
    runs = {"a": recorded(drones(problem=problem), "a"), "b": recorded(trio(), "b")}
    gif = Image.open(io.BytesIO(animate(runs, frames=3)))
    first = np.asarray(gif.convert("RGB"))
    gif.seek(2)
    box, plane, _ = np.array_split((first != np.asarray(gif.convert("RGB"))).any(axis=2), 3, axis=1)
    assert box.sum() > 500 and plane.sum() > 500
    maps.endings_figure(runs).canvas.draw()


@pytest.mark.slow
def test_drones_that_overflowed_are_drawn_up_to_where_they_did():
    run = recorded(drones())
    columns = {name: values.copy() for name, values in run.columns.items()}
    columns["d1/x2"][-4:] = [1e25, 1e300, np.inf, np.nan]
    figure = maps.configuration_figure(replace(run, columns=columns))
    figure.canvas.draw()
    assert "1 beyond the frame" in texts(figure.axes[1]) and len(bodies(figure.axes[1])) == 2
