"""A scenario's document on its way from the file to a Scenario."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from atf_ros.exceptions import InputError
from atf_ros.scenario import limits
from atf_ros.scenario.notices import PROGRESS
from atf_ros.scenario.schema import SCHEMA, conform
from atf_ros.scenario.shipped import shipped_scenarios
from atf_ros.scenario.text.files import find_file, names_in, read_text
from atf_ros.scenario.text.mistakes import Mistakes, listed, nearest, shown
from atf_ros.scenario.text.overrides import apply_override
from atf_ros.scenario.text.robot_table import read_robots
from atf_ros.scenario.text.scalars import as_number
from atf_ros.scenario.text.tree import KeyPath, Keys, tree_from_python
from atf_ros.scenario.text.yaml_reader import Unreadable, YamlReader
from atf_ros.scenario.validation import validate

Document = dict[str, Any]
Source = str | os.PathLike[str] | Mapping[str, Any]

#: A resolved scenario lists under this key the gains that were `auto`, with the values chosen.
AUTOMATIC = "x-automatic"
_STARTER = "a scenario needs at least `robots: {count: 6}`; atf new writes a starter"


@dataclass
class Draft:
    """A typed document with its defaults, parts of which may be wrong."""

    document: Document
    mistakes: Mistakes
    folder: Path
    replaced: Mapping[KeyPath, Any]  # the paths that overrides set, and what the file had there
    #: By name, the user's classes that are already loaded, and are to be used as they are.
    classes: dict[str, Any] = field(default_factory=dict)

    def get(self, *path: str | int) -> Any:
        """Return the value at a path, or None if it is absent or not sound."""
        value = self.peek(*path)
        return value if value is not None and self.mistakes.sound(*path) else None

    def peek(self, *path: str | int) -> Any:
        """Return the value at a path, whatever is wrong inside it, or None if it is absent."""
        value: Any = self.document
        for step in path:
            if isinstance(value, dict):
                value = value.get(step)
            elif isinstance(value, list) and isinstance(step, int) and step < len(value):
                value = value[step]
            else:
                return None
        return value

    def records(self, key: str) -> Iterator[tuple[int, Document]]:
        """Yield the index and keys of each mapping in a top-level list."""
        items = self.document.get(key)
        for index, item in enumerate(items if isinstance(items, list) else ()):
            if isinstance(item, dict):
                yield index, item

    def overridden(self, *path: str | int) -> bool:
        """Whether an override set this value, or one that holds it."""
        return any(path[:length] in self.replaced for length in range(1, len(path) + 1))

    def folders(self, *path: str | int) -> list[Path]:
        """Return where to look for the file that this value names."""
        return [Path(), self.folder] if self.overridden(*path) else [self.folder]


def read_draft(
    source: Source,
    overrides: Iterable[str],
    built_problem: str | None = None,
    built_law: str | None = None,
) -> Draft:
    """Read, override and validate. Raises only for what stops the reading.

    `built_problem` and `built_law` name instances that stand in for `problem` and `law.type`.
    """
    if isinstance(source, Mapping):
        path, mistakes = Path("scenario"), Mistakes("scenario")
        tree = tree_from_python(source)
    else:
        path = _locate(os.fspath(source))
        mistakes = Mistakes(str(path))
        tree = _read_tree(path, mistakes)
    mistakes.tree = tree
    replaced: dict[KeyPath, Any] = {}
    for override in [overrides] if isinstance(overrides, str) else overrides:
        if re.match(r"\s*robots[.\[](?!file\s*:?=)", override):
            _list_robots(tree, path, replaced, mistakes)
        elif re.match(r"\s*robots\.file\b", override):
            tree["robots"] = Keys()
        replaced = {**apply_override(tree, override, mistakes), **replaced}
    _refuse_newer_format(tree, mistakes.file)
    _list_robots(tree, path, replaced, mistakes)
    if built_problem is not None:
        for path_set in replaced:
            if path_set[0] == "problem":
                mistakes.note(path_set, "cannot change a problem that is passed in already built")
        tree["problem"] = Keys({"type": built_problem})
        replaced["problem", "type"] = None
    if built_law is not None:
        replaced.update(apply_override(tree, f'law.type="{built_law}"', mistakes))
    written = {key: value for key, value in tree.items() if not key.startswith(("x-", "$schema"))}
    PROGRESS.report("checking the keys")
    document = conform(written, SCHEMA, (), mistakes)
    validate(document, mistakes)
    document = {"format": 1, "name": None, **document}
    document["name"] = document["name"] or path.stem
    if isinstance(automatic := tree.get(AUTOMATIC), dict):
        document[AUTOMATIC] = {key: as_number(value) for key, value in automatic.items()}
    return Draft(document, mistakes, path.absolute().parent, replaced)


def _list_robots(
    tree: Keys, path: Path, replaced: Mapping[KeyPath, Any], mistakes: Mistakes
) -> None:
    """Replace `robots: {file: ...}` by the robots that the file lists."""
    keys = tree.get("robots")
    if isinstance(keys, str) and re.search(r"(?i)\.(csv|tsv|txt|xlsx?|ods)$", keys):
        keys = {"file": keys}
    if not (isinstance(keys, dict) and "file" in keys):
        return
    overridden = ("robots",) in replaced or ("robots", "file") in replaced
    with mistakes.at("robots", "file"):
        for other in keys.keys() - {"file"}:
            raise InputError(f"does not go with {other}; remove one of the two")
        if not isinstance(keys["file"], str):
            raise InputError(f"must be the name of a CSV file, not {shown(keys['file'])}")
        folders = [Path()] * overridden + [path.absolute().parent]
        tree["robots"] = read_robots(find_file(keys["file"], folders))
        # Otherwise an override's place would hide each robot's line.
        tree.places["robots"] = 0
        return
    mistakes.raise_if_any()


def _locate(name: str) -> Path:
    path = Path(os.path.expanduser(name.replace("\0", "")))  # noqa: PTH111
    is_folder = os.path.isdir(path)  # noqa: PTH112 (Path's own tests can raise)
    if os.path.exists(path) and not is_folder:  # noqa: PTH110
        return path
    shipped = shipped_scenarios()
    if name.strip().lower() in shipped:
        return shipped[name.strip().lower()]
    if is_folder and name:
        raise InputError(
            f"{name}: is a folder; name a scenario file, such as {path / 'scenario.yaml'}"
        )
    match = nearest(path.name, [*shipped, *names_in(path.parent)], 0.75)
    advice = f"did you mean {match}? " if match else ""
    raise InputError(
        f"{name}: there is no such file; {advice}"
        f"the shipped scenarios are {listed(list(shipped), 40)}"
    )


def _read_tree(path: Path, mistakes: Mistakes) -> Keys:
    reader, tree = YamlReader(mistakes), None
    with suppress(Unreadable):
        tree = reader.read(read_text(path, limits.FILE_BYTES))
        if not isinstance(tree, Keys):
            what = "is empty" if tree is None else f"holds {shown(tree)}, not lines of key: value"
            mistakes.note((), f"{what}; {_STARTER}", 1)
    if not isinstance(tree, Keys):
        mistakes.raise_if_any()
    assert isinstance(tree, Keys)
    # A key of the user's own may hold anchors, unless it looks like a typo of one of ours.
    for key in map(str, reader.anchor_keys):
        if key in tree and not nearest(key, SCHEMA["properties"], 0.8):
            del tree[key], tree.places[key]
    return tree


def _refuse_newer_format(tree: Keys, file: str) -> None:
    """Say only this, because the other keys may mean something else in a newer format."""
    newest = SCHEMA["properties"]["format"]["maximum"]
    if (written := as_number(tree.get("format")) or 0) > newest:
        mistakes = Mistakes(file)
        message = f"{written:g} is newer than this atf_ros, which reads {newest}; upgrade atf_ros"
        mistakes.add(("format",), message, tree.places.get("format"))
        mistakes.raise_if_any()
