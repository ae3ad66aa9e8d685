"""Reads a table of numbers a block at a time, so that a large one is never held as cells."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.scenario import limits
from atf_ros.scenario.notices import PROGRESS
from atf_ros.scenario.text.cells import (
    COMMENT,
    GAP,
    NUMERIC,
    Row,
    cells_of,
    decimal_mark,
    delimiter_of,
    is_words,
    number_in,
    refuse,
)
from atf_ros.scenario.text.mistakes import shown
from atf_ros.scenario.text.scalars import plain_text

#: What GIS tools write for a missing height, often without declaring it.
NO_DATA = (-9999.0, -32768.0, -99999.0)
_MOST_SHOWN = 10
_BLOCK = 200_000  # characters
_QUOTED_COMMA = re.compile(r'(?m)(?:^|,) *"[^",\n]*,')


@dataclass
class Table:
    """The numbers, and what stood around them. An empty or worded first cell is NaN."""

    values: Array
    header: list[str]  # the row of words above the numbers, if any
    top: list[Row]  # the first two rows of numbers, as written
    row_names: list[str]  # a first column of words, which is not among the values


class TableReader:
    """Finds a table's layout at once, and its numbers on request."""

    def __init__(self, text: str, file: str, what: str = "height") -> None:
        self._text, self._file, self._what = text, file, what
        lines = self._middle_lines()
        self._delimiter = delimiter_of([line[:_BLOCK] for line in lines])
        # Rows this long would take too long to split.
        if lines and len(lines[0]) > _BLOCK and self._count_cells(text) > limits.GRID_VALUES:
            self._refuse_size()
        sample = [cells for line in lines if (cells := self._cells(line))] or [[""]]
        self._width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
        self._end = len(text)
        self._start, self._first_line, header = self._pass_titles()
        self._pass_footnotes()
        top = list(islice(self._rows(), 20))
        self._width = Counter(len(cells) for _, cells in top[1:] + top[:1]).most_common(1)[0][0]
        self._margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in top)
        self._top = [(number, cells[self._margin :]) for number, cells in top[:2]]
        starts = [cells[0] for _, full in top[1:] or top if (cells := full[self._margin :])]
        self._is_named = all(c and not GAP.fullmatch(c) and not _is_number(c) for c in starts)
        self.header = header[self._margin :]
        self.width = self._width - self._margin
        if self._values_less_labels() > limits.GRID_VALUES:
            self._refuse_size()

    def _count_cells(self, text: str) -> int:
        if self._delimiter != " ":
            return text.count(self._delimiter)
        is_space = np.frombuffer(text.encode(), np.uint8) == ord(" ")
        return int(np.count_nonzero(is_space[1:] > is_space[:-1]))

    def _refuse_size(self) -> None:
        message = f"is over the limit of {limits.GRID_VALUES:,} values; thin it"
        raise InputError(f"{self._file}: {message}")

    def _values_less_labels(self) -> int:
        """Count the values quickly, leaving out a row and a column."""
        start, end = self._start, self._end
        rows = self._text.count("\n", start, end)
        if self._delimiter != " ":
            return min(rows * (self.width - 1), self._text.count(self._delimiter, start, end))
        return (rows - self._text.count("\n\n", start, end)) * (self.width - 1)

    def read(self, gaps: bool = False) -> Table:
        """Return the table. With `gaps`, the last column may lack numbers."""
        mark, blocks, names = self._decimal_mark(), [], list[str]()
        errors: list[str] = []
        for number, lines in self._blocks():
            block = None if number == self._first_line else self._in_bulk(lines, mark, gaps)
            if block is None:
                rows = [(n, c) for n, line in enumerate(lines, number) if (c := self._cells(line))]
                block = np.zeros((len(rows), self.width - self._is_named))
                for target, row in zip(block, rows, strict=True):
                    if error := self._fill(target, row, mark, gaps):
                        errors.append(f"{self._file}:{row[0]}: {error}")
                if self._is_named:
                    names += ["".join(cells[self._margin :][:1]) for _, cells in rows]
            blocks.append(block)
            if len(errors) > _MOST_SHOWN:
                errors[_MOST_SHOWN:] = ["and more"]
                break
        if errors:
            raise InputError("\n    ".join(errors))
        return Table(np.concatenate(blocks), self.header, self._top, names)

    def _middle_lines(self) -> list[str]:
        text, middle = self._text, len(self._text) // 2
        start = text.rfind("\n", 0, max(middle - _BLOCK, 0)) + 1
        end = text.find("\n", middle + _BLOCK)
        lines = text[start : end if end > 0 else None].split("\n")
        lines = [line for line in lines if re.search("[0-9]", line) and not COMMENT.match(line)]
        return [_plain_line(line) for line in lines[len(lines) // 2 :][:20]]

    def _cells(self, line: str) -> list[str]:
        return [] if COMMENT.match(line) else cells_of(_plain_line(line), self._delimiter)

    def _pass_titles(self) -> tuple[int, int, list[str]]:
        """Return where the numbers start, on which line, and the last row of words before."""
        header: list[str] = []
        for number, line in enumerate(re.finditer("(?m)^.*$", self._text), 1):
            if cells := self._cells(line[0]):
                if not is_words(cells, self._width):
                    return line.start(), number, header
                header = cells
        raise InputError(f"{self._file}: holds no rows of numbers; save the {self._what}s as CSV")

    def _pass_footnotes(self) -> None:
        while True:
            start = self._text.rfind("\n", 0, self._end) + 1
            cells = self._cells(self._text[start : self._end])
            if cells and not is_words(cells, self._width):
                return
            self._end = start - 1

    def _blocks(self) -> Iterator[tuple[int, list[str]]]:
        """Yield a line number and the lines from there. The first line is a block of its own."""
        start, number, size = self._start, self._first_line, 0
        while start < self._end:
            PROGRESS.report(f"reading {Path(self._file).name}", start / self._end)
            end = self._text.find("\n", start + size, self._end)
            end = self._end if end < 0 else end
            lines = self._text[start:end].split("\n")
            yield number, lines
            start, number, size = end + 1, number + len(lines), _BLOCK

    def _rows(self) -> Iterator[Row]:
        for first, lines in self._blocks():
            for number, line in enumerate(lines, first):
                if cells := self._cells(line):
                    yield number, cells

    def _decimal_mark(self) -> str:
        text, start, delimiter = self._text, self._start, self._delimiter
        if delimiter == ",":
            may_differ = '"' in text and _QUOTED_COMMA.search(text, start) is not None
        else:
            may_differ = any(text.find(mark, start) >= 0 for mark in ",."[: 1 + (delimiter == ";")])
        self._has_marks = may_differ
        return decimal_mark(self._rows(), delimiter, self._file) if may_differ else "."

    def _in_bulk(self, lines: list[str], mark: str, gaps: bool) -> Array | None:
        """Read lines of plain numbers with numpy, or return None if any needs a closer look."""
        delimiter, block = self._delimiter, "\n".join(lines)
        quoted_commas = delimiter.startswith(",") and self._has_marks
        if self._is_named or self._margin or quoted_commas or (mark == "," and "." in block):
            return None
        tidy = block.replace('"', "").replace(mark, ".").split("\n")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                values = np.loadtxt(
                    [line for untrimmed in tidy if (line := untrimmed.rstrip(f"{delimiter} "))],
                    delimiter=delimiter.strip(" ") or None,
                    comments=None,
                    ndmin=2,
                )
        except ValueError:
            return None
        is_sound = values.shape[1] == self.width and not self._wrong(values, gaps).any()
        return values if is_sound else None

    def _wrong(self, values: Array, gaps: bool) -> Array:
        checked = values[..., :-1] if gaps else values
        return ~np.isfinite(checked) | np.isin(checked, NO_DATA)

    def _fill(self, target: Array, row: Row, mark: str, gaps: bool) -> str | None:
        """Put a row's numbers in `target`, or say what is wrong with it."""
        number, cells = row
        is_first, skipped = number == self._first_line, self._margin + self._is_named
        if len(cells) == self._width - 1:
            if gaps:
                cells = [*cells, "nan"]
            elif is_first and self._delimiter in " \t" and _counts_up(cells):
                cells = ["", *cells]  # as pandas and R print a table
        if len(cells) != self._width or any(cells[: self._margin]):
            advice = "fill every cell, and save decimal commas with semicolons between cells"
            count = len(cells) - (0 if any(cells[: self._margin]) else self._margin)
            return f"has {count} values, and other rows have {self.width}; {advice}"
        target[:] = [number_in(cell, mark, self._what != "height") for cell in cells[skipped:]]
        wrong = self._wrong(target, gaps)
        corner = cells[self._margin]
        if is_first and not (self._is_named or GAP.fullmatch(corner) or _is_number(corner)):
            wrong[:1] = False
        if gaps and np.isnan(target[-1]) and not GAP.fullmatch(cells[-1]):
            wrong = np.append(wrong, True)
        for column in np.flatnonzero(wrong)[:1] + skipped:
            what = f"column {column + 1} holds {shown(cells[column])}, which is not a {self._what}"
            return f"{what}; put a number in every cell"
        return None


def refuse_corner(table: Table, file: str) -> None:
    """Refuse a first cell that is no number, where it is not the corner of labels."""
    if table.values.size and np.isnan(table.values[0, 0]):
        number, cells = table.top[0]
        what = f"column 1 holds {shown(cells[0])}, and the rest of the row is not labels"
        refuse(file, number, f"{what}; put a number in every cell")


def _plain_line(line: str) -> str:
    return plain_text(line) if not line.isascii() and "\t" not in line else line


def _is_number(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell) or re.fullmatch("[0-9]+/[0-9]+", cell))


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))
