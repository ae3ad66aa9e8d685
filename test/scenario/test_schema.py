"""The schema, the manual and the shipped files agree."""

import json
import re

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from atf_ros.problems import PROBLEMS
from atf_ros.robots.models import MODELS
from atf_ros.scenario.schema import SCHEMA
from atf_ros.scenario.shipped import shipped_scenarios
from support.cases import ROOT

MANUAL = (ROOT / "docs" / "scenario.md").read_text("utf-8")
PUBLISHED = json.loads((ROOT / "atf_ros" / "scenario" / "schema.json").read_text("utf-8"))


def leaves(rules, path=""):
    """Each key that has no keys inside it, with its rules."""
    found = {}
    for branch in (rules, *rules.get("anyOf", ()), rules.get("else", {})):
        if isinstance(branch.get("items"), dict) and "properties" in branch["items"]:
            found |= leaves(branch["items"], f"{path}[]")
        if isinstance(branch.get("additionalProperties"), dict):
            found |= leaves(branch["additionalProperties"], f"{path}.ENTRY")
        for key, inner in branch.get("properties", {}).items():
            name = f"{path}.{key}".lstrip(".")
            found |= (
                {name: inner}
                if name in ("robots[].plant", "robots[].sensors")
                else leaves(inner, name)
            )
    return found or {path: rules}


def test_the_manual_lists_every_key_with_its_unit_and_default():
    keys = MANUAL.split("## Keys")[1].split("\n## ")[0]
    rows = {key: rest for key, *rest in re.findall(r"(?m)^\| `(\S+)` \|(.*?)\|(.*?)\|", keys)}
    assert set(rows) == set(leaves(SCHEMA))
    for key, rules in leaves(SCHEMA).items():
        unit, default = (cell.strip(" `") for cell in rows[key])
        assert default, key
        if "default" in rules:
            assert YAML(typ="safe", pure=True).load(default) == rules["default"], key
        if stated := re.search(
            r"\b[Ii]n (Hz|m/s²|m/s|rad/s|1/s|rad/m|m²|m|s)\b", rules["description"]
        ):
            assert stated[1] in unit.split(", "), key


def test_the_manual_has_each_models_defaults():
    for name, model in MODELS.items():
        leash = "none" if model.leash == float("inf") else f"{model.leash:g}"
        cells = f"`{name}`", f"{model.gain:g}", leash, f"{model.hold:g}", str(model.safety).lower()
        assert f"| {' | '.join(cells)} |" in MANUAL


def test_an_editor_is_offered_every_problem_and_model():
    Draft7Validator.check_schema(PUBLISHED)
    assert leaves(SCHEMA)["problem.type"]["examples"] == list(PROBLEMS)
    assert leaves(SCHEMA)["plant.model"]["examples"] == list(MODELS)


@pytest.mark.parametrize(
    "path",
    [*shipped_scenarios().values(), *sorted(ROOT.glob("examples/*.yaml"))],
    ids=lambda p: p.stem,
)
def test_an_editor_accepts_every_shipped_file(path):
    Draft7Validator(PUBLISHED).validate(YAML(typ="safe", pure=True).load(path))
