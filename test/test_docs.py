"""The manual's tutorial runs, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from atf_ros import simulate
from atf_ros.cli.main import main
from atf_ros.scenario.maps import read_map_file
from support.cases import ROOT
from support.manual import blocks, write_law_tutorial
from support.runs import Page

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def test_the_tutorial_works_as_printed():
    problem, script = blocks("custom-problems.md", "python")
    Path("relay.py").write_text(problem)
    Path("relay.yaml").write_text(blocks("custom-problems.md", "yaml")[0])
    for command in blocks("custom-problems.md", "sh")[0].splitlines():
        assert main(shlex.split(command)[1:]) == 0
    assert Path("first/report.html").exists()
    names = {}
    exec(script, names)
    assert names["result"].status == "converged"


def test_the_tutorial_on_laws_works_as_printed():
    write_law_tutorial()
    for command in blocks("custom-laws.md", "sh")[0].splitlines():
        assert main(shlex.split(command)[1:]) == 0
    assert {"estimates", "signals"} <= Page(Path("first/report.html").read_text()).images.keys()
    assert Path("laws/curves.pdf").read_bytes().startswith(b"%PDF")
    assert Path("laws/table.tex").read_text().count("& 3 & 0 &") == 4


@pytest.mark.parametrize("page", ["scenario.md", "turtlebot.md"])
def test_a_pages_scenario_settles(page):
    # The shipped floor plan stands for the reader's own.
    keys = read_map_file(ROOT / "config" / "maps" / "offices.yaml")
    Path("room.yaml").write_text(keys.as_text(keys.image))
    Path("team.yaml").write_text(blocks(page, "yaml")[0])
    assert simulate("team.yaml").status == "converged"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], anchor
