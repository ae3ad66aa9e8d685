"""The bar and the panel around a team of thirty, on small screens and in two tabs."""

import itertools
import threading

import numpy as np
import pytest

from atf_ros.results.states import Condition, Severity
from atf_ros.robots.models import Workspace
from atf_ros.views.ground import Ground
from atf_ros.views.live.requests import Stop, SwitchRobot
from atf_ros.views.scene import Instant, Scene
from support.browser import Tab, require
from support.live import until

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("live")]
NAMES = tuple(f"r{number}" for number in range(1, 31))
RUNNING, FAULT = Condition.of("running"), Condition.of("fault", "frozen")


@pytest.fixture
def thirty():
    """A page that is shown its team as a monitor would, and the robots' conditions."""
    require("viser")
    from atf_ros.views.live.page import LivePage

    x = np.array([(east, north) for east in range(6) for north in range(5)], dtype=float)
    ground, everyone = Ground(np.array([[0, 0], [5.0, 4]]), Workspace(), None), np.ones(30, bool)
    scene = Scene(ground, NAMES, np.full(30, 0.1), everyone, np.array([[0, 1]]))
    failures, conditions, over = [], dict.fromkeys(NAMES, RUNNING), threading.Event()
    page = LivePage(scene, "thirty", 0, 0.0, failures.append, {"law.alpha1": "1"})
    discs, walkers = np.array([[0.5, 0.5, 0.2], [2.5, 2.5, 0.2]]), np.array([False, True])
    now = Instant(x, np.zeros(30), x, everyone, everyone[:1], x + 0.3)
    now.unknown_obstacles, now.walkers = discs, walkers

    def show():
        for tick in itertools.count():
            page.plot(tick, 1.0, 1.0 if tick > 2 else np.nan)  # until the agents have reported
            page.show(now)
            page.show_states(RUNNING, {"time": str(tick)}, dict(conditions))
            if over.wait(0.5):
                return

    (thread := threading.Thread(target=show)).start()
    yield page, conditions
    over.set()
    thread.join()
    page.close(Condition.of("ended"))
    assert not failures


def is_whole_on_screen(tab, selector):
    box, size = tab.page.locator(selector).bounding_box(), tab.page.viewport_size
    return 0 <= box["y"] < box["y"] + box["height"] <= size["height"] and box["width"] > 50


def test_stop_the_state_and_the_team_stay_in_sight_on_a_laptop_and_a_phone(browser, thirty):
    page, _ = thirty
    tab = Tab(browser, page.server.address, (1366, 680))

    def all_is_in_sight():
        tab.says("#team", "running")
        until(lambda: all(map(tab.is_in_sight, tab.copies("/robots"))))
        assert is_whole_on_screen(tab, "#stop") and is_whole_on_screen(tab, "#team")
        tab.press("Stop")
        assert page.requests.get(timeout=20) == Stop()
        page.bar.note_order()
        until(lambda: not tab.text("#answers"))

    tab.page.get_by_text("tether from a robot").scroll_into_view_if_needed()
    all_is_in_sight()
    tab.page.close()
    tab = Tab(browser, page.server.address, (390, 720))
    all_is_in_sight()
    tab.page.get_by_text("thirty", exact=True).click()
    tab.page.locator("#robots").wait_for(state="hidden")
    all_is_in_sight()


def test_troubled_and_chosen_robots_are_named_and_come_first_and_each_tab_has_its_own(
    browser, thirty
):
    page, conditions = thirty
    one, other = (Tab(browser, page.server.address) for _ in range(2))
    conditions["r17"] = FAULT
    one.choose("r12")
    one.says("#robots", "r12 running r17 fault: frozen r1 running r2 running r3 running")
    other.says("#robots", "r1 running r17 fault: frozen r2 running")
    other.press("Stop robot")
    assert page.requests.get(timeout=20) == SwitchRobot(0, False)
    one.press("Stop robot")
    assert page.requests.get(timeout=20) == SwitchRobot(11, False)
    other.page.close()

    names = "() => Object.keys(window.__viserMutable.nodeRefFromName).filter(n => /names./.test(n))"
    until(lambda: set(one.page.evaluate(names)) == {"/names/0", "/names/11", "/names/16"})
    assert one.colour_of("#robots tr:nth-child(2) b") == Severity.ERROR.colour

    scroller = one.page.locator("div:has(> .scrolling)")
    scroller.evaluate("node => node.scrollTop = 150")
    conditions["r30"] = FAULT
    one.says("#robots", "r30 fault")
    assert scroller.evaluate("node => node.scrollTop") == 150

    for words in ("Drag a red pin", "e_opt is 0 when", "e_wz is 0 when", "walker"):
        one.says("body", words)
    assert len(one.copies("/walkers")) == len(one.copies("/unknown_obstacles")) == 1
    assert not one.errors
