"""Reads a scenario from a file, a shipped name or a mapping."""

from __future__ import annotations

import copy
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from jsonschema import Draft7Validator
from jsonschema.exceptions import best_match
from ruamel.yaml import YAML, YAMLError

from atf_ros.core.problem import Problem
from atf_ros.exceptions import InputError
from atf_ros.robots.plant import Plant
from atf_ros.scenario.building import build_scenario
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.shipped import shipped_scenarios

SCHEMA = json.loads(Path(__file__).with_name("schema.json").read_text(encoding="utf-8"))


def load_scenario(
    source: str | Path | Mapping[str, Any],
    overrides: Iterable[str] = (),
    *,
    problem: Problem | None = None,
    plants: Sequence[Plant] | None = None,
) -> Scenario:
    """Load a scenario. Each override is text such as `law.alpha1=0.3`."""
    yaml = YAML(typ="safe", pure=True)
    document: Any
    try:
        if isinstance(source, Mapping):
            path, document = (
                Path("scenario"),
                json.loads(json.dumps(dict(source), default=lambda a: a.tolist())),
            )
        else:
            path = Path(source) if Path(source).is_file() else _shipped(str(source))
            document = yaml.load(path)
        for override in overrides:
            key, _, text = override.partition("=")
            *parents, last = key.split(".")
            node = document
            for parent in parents:
                node = node[int(parent)] if isinstance(node, list) else node.setdefault(parent, {})
            node[last] = yaml.load(text)
    except YAMLError as error:
        raise InputError(str(error)) from error
    if mistake := best_match(Draft7Validator(SCHEMA).iter_errors(document)):
        raise InputError(f"{path}: {'.'.join(map(str, mistake.absolute_path))}: {mistake.message}")
    document.setdefault("name", path.stem)
    _fill_defaults(document, SCHEMA)
    return build_scenario(document, path.parent, problem, plants)


def _shipped(name: str) -> Path:
    shipped = shipped_scenarios()
    if name not in shipped:
        raise InputError(f"{name} is neither a file nor one of {', '.join(shipped)}")
    return shipped[name]


def _fill_defaults(node: Any, schema: Mapping[str, Any]) -> None:
    for branch in schema.get("anyOf", ()):
        _fill_defaults(node, branch)
    if isinstance(node, dict):
        for key, rules in schema.get("properties", {}).items():
            if "default" in rules:
                node.setdefault(key, copy.deepcopy(rules["default"]))
            if key in node:
                _fill_defaults(node[key], rules)
