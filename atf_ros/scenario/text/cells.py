"""The cells of a table, and the numbers in them, as spreadsheets and scripts write them."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable
from typing import NoReturn

import numpy as np

from atf_ros.exceptions import InputError
from atf_ros.scenario.text.scalars import plain_text

Row = tuple[int, list[str]]  # a line's number and its cells

NUMERIC = re.compile(r"[-+]?[.,]?[0-9][0-9.,' ’]*([eE][-+]?[0-9]+)?")
GAP = re.compile(r"[-+]?(nan|inf)|#?n/?a|null|none|#\S+|-+|\?", re.IGNORECASE)
#: A line that starts with #, unless that is a spreadsheet's error such as #DIV/0! or #NV.
COMMENT = re.compile(r"\s*#(?![^\sa-z,;|#]+\s*([,;|]|\s[-+0-9]|$))")
#: 1,234 and 1.234 are each a decimal in one country and a thousand in another.
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def delimiter_of(sample: list[str]) -> str:
    """Tell from some lines of numbers what stands between cells."""
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line.strip(" \t") for line in sample) >= max(len(sample), 1):
            return delimiter
    if any(re.search(r"[0-9],[0-9]+, +[-+0-9]", line) for line in sample):
        return ", "
    spaced = sum(bool(re.search(r"[0-9] +[-+]?[0-9]", line)) for line in sample)
    has_points = any("." in line and "," in line for line in sample)
    return " " if 2 * spaced >= len(sample) and not has_points else ","


def cells_of(line: str, delimiter: str) -> list[str]:
    """Split a line, and drop its trailing empty cells."""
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


def is_words(cells: list[str], width: int) -> bool:
    """A title starts with a word, and is too short or too wordy to be a row with a typo in it."""
    filled = [cell for cell in cells if cell]
    if NUMERIC.fullmatch(filled[0]) or GAP.fullmatch(filled[0]):
        return False
    numbers = sum(bool(NUMERIC.fullmatch(cell)) for cell in filled)
    return numbers == 0 or 2 * numbers < width


def decimal_mark(rows: Iterable[Row], delimiter: str, file: str) -> str:
    """Tell from the cells whether a point or a comma marks the decimals."""
    doubtful, plain_hundreds = None, False
    for number, cells in rows:
        for cell in cells:
            mark = cell[max(cell.rfind("."), cell.rfind(",")) :][:1]
            if mark not in (".", ","):
                plain_hundreds = plain_hundreds or len(cell.lstrip("+-")) == 3
            elif _EITHER.fullmatch(cell):
                doubtful = doubtful or (number, cell, mark)
            elif cell.count(mark) == 1 and NUMERIC.fullmatch(cell):
                return mark
    if doubtful is None:
        return "."
    number, cell, mark = doubtful
    usual = "," if delimiter == ";" else "."
    if (mark == "," and usual == ".") or (plain_hundreds and delimiter == ";"):
        what = f"{cell} could be {cell.replace(mark, '')} or a decimal"
        refuse(
            file, number, f"{what}; save with decimal points, commas between cells and no grouping"
        )
    return mark


def number_in(cell: str, mark: str, fractions: bool = False) -> float:
    """Return the cell's number, or NaN."""
    try:
        if mark == "." or "." not in cell:
            return float(cell.replace(mark, "."))
    except ValueError:
        pass
    if fraction := re.fullmatch(r"([0-9]{1,15})/([1-9][0-9]{0,14})", cell) if fractions else None:
        return int(fraction[1]) / int(fraction[2])
    other = "," if mark == "." else "."
    grouped = re.fullmatch(
        rf"([-+]?[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+)(?:[{mark}]([0-9]*))?", cell
    )
    if grouped is None:
        return np.nan
    return float(f"{re.sub('[^-0-9]', '', grouped[1])}.{grouped[2] or 0}")


def refuse(file: str, line: int, message: str) -> NoReturn:
    """Raise an error that names a line."""
    raise InputError(f"{file}:{line}: {message}")
