"""The JSON Schema, and the reading of written values that it guides."""

from __future__ import annotations

import json
import re
from functools import partial
from pathlib import Path
from typing import Any

from atf_ros.scenario.text.mistakes import Mistakes
from atf_ros.scenario.text.scalars import as_count, as_flag, as_number, is_null, plain_text
from atf_ros.scenario.text.tree import KeyPath, Plain

Rules = dict[str, Any]

_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)|[-+]?[0-9.]+e\+?[0-9]+", re.IGNORECASE)
_READERS = {"integer": as_count, "number": as_number, "boolean": as_flag}
_CONTAINERS = {"object": dict, "array": list}


def _load() -> Rules:
    """Inline the references, which jsonschema's versions resolve in different ways."""
    text = Path(__file__).with_name("schema.json").read_text(encoding="utf-8")
    schema = json.loads(text)
    # Twice, because one definition may refer to another.
    for _ in range(2):
        schema = json.loads(text, object_hook=partial(_resolved, schema["definitions"]))
    return schema


def _resolved(definitions: Rules, rules: Rules) -> Rules:
    return definitions.get(rules.get("$ref", "").split("/")[-1], rules)


SCHEMA = _load()


def names_a_class(choice: Any) -> bool:
    """Whether a problem's `type` or a plant's `model` is the user's own class."""
    return isinstance(choice, str) and ":" in choice


def branch_for(value: Any, rules: Rules) -> int | None:
    """Return which of the `anyOf` a value was meant as, going by its kind."""
    for number, branch in enumerate(rules["anyOf"]):
        if branch["type"] in _CONTAINERS:
            if isinstance(value, _CONTAINERS[branch["type"]]):
                return number
        elif "enum" in branch:
            if _choice(value, branch["enum"]):
                return number
        elif isinstance(value, str) if branch["type"] == "string" else as_number(value) is not None:
            return number
    return None


def conform(value: Any, rules: Rules, path: KeyPath, mistakes: Mistakes) -> Any:
    """Return a copy with each value in the type that the schema wants, and defaults filled in.

    What cannot be read as that type is left as it is, for validation to explain.
    """
    if "anyOf" in rules:
        branch = branch_for(value, rules)
        return value if branch is None else conform(value, rules["anyOf"][branch], path, mistakes)
    kind = rules.get("type")
    if kind is None:
        return _by_spelling(value, path, mistakes)
    if kind == "object" and isinstance(value, dict):
        return _conform_keys(value, rules, path, mistakes)
    if kind == "array" and isinstance(value, list):
        each = rules["items"]
        by_position = each + [{}] * len(value) if isinstance(each, list) else [each] * len(value)
        return [conform(v, by_position[i], (*path, i), mistakes) for i, v in enumerate(value)]
    if kind in _READERS and (read := _READERS[kind](value)) is not None:
        return float(read) if kind == "number" else read
    if kind == "string" and isinstance(value, str):
        return _choice(value, rules.get("enum", rules.get("examples", ()))) or str(value).strip()
    if kind == "string" and as_number(value) is not None:
        return str(value)
    return value


def _choice(value: Any, choices: Any) -> str | None:
    if not (choices and isinstance(value, str)):
        return None
    wanted = re.sub("[-_ ]", "", plain_text(value).lower())
    return next((choice for choice in choices if choice.replace("_", "") == wanted), None)


def _conform_keys(written: Rules, rules: Rules, path: KeyPath, mistakes: Mistakes) -> Rules:
    known = rules.get("properties", {})
    if "else" in rules and not names_a_class(written.get("type")):
        known = {**known, **rules["else"]["properties"]}
    keys, any_other = {}, rules.get("additionalProperties")
    any_other = any_other if isinstance(any_other, dict) else {}
    for key, value in written.items():
        if key in known and key not in rules.get("required", ()) and _left_out(value, known[key]):
            continue
        keys[key] = conform(value, known.get(key, any_other), (*path, key), mistakes)
    for key, rule in known.items():
        if "default" in rule and key not in keys:
            keys[key] = conform(rule["default"], rule, (*path, key), mistakes)
    return keys


def _left_out(value: Any, rules: Rules) -> bool:
    """A section may be empty, as when its lines are commented out. A number may not."""
    is_section = rules.get("anyOf", [rules])[0]["type"] in _CONTAINERS
    return is_null(value) or (is_section and value == "")


def _by_spelling(value: Any, path: KeyPath, mistakes: Mistakes) -> Any:
    """Type a value that the schema leaves to the user's class, as YAML 1.2 does."""
    if isinstance(value, dict):
        return {key: _by_spelling(item, (*path, key), mistakes) for key, item in value.items()}
    if isinstance(value, list):
        return [_by_spelling(item, (*path, i), mistakes) for i, item in enumerate(value)]
    if not isinstance(value, Plain):
        return value
    if is_null(value) or not value:
        return None
    if value.lower() in ("true", "false"):
        return as_flag(value)
    if (number := as_number(value)) is not None:
        return number
    if _NOT_FINITE.fullmatch(value):
        mistakes.add(path, f"must be a finite number, not {value}; quote it if it is text")
    return str(value)
