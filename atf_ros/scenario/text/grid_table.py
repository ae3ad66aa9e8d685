"""Reads a table of heights as spreadsheets and scripts save it."""

from __future__ import annotations

import csv
import re
from collections import Counter
from typing import NoReturn

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.scenario import limits
from atf_ros.scenario.text.mistakes import listed, shown
from atf_ros.scenario.text.scalars import plain_text

Row = tuple[int, list[str]]  # a line's number and its cells

_MOST_SHOWN = 10
_NUMERIC = re.compile(r"[-+]?[.,]?[0-9][0-9.,' ’]*([eE][-+]?[0-9]+)?")
_GAP = re.compile(r"[-+]?(nan|inf)|#?n/?a|null|none|#\S+|-+|\?", re.IGNORECASE)
#: A line that starts with #, unless that is a spreadsheet's error such as #DIV/0! or #NV.
_COMMENT = re.compile(r"\s*#(?![^\sa-z,;|#]+\s*([,;|]|\s[-+0-9]|$))")
#: 1,234 and 1.234 are each a decimal in one country and a thousand in another.
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NO_DATA = (-9999.0, -32768.0, -99999.0)


def read_table(text: str, file: str) -> Array:
    """Return the heights, passing over titles, notes, empty rows and empty columns."""
    lines = [
        (number, plain_text(line) if not line.isascii() and "\t" not in line else line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not _COMMENT.match(line)
    ]
    delimiter = _delimiter([line for _, line in lines if re.search("[0-9]", line)])
    if text.count(delimiter) > limits.GRID_VALUES * (4 if delimiter == " " else 1):
        raise InputError(f"{file}: is over the limit of {limits.GRID_VALUES:,} values; thin it")
    rows = [(number, cells) for number, line in lines if any(cells := _cells(line, delimiter))]
    rows = _without_titles(rows, file)
    margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows)
    mark = _decimal_mark(rows, delimiter, file)
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    heights, faults = np.zeros((len(rows), width - margin)), []
    for target, (number, cells) in zip(heights, rows, strict=True):
        if len(cells) != width:
            advice = "fill every cell, and save decimal commas with semicolons between cells"
            count = f"{len(cells) - margin} values, and other rows have {width - margin}"
            faults.append(f"{file}:{number}: has {count}; {advice}")
            continue
        target[:] = [_height(cell, mark) for cell in cells[margin:]]
        for column in np.flatnonzero(~np.isfinite(target) | np.isin(target, _NO_DATA))[:1] + margin:
            what = f"column {column + 1} holds {shown(cells[column])}, which is not a height"
            faults.append(f"{file}:{number}: {what}; put a number in every cell, and no labels")
    if faults:
        raise InputError(listed(faults, _MOST_SHOWN).replace(f", {file}:", f"\n    {file}:"))
    return heights


def _delimiter(lines: list[str]) -> str:
    sample = lines[len(lines) // 2 :][:20]
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line.strip(" \t") for line in sample) >= max(len(sample), 1):
            return delimiter
    if any(re.search(r"[0-9],[0-9]+, +[-+0-9]", line) for line in sample):
        return ", "
    spaced = sum(bool(re.search(r"[0-9] +[-+]?[0-9]", line)) for line in sample)
    has_points = any("." in line and "," in line for line in sample)
    return " " if 2 * spaced >= len(sample) and not has_points else ","


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = line.split()
    elif '"' in line and len(delimiter) == 1 and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [plain_text(cell).strip("\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_titles(rows: list[Row], file: str) -> list[Row]:
    """Drop the rows of words above and below the numbers."""
    width = len(rows[len(rows) // 2][1]) if rows else 0
    first = next((i for i, (_, cells) in enumerate(rows) if not _is_words(cells, width)), None)
    if first is None:
        raise InputError(f"{file}: holds no rows of numbers; save the heights as CSV")
    for number, cells in rows[:first]:
        if [cell.lower() for cell in cells[:2]] == ["x", "y"] and len(cells) == 3:
            _refuse(file, number, "lists points; save a table with a row of heights for each y")
        if cells[0].lower().startswith("ncols"):
            _refuse(file, number, "is an ESRI header; delete it, and give cell and origin instead")
    if first + 1 < len(rows) and not rows[first][1][0] and rows[first + 1][1][0]:
        _refuse(file, rows[first][0], "starts with an empty cell; fill it, or delete the labels")
    while _is_words(rows[-1][1], width):
        rows.pop()
    return rows[first:]


def _is_words(cells: list[str], width: int) -> bool:
    """A title starts with a word, and is too short or too wordy to be a row with a slip in it."""
    filled = [cell for cell in cells if cell]
    if _NUMERIC.fullmatch(filled[0]) or _GAP.fullmatch(filled[0]):
        return False
    numbers = sum(bool(_NUMERIC.fullmatch(cell)) for cell in filled)
    return numbers == 0 or 2 * numbers < width


def _decimal_mark(rows: list[Row], delimiter: str, file: str) -> str:
    """Tell from the cells whether a point or a comma marks the decimals."""
    doubtful, plain_hundreds = None, False
    for number, cells in rows:
        for cell in cells:
            mark = cell[max(cell.rfind("."), cell.rfind(",")) :][:1]
            if mark not in (".", ","):
                plain_hundreds = plain_hundreds or len(cell.lstrip("+-")) == 3
            elif _EITHER.fullmatch(cell):
                doubtful = doubtful or (number, cell, mark)
            elif cell.count(mark) == 1 and _NUMERIC.fullmatch(cell):
                return mark
    if doubtful is None:
        return "."
    number, cell, mark = doubtful
    usual = "," if delimiter == ";" else "."
    if (mark == "," and usual == ".") or (plain_hundreds and delimiter == ";"):
        what = f"{cell} could be {cell.replace(mark, '')} or a decimal"
        _refuse(
            file, number, f"{what}; save with decimal points, commas between cells and no grouping"
        )
    return mark


def _height(cell: str, mark: str) -> float:
    """Return the cell's number, or NaN."""
    try:
        if mark == "." or "." not in cell:
            return float(cell.replace(mark, "."))
    except ValueError:
        pass
    other = "," if mark == "." else "."
    grouped = re.fullmatch(
        rf"([-+]?[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+)(?:[{mark}]([0-9]*))?", cell
    )
    if grouped is None:
        return np.nan
    return float(f"{re.sub('[^-0-9]', '', grouped[1])}.{grouped[2] or 0}")


def _refuse(file: str, line: int, message: str) -> NoReturn:
    raise InputError(f"{file}:{line}: {message}")
