"""Reads and writes a list of robots as a table, with a row for each and a column for each key."""

from __future__ import annotations

import csv
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from atf_ros.exceptions import InputError
from atf_ros.scenario import limits
from atf_ros.scenario.notices import PROGRESS, warn
from atf_ros.scenario.text.cells import COMMENT, NUMERIC, Row, decimal_mark, number_in, refuse
from atf_ros.scenario.text.files import read_text, refuse_workbook
from atf_ros.scenario.text.mistakes import listed, nearest, shown
from atf_ros.scenario.text.scalars import plain_text
from atf_ros.scenario.text.tree import Items, KeyPath, Plain

_POINTS = ("start", "reference", "intruder")
_COLUMNS: dict[str, KeyPath] = {
    **{key: (key,) for key in ("name", "beta", "rate", "cmd_vel", "waypoints", *_POINTS)},
    **{key: (key,) for key in ("plant", "pose", "data", "host", "enable")},
    **{f"{key}_{axis}": (key, index) for key in _POINTS for index, axis in enumerate("xy")},
    **dict.fromkeys(("x", "easting"), ("start", 0)),
    **dict.fromkeys(("y", "northing"), ("start", 1)),
    **dict.fromkeys(("heading", "start_heading", "theta", "yaw"), ("start", 2)),
    **dict.fromkeys(("robot", "robot_name"), ("name",)),
    "model": ("plant", "model"),
}
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$")
_DEGREES = ("deg", "degree", "degrees", "°")
_UNITS = ("", "m", "rad", "hz", "s", "-")
_TOTAL = re.compile("(grand )?totals?|sum|summe|gesamt|average|mean", re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


def read_robots(path: Path) -> Items:
    """Return each robot's keys as a scenario file would hold them, placed by file and line."""
    refuse_workbook(path)
    text, file = read_text(path, limits.ROBOT_TABLE_BYTES), str(path)
    # A cell may hold a long list of waypoints.
    csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))
    delimiter, header_line, titles = _find_header(text, file)
    if text.count("\n") - text.count("\n\n") - header_line > limits.ROBOTS:
        raise InputError(f"{file}: is over the limit of {limits.ROBOTS:,} robots; list fewer")
    columns = _columns(titles, file, header_line)
    numeric = [index for index, key, _ in columns if key != ("name",)]

    def rows() -> Iterator[Row]:
        return (row for row in _rows(text, delimiter, file) if row[0] > header_line)

    numbers = ((n, [c[i] for i in numeric if i < len(c)]) for n, c in rows())
    mark = decimal_mark(islice(numbers, 20_000), delimiter, file)
    robots, lines = Items(), text.count("\n") + 1
    for number, cells in rows():
        PROGRESS.report(f"reading {path.name}", number / lines)
        if any(cells[len(titles) :]):
            advice = "save decimal commas with semicolons between cells"
            refuse(file, number, f"has more cells than the header's {len(titles)}; {advice}")
        if cells != titles:
            robots.places[len(robots)] = f"{file}:{number}"
            robots.append(_robot((number, cells), columns, mark, file))
    keys = {key for _, key, _ in columns}
    if ("name",) not in keys:
        for number, robot in enumerate(robots, 1):
            robot["name"] = f"r{number}"
    if len(robots) > 1 and ("start", 0) in keys and _TOTAL.fullmatch(robots[-1].get("name", "")):
        advice = "delete the row, or rename the robot"
        raise InputError(f"{robots.places[len(robots) - 1]}: looks like a row of totals; {advice}")
    if not robots:
        raise InputError(f"{file}: lists no robots; add a row for each under the header")
    return robots


def write_robots(robots: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Write a table that reads back as exactly these robots."""
    keys = list(dict.fromkeys(key for robot in robots for key in robot if key != "name"))
    encode = json.JSONEncoder(separators=(",", ":")).encode
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(["name", *keys])
        for robot in robots:
            cells = (robot.get(key, "") for key in keys)
            writer.writerow(
                [robot["name"], *(c if isinstance(c, str) else encode(c) for c in cells)]
            )


def _rows(text: str, delimiter: str, file: str) -> Iterator[Row]:
    lines = (line[0] for line in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := list(map(plain_text, cells))) and not _is_comment(cells[0]):
                yield reader.line_num, cells
    except csv.Error as error:
        refuse(file, reader.line_num, f"is not a table ({error}); close any quotation mark")


def _is_comment(cell: str) -> bool:
    return cell.startswith("```") or (cell.startswith("#") and bool(COMMENT.match(cell)))


def _find_header(text: str, file: str) -> tuple[str, int, list[str]]:
    """Return the delimiter, line and cells of the row that has the most known titles."""
    found = [
        (sum(_key_of(cell) is not None for cell in cells), -number, delimiter, cells)
        for delimiter in " |\t;,"
        for number, cells in islice(_rows(text[:100_000], delimiter, file), 50)
    ]
    known, number, delimiter, cells = max(found, key=lambda row: row[:2], default=(0, 0, "", []))
    for other in found:
        if other[:2] == (known, number):
            delimiter, cells = other[2:]
    if known < 2:
        raise InputError(f"{file}: has no header; start it with name,x,y,intruder_x,intruder_y")
    return delimiter, -number, cells


def _key_of(title: str) -> KeyPath | None:
    title = _UNIT.sub("", title)
    if nested := re.fullmatch(r"(?i)(plant|pose|data)[._ ](\S+)", title):
        section = nested[1].lower()
        return (section, nested[2] if section == "data" else nested[2].lower())
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[-. ]+", "_", title).lower()
    return _COLUMNS.get(words.removesuffix("_m").removesuffix("_rad").removesuffix("_deg"))


def _columns(titles: list[str], file: str, line: int) -> list[tuple[int, KeyPath, float]]:
    """Return the index, the key and the factor to SI units of each column that is read."""
    columns: list[tuple[int, KeyPath, float]] = []
    keys, ignored = [_key_of(title) for title in titles], []
    for index, (title, key) in enumerate(zip(titles, keys, strict=True)):
        if key is None:
            match = nearest(title, _COLUMNS, 0.75)
            if match and _COLUMNS[match] not in keys:
                refuse(file, line, f"unknown column {shown(title)}; did you mean {match}?")
            ignored += [shown(title)] if title else []
            continue
        if any(other and other[: len(key)] == key for other in keys[:index] + keys[index + 1 :]):
            refuse(file, line, f"{shown(title)} is also given by another column; keep one")
        stated = _UNIT.search(title) or re.search("(?i)[_ ](deg)$", title)
        unit = stated[1].strip().lower() if stated else ""
        in_degrees = key == ("start", 2) and unit in _DEGREES
        if not (in_degrees or unit in _UNITS or key[0] == "data"):
            refuse(file, line, f"{shown(title)} is in {unit}; use metres, radians and hertz")
        columns.append((index, key, math.pi / 180 if in_degrees else 1.0))
    if ignored:
        warn(f"{file}:{line}: ignoring columns that are not keys of a robot: {listed(ignored)}")
    return columns


def _robot(
    row: Row, columns: list[tuple[int, KeyPath, float]], mark: str, file: str
) -> dict[str, Any]:
    (number, cells), robot = row, dict[Any, Any]()
    for index, key, factor in columns:
        cell = cells[index] if index < len(cells) else ""
        if not cell or (cell in ("NA", "#N/A") and key != ("name",)):
            continue
        try:
            value = cell if key == ("name",) else _value(cell, mark, factor)
        except (ValueError, RecursionError):
            refuse(file, number, f"{shown(cell)} is not a list; write it as in [[0, 1.5, 2]]")
        if len(key) == 1:
            robot[key[0]] = value
        elif isinstance(key[1], str):
            robot.setdefault(key[0], {})[key[1]] = value
        else:
            point = robot.setdefault(key[0], ["", ""])
            point[key[1] : key[1] + 1] = [value]
    return robot


def _value(cell: str, mark: str, factor: float) -> Any:
    if cell[0] in "[{":
        return json.loads(cell, parse_constant=Plain)
    if NUMERIC.fullmatch(cell) and math.isfinite(number := number_in(cell, mark)):
        return int(number) if factor == 1.0 and cell.isdigit() else number * factor
    return Plain(cell)
