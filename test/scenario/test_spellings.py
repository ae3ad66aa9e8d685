"""Files as people really write them give the same run as a clean one."""

import json

import pytest
from ruamel.yaml import YAML

from atf_ros import simulate
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.text.overrides import split_overrides
from support.writing import CLEAN, changed, save

KEYS = YAML(typ="safe", pure=True).load(CLEAN)
SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "two encodings": CLEAN.encode() + "# été".encode("cp1252"),
    "CRLF": changed("\n", "\r\n"),
    "exponent": changed("0.001", "1e-3", "0.25", "25E-2"),
    "whole numbers": changed(".0,", ",", "1.0\n", "1\n"),
    "a count as a real": changed("format: 1", "format: 1.0\nseed: 0.0"),
    "quoted numbers": changed("0.25", '"0.25"', "4.0, 0.0", "'4.0', 0.0"),
    "letter case": changed("burger", "Burger", "surveillance", "SURVEILLANCE"),
    "anchors": "x-half: &half {beta: 0.5}\n" + changed("beta: 0.5", "<<: *half"),
    "JSON": json.dumps(KEYS),
    "JSON with tabs": json.dumps(KEYS, indent="\t"),
    "no heading": changed("[0.0, 0.0, 0.0]", "[0.0, 0.0]"),
    "a word processor's minus": changed("-1.0", "\u22121.0"),
    "an empty section": CLEAN + "network:\n# loss: 0.3\n",
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_the_run_is_that_of_the_clean_file(content):
    assert simulate(save(content)).summary == simulate(save(CLEAN, "clean.yaml")).summary


def test_robots_may_be_named_like_flags():
    text = changed("[a,", "[no,", "name: a,", "name: no,", "name: c,", "name: on,", " c,", " on,")
    result = simulate(save(text), overrides={"robots.no.beta": 0.5})
    assert result.names == ("no", "b", "on")
    assert (result.x == simulate(save(CLEAN)).x).all()


def test_a_drawn_team_of_one_works():
    assert simulate(save('robots: {count: "1.0"}')).status == "converged"


def test_overrides_are_read_as_the_file_is():
    text = "law.alpha1=1e-1 network={loss: '0.3', delay: 0.1} robots.b.plant.model=Waffle"
    scenario = load_scenario(save(CLEAN), split_overrides(f"{text} events=null"))
    assert (scenario.alpha1, scenario.network.loss, scenario.events) == (0.1, 0.3, ())
    assert [scenario.fleet[robot].name for robot in range(3)] == ["burger", "waffle", "burger"]


def test_an_override_changes_one_alias_and_not_the_others():
    text = changed("[1.0, 3.0]", "&spot [1.0, 3.0]", "[5.0, 2.0]", "*spot")
    targets = load_scenario(save(text), ["robots.b.intruder.0=7"]).costs.targets
    assert targets[:2].tolist() == [[1, 3], [7, 3]]
