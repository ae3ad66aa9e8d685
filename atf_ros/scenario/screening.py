"""A quick test of a long list's items, so that only doubtful ones go to the slow jsonschema."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from atf_ros.scenario.schema import Rules

Test = Callable[[Any], bool]

_UNDERSTOOD = {
    *("description", "default", "examples", "type", "minimum", "exclusiveMinimum", "maximum"),
    *("enum", "pattern", "maxLength", "items", "minItems", "maxItems", "anyOf"),
    *("properties", "additionalProperties", "required"),
}


def quick_test(rules: Rules) -> Test:
    """Return a test that only valid values pass. What fails it may still be valid."""
    if not rules.keys() <= _UNDERSTOOD:
        return lambda _: False
    if "anyOf" in rules:
        branches = [quick_test(branch) for branch in rules["anyOf"]]
        return lambda value: any(test(value) for test in branches)
    if rules.get("type") == "boolean":
        return lambda value: isinstance(value, bool)
    builders = {"number": _number, "string": _text, "array": _list, "object": _mapping}
    build = builders.get(rules.get("type", ""))
    return build(rules) if build else lambda _: False


def _number(rules: Rules) -> Test:
    least, above = rules.get("minimum", -math.inf), rules.get("exclusiveMinimum", -math.inf)
    most = rules.get("maximum", math.inf)
    return lambda value: type(value) is float and least <= value <= most and value > above


def _text(rules: Rules) -> Test:
    pattern, longest = re.compile(rules.get("pattern", "")), rules.get("maxLength", math.inf)
    return lambda value: (
        isinstance(value, str)
        and len(value) <= longest
        and value in rules.get("enum", (value,))
        and pattern.search(value) is not None
    )


def _list(rules: Rules) -> Test:
    least, most = rules.get("minItems", 0), rules.get("maxItems", math.inf)
    each = rules["items"]
    tests = [quick_test(item) for item in (each if isinstance(each, list) else [each])]

    def test(value: Any) -> bool:
        if not (isinstance(value, list) and least <= len(value) <= most):
            return False
        if isinstance(each, list):
            return all(passes(item) for passes, item in zip(tests, value, strict=False))
        return all(map(tests[0], value))

    return test


def _mapping(rules: Rules) -> Test:
    tests = {key: quick_test(rule) for key, rule in rules.get("properties", {}).items()}
    required, is_open = set(rules.get("required", ())), "additionalProperties" not in rules
    return lambda value: (
        isinstance(value, dict)
        and value.keys() >= required
        and all(tests[key](item) if key in tests else is_open for key, item in value.items())
    )
