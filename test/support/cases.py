"""The six-robot case, whose answers come from an independent solver."""

import json
from pathlib import Path

import pytest
from ruamel.yaml import YAML

ROOT = Path(__file__).resolve().parents[2]
SIX_ROBOTS = ROOT / "test" / "data" / "six-robots.yaml"
EXPECTED = json.loads(SIX_ROBOTS.with_suffix(".expected.json").read_text())


def six_robots(**changes):
    """The case as a mapping, with some top-level keys replaced."""
    return {**YAML(typ="safe", pure=True).load(SIX_ROBOTS), **changes}


def mostly_slow(values, quick=1):
    """Parameters of which `make test` runs the first few, and CI the rest."""
    values = list(values)
    return values[:quick] + [pytest.param(each, marks=pytest.mark.slow) for each in values[quick:]]
