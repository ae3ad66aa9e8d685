"""Reads YAML or JSON into a tree, from the parser's events, so that nothing is ever constructed."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ruamel.yaml import YAML, YAMLError, events

from atf_ros.scenario import limits
from atf_ros.scenario.notices import PROGRESS
from atf_ros.scenario.text.mistakes import Mistakes, suggestion
from atf_ros.scenario.text.tree import Items, KeyPath, Keys, Place, Plain

#: Characters, past which the parser in C is used.
LONG_TEXT = 50_000
_STANDARD_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")
_TAB_INDENT = re.compile(r" *\t\s*[^\s#]")
_WHOLE = re.compile(r"[-+]?[0-9]+")
_FRACTION = re.compile(r"[0-9]+([eE][-+]?[0-9]+)?")
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Unreadable(Exception):
    """The text cannot be read any further. The reason is among the mistakes."""


class YamlReader:
    """Reads one text: a whole file, or the value that an `override` gives to `root`."""

    def __init__(self, mistakes: Mistakes, root: KeyPath = (), override: str | None = None) -> None:
        self._mistakes = mistakes
        self._root = root
        self._override = override
        self._text = ""
        self._events: Iterator[Any] = iter(())
        self._anchors: dict[str, tuple[Any, int, int, KeyPath]] = {}  # value, size, height, path
        self._values = self._aliased = self._deepest = 0
        #: The top-level keys that hold an anchor which an alias uses.
        self.anchor_keys: set[str | int] = set()

    def read(self, text: str) -> Any:
        """Return the tree, or None for a text with nothing in it."""
        self._text = self._without_tabs(text)
        if control := _CONTROL.search(self._text):
            line = self._text.count("\n", 0, control.start()) + 1
            self._give_up((), f"has the control character {control[0]!a}; delete it", line)
        if len(self._text) > LONG_TEXT:
            # The C parser refuses a little of YAML 1.2, so the Python one decides.
            with suppress(YAMLError, ValueError):
                return self._document(YAML(typ="safe").parse(self._text))
        try:
            return self._document(YAML(typ="safe", pure=True).parse(self._text))
        # The parser raises the last three for a bad escape or an unknown %YAML version.
        except (YAMLError, ValueError, OverflowError, AssertionError) as error:
            self._give_up(self._root, *self._syntax_message(error))

    def _document(self, parsed: Iterator[Any]) -> Any:
        self._events, self._anchors, tree = parsed, {}, None
        self._values = self._aliased = self._deepest = 0
        for event in self._events:
            if not isinstance(event, events.NodeEvent) or _is_empty(event):
                continue
            if tree is not None:
                message = "a second document starts here; keep one scenario in a file"
                self._give_up((), message, event.start_mark.line + 1)
            tree = self._node(event, self._root)
        return tree

    def _without_tabs(self, text: str) -> str:
        if "\t" in text and self._override is None and not _is_json(text):
            lines = [n for n, line in enumerate(text.split("\n"), 1) if _TAB_INDENT.match(line)]
            for line in lines:
                self._mistakes.note((), "is indented with a tab; indent with spaces", line)
            if lines:
                raise Unreadable
        return text.replace("\t", " ")

    def _syntax_message(self, error: Exception) -> tuple[str, int]:
        problem = getattr(error, "problem", None) or str(error)
        marks = (getattr(error, name, None) for name in ("problem_mark", "context_mark"))
        lines = [mark.line + 1 for mark in marks if mark is not None] or [1]
        context = getattr(error, "context", None) or ""
        advice = "check the indentation, and that a space follows each colon and dash"
        if "flow" in context:
            advice = f"check the commas, and close the bracket opened on line {lines[-1]}"
        elif "double-quoted" in context and "escape" in problem:
            advice = "write a path with / or in single quotes"
        elif "quoted" in context:
            advice, lines = "close the quotation mark", lines[-1:]
        elif "simple key" in context:
            advice, lines = "write key: value, with a space after the colon", lines[-1:]
        elif "mapping values" in problem:
            advice += ", here and on the line above; quote text that holds a colon"
        return f"is not valid YAML: {problem}; {advice}", lines[0]

    def _give_up(self, path: KeyPath, message: str, line: int) -> None:
        self._mistakes.add(path, message, self._override or line)
        raise Unreadable

    def _place(self, event: Any) -> Place:
        return self._override or event.start_mark.line + 1

    def _node(self, event: Any, path: KeyPath) -> Any:
        if isinstance(event, events.AliasEvent):
            return self._alias(event, path)
        self._reach(len(path), event, path)
        values_before, deepest_before = self._values, self._deepest
        self._values, self._deepest = self._values + 1, len(path)
        if not values_before % 10_000:
            PROGRESS.report("reading the scenario", event.start_mark.index / len(self._text))
        tag = str(event.tag or "")
        if tag and not _STANDARD_TAG.fullmatch(tag):
            tag = tag.replace("tag:yaml.org,2002:", "!!")
            self._mistakes.add(path, f"the tag {tag} is not allowed; delete it", self._place(event))
        value: Any
        if isinstance(event, events.ScalarEvent):
            value = _scalar(event, tag)
        elif isinstance(event, events.SequenceStartEvent):
            value = self._items(event, path)
        else:
            value = self._keys(path)
        if event.anchor:
            size, height = self._values - values_before, self._deepest - len(path)
            self._anchors[event.anchor] = (value, size, height, path)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _reach(self, depth: int, event: Any, path: KeyPath) -> None:
        if depth > limits.NESTING:
            message = f"is nested over the limit of {limits.NESTING} levels; flatten it"
            self._give_up(path[:2], message, event.start_mark.line + 1)

    def _alias(self, event: Any, path: KeyPath) -> Any:
        line = event.start_mark.line + 1
        if event.anchor not in self._anchors:
            advice = suggestion(event.anchor, self._anchors) if self._anchors else "define it first"
            self._give_up(path, f"no anchor &{event.anchor} is complete above; {advice}", line)
        value, size, height, home = self._anchors[event.anchor]
        self.anchor_keys.update(home[:1])
        self._reach(len(path) + height, event, path)
        self._deepest = max(self._deepest, len(path) + height)
        self._values += size
        self._aliased += size
        if self._aliased > limits.ALIASED_VALUES:
            message = f"aliases expand past the limit of {limits.ALIASED_VALUES:,} values"
            self._give_up(path, f"{message}; use fewer", line)
        return value

    def _items(self, start: Any, path: KeyPath) -> Items:
        items, previous = Items(), None
        split_number, spaced = None, False
        while not isinstance(event := next(self._events), events.SequenceEndEvent):
            items.places[len(items)] = self._place(event)
            items.append(self._node(event, (*path, len(items))))
            if start.flow_style and previous is not None:
                gap = self._text[previous.end_mark.index : event.start_mark.index]
                spaced |= gap.strip(" ") == "," and gap != ","
                split_number = split_number or self._split_number(previous, event)
            previous = event
        # [1,5, 2] would pass for x, y and a heading, and send a robot to the wrong place.
        if split_number and spaced:
            advice = f"or put a space after the comma if {split_number} is two numbers"
            self._decimal_comma(path, split_number, f", {advice}", start)
        return items

    def _split_number(self, first: Any, second: Any) -> str | None:
        """Return the text of two scalars that would be one number with a decimal comma."""
        if second.start_mark.index - first.end_mark.index != 1:
            return None
        texts = [self._text[e.start_mark.index : e.end_mark.index] for e in (first, second)]
        whole = self._text[first.start_mark.index : second.end_mark.index]
        split = _WHOLE.fullmatch(texts[0]) and _FRACTION.fullmatch(texts[1]) and "," in whole
        return whole if split else None

    def _decimal_comma(self, path: KeyPath, number: str, advice: str, event: Any) -> None:
        message = f"{number} looks like a decimal comma; write {number.replace(',', '.')}{advice}"
        self._mistakes.add(path, message, self._place(event))

    def _keys(self, path: KeyPath) -> Keys:
        keys, merged, previous = Keys(), [], None
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            written = self._node(event, path) if _is_scalar(event) else None
            if not isinstance(written, str):
                message = "a key must be a word; look for a stray bracket or colon"
                self._give_up(path, message, event.start_mark.line + 1)
            key, value_event = str(written).strip(), next(self._events)
            value = self._node(value_event, (*path, key))
            if previous and value == "" and (number := self._split_number(previous[1], event)):
                self._decimal_comma((*path, previous[0]), number, "", event)
            elif key == "<<":
                merged += self._merged(value, path, event)
            elif key in keys:
                first = keys.places[key]
                also = f", here and on line {first}" if isinstance(first, int) else ""
                self._mistakes.note(
                    (*path, key), f"is given twice{also}; keep one", self._place(event)
                )
            else:
                keys[key], keys.places[key] = value, self._place(event)
            previous = (key, value_event)
        for source in merged:
            for key in source:
                if key not in keys:
                    keys[key], keys.places[key] = source[key], source.places[key]
        return keys

    def _merged(self, value: Any, path: KeyPath, event: Any) -> list[Keys]:
        sources = value if isinstance(value, list) else [value]
        if all(isinstance(source, Keys) for source in sources):
            return sources
        self._mistakes.add(path, "<< takes a mapping, as in <<: *defaults", self._place(event))
        return []


def _is_scalar(event: Any) -> bool:
    return isinstance(event, (events.ScalarEvent, events.AliasEvent))


def _is_empty(event: Any) -> bool:
    return isinstance(event, events.ScalarEvent) and not event.value and not event.style


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _scalar(event: Any, tag: str) -> str:
    if not tag.endswith(":str") and (tag or not event.style):
        return Plain(event.value)
    # JSON writes a character outside the basic plane as two escapes.
    return event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
