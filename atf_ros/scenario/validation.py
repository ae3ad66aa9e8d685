"""Checks a document against the schema, and explains what jsonschema finds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from jsonschema import Draft7Validator, validators

from atf_ros.scenario.schema import SCHEMA, Rules, branch_for
from atf_ros.scenario.screening import quick_test
from atf_ros.scenario.text.mistakes import Mistakes, nearest, shown, suggestion
from atf_ros.scenario.text.scalars import number_advice
from atf_ros.scenario.text.tree import KeyPath, dotted

_KINDS = {
    "number": "a finite number",
    "integer": "a whole number",
    "boolean": "true or false",
    "string": "text",
    "array": "a list",
    "object": "a mapping of keys",
}
_BOUNDS = {"exclusiveMinimum": "above", "minimum": "at least", "maximum": "at most"}


def _doubtful_items(validator: Any, rules: Any, items: Any, schema: Rules) -> Iterator[Any]:
    """Check `items` as jsonschema does, but only those that fail the quick test."""
    if not (isinstance(items, list) and isinstance(rules, dict)):
        yield from Draft7Validator.VALIDATORS["items"](validator, rules, items, schema)
        return
    passes = quick_test(rules)
    for index, item in enumerate(items):
        if not passes(item):
            yield from validator.descend(item, rules, path=index)


_Validator = validators.extend(Draft7Validator, {"items": _doubtful_items})


def validate(document: Rules, mistakes: Mistakes) -> None:
    """Record every departure from the schema, and delete the unknown keys."""
    errors = list(_meant(_Validator(SCHEMA).iter_errors(document)))
    # A misspelt key explains a missing one, so unknown keys go first.
    for error in sorted(errors, key=lambda error: error.validator != "additionalProperties"):
        path = tuple(error.absolute_path)
        if error.validator == "additionalProperties":
            for key in [key for key in error.instance if key not in error.schema["properties"]]:
                _unknown_key(key, error.instance, error.schema["properties"], path, mistakes)
        elif error.validator == "required":
            for key in error.validator_value:
                if key not in error.instance and not mistakes.covers(*path, key):
                    about = error.schema["properties"][key]["description"]
                    mistakes.add((*path, key), f"is missing; add it. {about}")
        elif not mistakes.covers(*path):
            mistakes.add(path, _explain(error))


def _meant(errors: Iterable[Any]) -> Iterator[Any]:
    """Replace "matches none of these" by the errors of the alternative that was meant."""
    for error in errors:
        branch = branch_for(error.instance, error.schema) if error.validator == "anyOf" else None
        if branch is None:
            yield error
        else:
            yield from _meant(e for e in error.context if e.relative_schema_path[0] == branch)


def _unknown_key(key: str, keys: Rules, known: Rules, path: KeyPath, mistakes: Mistakes) -> None:
    del keys[key]
    homes = [home for home in _homes(key, SCHEMA, ()) if home != path]
    match = nearest(re.split("[:= ]", key)[0], known, 0.8 if homes else 0.6)
    if re.match(r"\w+(:|\s*=)", key):
        advice = "write key: value, with a space after the colon"
    elif match:
        advice = f"did you mean {match}?"
    elif homes:
        advice = f"it belongs under {dotted(homes[0])}" if homes[0] else "it belongs at the top"
        advice += ", so check the indentation"
    else:
        advice = suggestion(key, (name for name in known if name != "$schema"))
    if not mistakes.covers(*path, key):
        mistakes.note((*path, key), f"unknown key; {advice}")
    if match and match not in keys:
        mistakes.mark_wrong((*path, match))


def _homes(key: str, rules: Any, path: KeyPath) -> Iterator[KeyPath]:
    """Yield the sections that have a key of this name."""
    if not isinstance(rules, dict):
        return
    if key in rules.get("properties", ()):
        yield path
    for name, inner in rules.get("properties", {}).items():
        yield from _homes(key, inner, (*path, name))
    for inner in (*rules.get("anyOf", ()), rules.get("else"), rules.get("items")):
        yield from _homes(key, inner, path)


def _explain(error: Any) -> str:
    rules, value, broken = error.schema, error.instance, error.validator
    if broken in _BOUNDS:
        wanted = " and ".join(
            f"{words} {rules[b]:.10g}" for b, words in _BOUNDS.items() if b in rules
        )
        return f"must be {wanted}, not {shown(value)}. {rules.get('description', '')}".rstrip(". ")
    if broken in ("minItems", "maxItems"):
        return _wrong_length(value, rules)
    if broken == "enum" and isinstance(value, str):
        return f"unknown choice {shown(value)}; {suggestion(value, rules['enum'])}"
    if broken == "maxLength":
        return f"is over {rules['maxLength']} characters long; shorten it"
    if broken == "pattern":
        return f"{shown(value)} is not valid. {rules['description']}"
    branches = rules.get("anyOf", [rules])
    wanted = " or ".join(
        dict.fromkeys(", ".join(b.get("enum", ())) or _KINDS[b["type"]] for b in branches)
    )
    advice = number_advice(value) if branches[0]["type"] in ("number", "integer") else ""
    if advice:
        return f"must be {wanted}, not {shown(value)}; {advice}"
    return f"must be {wanted}, not {shown(value)}. {rules.get('description', '')}".rstrip(". ")


def _wrong_length(items: list[Any], rules: Rules) -> str:
    least, most = rules.get("minItems", 0), rules.get("maxItems", len(items))
    if len(items) < least:
        wanted = f"{least}" if least == rules.get("maxItems") else f"at least {least}"
    else:
        wanted = f"{most}" if least == most else f"at most {most:,}"
    advice = f". {rules['description']}".rstrip(".") if "description" in rules else ""
    if len(items) > most and isinstance(items[-1], (int, float)):
        advice = f"; write any decimal comma as a point{advice}"
    return f"has {len(items):,} items, and needs {wanted}{advice}"
