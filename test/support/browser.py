"""Drives the page in headless Chromium.

For a screenshot: PYTHONPATH=test python -m support.browser ADDRESS FILE.png [SECONDS]
"""

import os
import re
import shutil
import sys
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np
import pytest

from support.live import until

CHROMIUM = os.environ.get("ATF_CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_FLAGS = [
    "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic", "--no-first-run",
    "--disable-background-networking", "--disable-component-update", "--disable-sync",
]  # fmt: skip

# These read the page's own three.js scene, so they see what a user would.
_COPIES = """name => {
    const found = [];
    window.__viserMutable.nodeRefFromName[name]?.traverse(node => {
        for (let i = 0; i < (node.instancesCount ?? 0); i++)
            found.push(node.getPositionAt(i).toArray());
    });
    return found;
}"""
_ON_SCREEN = """point => {
    const {camera, canvas, nodeRefFromName} = window.__viserMutable;
    const spot = nodeRefFromName[""].localToWorld(camera.position.clone().set(...point));
    const box = canvas.getBoundingClientRect();
    spot.project(camera);
    return [box.x + box.width * (1 + spot.x) / 2, box.y + box.height * (1 - spot.y) / 2];
}"""
_PLOTTED = """() => {
    const axis = Object.values(window.__viserTestpoints.uplots ?? {})[0]?.chart.scales.x;
    return [axis?.min ?? 0, axis?.max ?? 0];
}"""


def require(*modules, browser=False):
    """Skip for want of an optional extra or a browser, except where they must be there."""
    missing = [module for module in modules if find_spec(module) is None]
    if missing := missing + ["Chromium"] * (browser and CHROMIUM is None):
        give_up = pytest.fail if os.environ.get("ATF_REQUIRE_EXTRAS") else pytest.skip
        give_up(f"not installed: {', '.join(missing)}")


def address_of(process):
    """Wait for a command to give the page's address on standard error."""
    pattern = r"The page is at (http://\S+)\s"
    return until(lambda: re.search(pattern, process.err), 60, lambda: process.err)[1]


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class Tab:
    """The page, once it has drawn its robots. A low `sharpness` spares a software renderer."""

    def __init__(self, browser, address, size=(1100, 900), sharpness=0.4):
        self.page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        self.requested, self.errors = [], []
        self.page.on("request", lambda request: self.requested.append(request.url))
        self.page.on("websocket", lambda socket: self.requested.append(socket.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.goto(f"{address}/?fixedDpr={sharpness}")
        self.wait_for_scene()

    def wait_for_scene(self):
        self.page.wait_for_function("window.__viserMutable?.nodeRefFromName['/robots']")
        # The notice that there is no graphics card would cover a part of the scene.
        self.page.add_style_tag(content=".mantine-Notifications-root { display: none }")
        until(lambda: len(self.copies("/robots")))

    def copies(self, name):
        """Where each copy of a mesh is drawn, in the page's frame."""
        return np.reshape(self.page.evaluate(_COPIES, name), (-1, 3))

    def on_screen(self, point):
        """The pixel at which a point of the page's frame is seen."""
        return self.page.evaluate(_ON_SCREEN, [float(number) for number in point])

    def drag(self, start, end):
        self.page.mouse.move(*self.on_screen(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.on_screen(end), steps=4)
        self.page.mouse.up()

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()

    def enter(self, number):
        """Type a value into the page's one slider."""
        field = self.page.locator("input.mantine-NumberInput-input:visible").first
        field.fill(str(number))
        field.press("Enter")

    def choose(self, robot):
        self.page.locator("input.mantine-Select-input:visible").first.click()
        self.page.get_by_role("option", name=robot, exact=True).click()

    def colour_of(self, selector):
        """The colour of an element's text, as #rrggbb."""
        style = self.page.locator(selector).first.evaluate("node => getComputedStyle(node).color")
        return "#" + bytes(map(int, re.findall(r"\d+", style))).hex()

    def is_in_sight(self, point):
        """Whether a point of the page's frame is on the screen, with nothing over it."""
        top = "([x, y]) => document.elementFromPoint(x, y)?.tagName"
        return self.page.evaluate(top, self.on_screen(point)) == "CANVAS"

    def plotted(self):
        """The first and last time on the axis of the plot."""
        return self.page.evaluate(_PLOTTED)

    def text(self, selector):
        return " ".join(" ".join(self.page.locator(selector).all_inner_texts()).split())

    def says(self, selector, words, timeout=30.0):
        until(lambda: words in self.text(selector), timeout, lambda: self.text(selector))


if __name__ == "__main__":
    with chromium() as opened:
        tab = Tab(opened, sys.argv[1], (1440, 860), sharpness=1)
        tab.page.wait_for_timeout(1000 * float(sys.argv[3] if sys.argv[3:] else 2))
        tab.page.screenshot(path=sys.argv[2])
        print(*tab.errors, sep="\n")
