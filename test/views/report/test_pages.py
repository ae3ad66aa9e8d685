"""Reports, as a browser shows them."""

import shutil

import pytest

from atf_ros.cli.main import main
from atf_ros.results.states import Severity
from support.cases import ROOT
from support.live import write_scenario
from support.runs import faulted_lab, record, walked_into

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("live")]


@pytest.fixture
def report(browser, tmp_path):
    def report():
        assert main(["report", "run"]) == 0
        page = browser.new_page(viewport={"width": 1000, "height": 800})
        page.goto((tmp_path / "run" / "report.html").as_uri())
        return page

    return report


def is_in_colour(element, severity):
    red, green, blue = bytes.fromhex(severity.colour[1:])
    return element.evaluate("e => getComputedStyle(e).color") == f"rgb({red}, {green}, {blue})"


def test_contact_is_said_first_in_the_terminal_and_the_report(report, capsys):
    assert main(["sim", str(write_scenario(walked_into())), "--out", "run"]) == 0
    assert capsys.readouterr().out.startswith("There was contact at 1.9 s")
    verdict = report().locator(".verdict .status")
    assert verdict.inner_text().startswith("There was contact at 1.9 s")
    assert is_in_colour(verdict, Severity.ERROR)


def test_a_fault_has_its_own_time_beside_a_planned_stop(report):
    record("lab", "run", faulted_lab({"at": 1, "stop": "tb1"}, {"at": 2, "start": "tb1"}))
    page = report()
    verdict = page.locator(".verdict .status")
    assert verdict.inner_text().startswith("tb1 was stopped by a fault at 4.0 s.")
    assert is_in_colour(verdict, Severity.ERROR)
    assert is_in_colour(page.locator("dd", has_text="tb1 stops"), Severity.WARN)
    assert is_in_colour(page.locator("dd", has_text="tb1 stopped by a fault"), Severity.ERROR)


def test_each_cars_plan_and_the_aggregate_are_shown_by_the_hour(report):
    for ending in ("py", "yaml"):
        shutil.copy(ROOT / "examples" / f"ev_charging.{ending}", ".")
    record("ev_charging.yaml", "run", ["tolerance=0.001"])
    page = report()
    table = page.locator("table")
    rows = [row.split() for row in table.locator("tr").all_inner_texts()]
    assert rows[0][:2] == ["car0", "car1"] and len(rows) == 25
    assert sum(float(row[1]) for row in rows[1:]) == pytest.approx(8, abs=0.1)  # car0's need, kWh
    assert max(float(row[-1]) for row in rows[1:]) == pytest.approx(1.8, abs=0.01)  # the feeder
    assert table.bounding_box()["width"] < 1000
    assert page.locator("img.components").count() and not page.locator("img.states").count()
    assert "robot" not in page.locator("body").inner_text().partition("Settings")[0].lower()
