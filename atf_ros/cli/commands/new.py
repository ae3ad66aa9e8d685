"""atf new."""

from __future__ import annotations

import argparse
import cmath
import json
import math
import re
import shlex
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from atf_ros.exceptions import InputError
from atf_ros.robots.models import DESCRIBED, MODELS

_MOST_ROBOTS = 100
_CLASS_NAME = "MyProblem"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "path",
        metavar="FILE",
        nargs="?",
        type=Path,
        default=Path("my_team.yaml"),
        help="the scenario to write (default: my_team.yaml)",
    )
    parser.add_argument(
        "--problem",
        action="store_true",
        help="also write a problem class beside it, and name that in the scenario",
    )
    parser.add_argument(
        "--law",
        action="store_true",
        help="also write a law beside it, and name that in the scenario",
    )
    parser.add_argument(
        "--robots", metavar="COUNT", type=int, default=4, help="how many robots (default: 4)"
    )
    parser.add_argument(
        "--model", choices=MODELS, default="unicycle", help="their model (default: unicycle)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the files, or none if any exists."""
    if not 1 <= arguments.robots <= _MOST_ROBOTS:
        raise InputError(f"--robots must be from 1 to {_MOST_ROBOTS}")
    path: Path = arguments.path
    if path.is_dir():
        path /= "my_team.yaml"
    elif path.suffix not in (".yaml", ".yml"):
        path = path.with_name(f"{path.name}.yaml")
    stem = re.sub(r"\W", "_", path.stem)
    source, law = path.with_name(f"{stem}_problem.py"), path.with_name(f"{stem}_law.py")
    templates = Environment(
        loader=FileSystemLoader(str(Path(__file__).with_name("starters"))),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    texts = {
        path: templates.get_template("scenario.yaml.j2").render(
            name=_quoted(path.stem),
            # Consensus on a ring takes a time that grows as the square of its size.
            duration=max(120, 20 * math.ceil(arguments.robots**2 / 100)),
            problem=arguments.problem and _quoted(f"{source.name}:{_CLASS_NAME}"),
            law=arguments.law and _quoted(f"{law.name}:MyLaw"),
            model=arguments.model,
            is_described=arguments.model in DESCRIBED,
            models=list(MODELS),
            robots=_layout(arguments.robots),
        )
    }
    if arguments.problem:
        texts[source] = templates.get_template("problem.py.j2").render(class_name=_CLASS_NAME)
    if arguments.law:
        texts[law] = templates.get_template("law.py.j2").render()
    _write_all(texts)
    print(f"Wrote {' and '.join(map(str, texts))}")
    print(f"Next: atf check {shlex.quote(str(path))}, then atf sim or atf up")
    return 0


def _quoted(text: str) -> str:
    return json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False)


def _layout(count: int) -> list[dict[str, Any]]:
    """Starts on a circle, facing out, with goals on a wider one: room for any model to pass."""
    radius = max(0.8, 0.15 * count)
    robots = []
    for number in range(count):
        start = cmath.rect(radius, 2.0 * math.pi * number / count)
        goal = start * (1.0 + (1.0 + 0.3j) / radius) * 1.3
        x, y, heading, *target = (
            round(value, 2) + 0.0
            for value in (start.real, start.imag, cmath.phase(start), goal.real, goal.imag)
        )
        robots.append({"start": [x, y, heading], "goal": target})
    return robots


def _write_all(texts: dict[Path, str]) -> None:
    written = []
    try:
        for path, text in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                written.append(path)
                file.write(text)
    except OSError as error:
        for done in written:
            done.unlink()
        if isinstance(error, FileExistsError):
            message = f"{error.filename} exists, and atf new overwrites nothing. Give another name."
            raise InputError(message) from error
        raise InputError(f"cannot write {path}: {error.strerror}") from error
