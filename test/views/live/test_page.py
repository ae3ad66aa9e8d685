"""The page in a browser, fed with arrays."""

import http.server
import io
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

from atf_ros.results.states import Condition, Severity
from atf_ros.robots.floor_map import FREE, OCCUPIED, UNKNOWN, FloorMap
from atf_ros.robots.models import Workspace
from atf_ros.scenario.loading import load_scenario
from atf_ros.views.ground import Ground
from atf_ros.views.scene import Instant, Scene
from support.browser import Tab
from support.live import until
from support.own_plants import ALOFT, drones

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("live")]
MARKUP = "<img src=x onerror=alert(1)>"
OVER = Condition.of("ended")
ROOM = np.array([[-3.0, -2.0], [3.0, 2.0]])


class Hill:
    def __init__(self, corners):
        self.centre, self.width = corners.mean(axis=0), np.ptp(corners, axis=0).max()

    def altitude(self, x):
        return 0.1 * self.width * np.exp(-10 * (((x - self.centre) / self.width) ** 2).sum(axis=1))


@contextmanager
def page_of(ground, names=("a", "b", "c"), **more):
    """Three robots across the ground, of which the last two watch one intruder."""
    from atf_ros.views.live.page import LivePage
    from atf_ros.views.live.viewpoint import PageFrame

    low, size = ground.corners[0], np.ptp(ground.corners, axis=0)
    x, targets = low + size * [[(0, 0), (1, 0), (1, 1)], [(0.2, 0.6), (0.8, 0.4), (0.8, 0.4)]]
    everyone, failures = np.ones(3, dtype=bool), []
    scene = Scene(ground, names, np.full(3, 0.1), everyone, np.array([[0, 1], [1, 2]]))
    page = LivePage(scene, names[0], 0, None, failures.append)
    instant = Instant(x, np.zeros(3), x, everyone, np.array([True, False]), targets, **more)
    over = threading.Event()

    def keep_fresh():
        while not over.wait(0.2):
            page.bar.keep_fresh()

    threading.Thread(target=keep_fresh).start()
    try:
        page.show(instant)
        yield page, PageFrame(ground), instant
    finally:
        over.set()
        page.close(OVER)
    assert not failures


def colour_at(tab, point):
    x, y = tab.on_screen(point)
    picture = Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")
    return np.array(picture.getpixel((int(x), int(y))))


@pytest.mark.parametrize(
    ("corners", "hilly"),
    [(ROOM, False), (np.array([[0, 0], [100.0, 160]]) + np.array([5e5, 5e6]), True)],
    ids=["a room", "a hill in UTM"],
)
def test_the_team_starts_in_view_and_a_pin_lands_where_it_is_dragged(browser, corners, hilly):
    ground = Ground(corners, Workspace(), Hill(corners) if hilly else None)
    with page_of(ground) as (page, frame, instant):
        tab = Tab(browser, page.server.address)
        assert tab.copies("/robots") == pytest.approx(frame.on_ground(instant.x), abs=1e-4)
        assert not tab.page.get_by_text("Release the team").count()

        def framed():
            x, y = np.transpose([tab.on_screen(robot) for robot in tab.copies("/robots")])
            fits = x.min() > 0 and x.max() < 1100 - 360 and y.min() > 0 and y.max() < 900
            return fits and np.ptp(x) > 500

        until(framed)
        goal, head = ground.center + 0.05 * ground.span, 2.4 * 0.018 * ground.span
        tab.drag(frame.on_ground(instant.targets[1], head), frame.on_ground(goal, head))

        def landed():
            move = page.requests.get(timeout=20)
            assert move.robots == [1, 2]
            return np.linalg.norm(move[1:] - goal) < 0.01 * ground.span

        until(landed)


def test_an_intruder_in_the_air_is_dragged_at_its_own_height(browser):
    from atf_ros.views.live.page import LivePage
    from atf_ros.views.live.team_drawing import PIN_HEIGHT
    from atf_ros.views.live.viewpoint import PageFrame

    team, failures = load_scenario(drones()), []
    scene, everyone = Scene.of_scenario(team), np.ones(6, dtype=bool)
    page, frame = LivePage(scene, "drones", 0, None, failures.append), PageFrame(scene.ground)
    try:
        page.show(Instant(team.start, team.heading, team.reference, everyone[:3], everyone, ALOFT))
        tab = Tab(browser, page.server.address)
        goal, head = np.array([0.5, 1.0, 3.0]), np.array([0, 0, PIN_HEIGHT * scene.unit])
        until(lambda: max(tab.on_screen(pin)[0] for pin in tab.copies("/intruders")) < 1100 - 360)
        tab.drag(frame.to_page(ALOFT[1] + head), frame.to_page(goal + head))

        def landed():
            move = page.requests.get(timeout=20)
            assert move.robots == [1]  # and not the one below it
            return np.linalg.norm(move[1:] - goal[:2]) < 0.1

        until(landed)
    finally:
        page.close(OVER)
    assert not failures and not tab.errors


def test_a_large_turned_map_lidar_returns_and_unknown_obstacles_are_drawn_in_place(browser):
    cells = np.full((1000, 1700), FREE, dtype=np.int8)
    cells[:400, :600] = UNKNOWN
    cells[800:830, 1200:1500] = OCCUPIED
    floor = FloorMap(cells, 0.003, (-2.0, -2.0, 0.3))
    ground = Ground(ROOM, Workspace(floor=floor), None)
    returns = np.vstack((np.tile([0.0, 1.0], (5, 1)), [[np.nan, np.inf]]))
    walker = np.array([[0.5, -1.0, 0.2]])
    with page_of(ground, lidar_returns=returns, unknown_obstacles=walker) as (page, frame, now):
        tab = Tab(browser, page.server.address, sharpness=1)

        def place(row, column):
            turned = 0.003 * complex(column, row) * np.exp(0.3j)
            return frame.on_ground(np.array([turned.real - 2, turned.imag - 2]))

        until(lambda: len(tab.copies("/map/walls")))
        assert tab.copies("/map/walls") == pytest.approx(place(815, 1350)[None], abs=1e-4)
        until(lambda: np.abs(colour_at(tab, place(230, 330)) - (213, 217, 224)).max() < 6)
        for row, column in ((900, 130), (230, 1330)):
            assert np.abs(colour_at(tab, place(row, column)) - (241, 243, 246)).max() < 6
        red, green, _ = colour_at(tab, frame.on_ground(returns[0], 0.027 * ground.span))
        assert red > 200 and green < 120
        tab.says("body", "unmapped obstacle")
        now.unknown_obstacles = np.array([[1.0, -1.0, 0.2], [-1.0, 0.0, 0.3]])
        page.show(now)
        until(lambda: len(tab.copies("/unknown_obstacles")) == 2)
        expected = frame.on_ground(now.unknown_obstacles[:, :2])
        assert tab.copies("/unknown_obstacles") == pytest.approx(expected, abs=1e-4)
        assert not tab.errors


def test_names_stay_text_and_the_page_keeps_to_its_own_host(browser):
    with page_of(Ground(ROOM, Workspace(), Hill(ROOM)), (MARKUP, "b", "c")) as (page, _, _):
        tab, state = Tab(browser, page.server.address), Condition(MARKUP, Severity.ERROR, MARKUP)
        page.show_states(state, {MARKUP: MARKUP}, {MARKUP: state})
        page.bar.show_answers("Stop", {MARKUP: MARKUP}, [MARKUP], True)
        for selector in ("#team", "#robots", "#answers"):
            tab.says(selector, MARKUP)
        assert not tab.page.locator("img[src=x]").count()
        assert not tab.page.locator(".tabler-icon-share").count()
        own = page.server.address.removeprefix("http")
        assert f"ws{own}/" in tab.requested
        local = (f"http{own}/", f"ws{own}/", "blob:", "data:")
        assert [url for url in tab.requested if not url.startswith(local)] == []


def test_another_site_can_neither_connect_to_the_page_nor_frame_it(browser):
    import viser

    connect = """([address, protocol]) => new Promise(answer => {
        const socket = new WebSocket(address, [protocol]);
        socket.onopen = () => answer("open");
        socket.onerror = () => answer("refused");
    })"""
    site = http.server.ThreadingHTTPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler)
    threading.Thread(target=site.serve_forever, daemon=True).start()
    with site, page_of(Ground(ROOM, Workspace(), None)) as (page, _, _):
        address = page.server.address
        socket = [address.replace("http", "ws"), f"viser-v{viser.__version__}"]
        other = browser.new_page()
        other.goto(f"http://127.0.0.1:{site.server_port}/")
        assert other.evaluate(connect, socket) == "refused"
        with other.expect_console_message(lambda line: "frame-ancestors" in line.text):
            other.set_content(f'<iframe src="{address}"></iframe>')
        assert not page.server.get_clients()
        assert Tab(browser, address).page.evaluate(connect, socket) == "open"
        site.shutdown()
