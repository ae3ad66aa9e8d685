"""Packs a run folder's scenario, with all that it names, so that it loads on another computer."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from atf_ros.cli.deploy.user_files import needed_by
from atf_ros.exceptions import InputError
from atf_ros.results.run_folder import MANIFEST_FILE, SCENARIO_FILE


def place_of(path: Path) -> str:
    """Return where a file of the user's goes. Relative paths between such files still hold."""
    return str("files" / path.relative_to(path.anchor))


def pack(folder: Path, opened: Iterable[Path]) -> dict[str, str]:
    """Return each file in base64, by relative path, from a run folder that has just been made."""
    yaml = YAML(typ="safe", pure=True)
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    document, classes = yaml.load(folder / SCENARIO_FILE), []
    for keys, key in _class_keys(document):
        file, _, name = keys.get(key, "").rpartition(":")
        if file.lower().endswith(".py"):
            classes.append(Path(file))
            keys[key] = f"{place_of(Path(file))}:{name}"
    sources = {path.name: path for path in folder.iterdir() if path.is_file()}
    del sources[MANIFEST_FILE]
    sources |= {place_of(path): path for path in needed_by(classes, opened)}
    try:
        files = {name: path.read_bytes() for name, path in sources.items()}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from error
    text = io.BytesIO()
    yaml.dump(document, text)
    files[SCENARIO_FILE] = text.getvalue()
    return {name: base64.b64encode(content).decode() for name, content in files.items()}


def _class_keys(document: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    yield document["problem"], "type"
    yield document["law"], "type"
    robots = document["robots"] if isinstance(document["robots"], list) else []
    for owner in document, *robots:
        yield owner.get("plant", {}), "model"
