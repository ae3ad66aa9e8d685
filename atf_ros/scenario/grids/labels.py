"""Finds the row and the column that label a table of heights, and what they say of its place."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.scenario.grids.stored import KEY, StoredGrid
from atf_ros.scenario.text.cells import refuse
from atf_ros.scenario.text.mistakes import shown
from atf_ros.scenario.text.number_table import Table, refuse_corner

_INDEX_TITLE = re.compile(r"|row.?(names?|id)?|index|id|unnamed: 0|\.\.\.1|#", re.IGNORECASE)
_NORTH_TITLE = re.compile(r"(y|northing|lat(itude)?)([\W_].*)?|x\W+y", re.IGNORECASE)
#: Rounded coordinates may be off an even spacing by this share of a cell.
_UNEVENNESS = 0.02
#: Labels differ from the heights beside them by this many times the ground's own steps.
_JUMP = 10.0


def grid_from_table(table: Table, file: str, keys: Mapping[str, Any]) -> StoredGrid:
    """Take the labels off a table, and turn it north up if they are coordinates."""
    grid = StoredGrid(table.values)
    if min(table.values.shape) < 2:
        return grid
    if "labels" in keys:
        has_row, has_column = (keys["labels"] in (side, "both") for side in ("row", "column"))
        has_column &= not table.row_names
    else:
        _refuse_doubtful_labels(table, file)
        has_row, has_column = _find_labels(table, grid.notes)
    if not (has_row and has_column):
        refuse_corner(table, file)
    rows, columns = slice(int(has_row), None), slice(int(has_column), None)
    grid.values = table.values[rows, columns]
    x = table.values[0, columns] if has_row else _numbers_in(table.header, grid.values.shape[1])
    y = table.values[rows, 0] if has_column else None
    if keys.get("coordinates") != "none" and min(grid.values.shape) > 1:
        corner = table.top[0][1][0] if has_row else "".join(table.header[:1])
        if corner.lower().startswith("x") and _NORTH_TITLE.fullmatch(corner) is None and has_row:
            grid.values, x, y = grid.values.T, y, x
            corner = "y"
        if corner.lower().startswith("lat"):
            grid.coordinates = "degrees"
        are_named = _NORTH_TITLE.fullmatch(corner) or keys.get("coordinates", "auto") != "auto"
        _place(grid, *((x, y) if are_named else _without_indices(x, y, grid.notes)), file)
    return grid


def _refuse_doubtful_labels(table: Table, file: str) -> None:
    values, (line, cells) = table.values, table.top[0]
    is_titled = cells[0].lower() == "x" or _is_north(cells[0])
    if (
        np.isnan(values[0, 0])
        and not is_titled
        and any(map(_continues_terrain, (values, values.T)))
    ):
        what = f"column 1 holds {shown(cells[0])}, which could be a gap or the corner of labels"
        refuse(file, line, f"{what}; fill it, or set {KEY}.labels to both")
    for title, column in zip(table.header[1:], values.T[1:], strict=False):
        if title and _INDEX_TITLE.fullmatch(title) and _is_index(column):
            raise InputError(f"{file}: the column {shown(title)} numbers the rows; put it first")


def _continues_terrain(values: Array) -> bool:
    """Whether the first row, past the corner, is what the ground below it leads up to."""
    if len(values) < 4 or _is_index(values[0, 1:]):
        return False
    first, second, third = values[:3, 1:]
    return bool(np.abs(first - 2 * second + third).max() <= np.abs(second - third).max() / 2)


def _find_labels(table: Table, notes: list[str]) -> tuple[bool, bool]:
    values, header, width = table.values, table.header, table.values.shape[1]
    if np.isnan(values[0, 0]):
        are_labels = _is_even(values[0, 1:]) or _is_even(values[1:, 0])
        if max(values.shape) < 4 and not _is_index(values[0, 1:]):
            notes.append(_on_guess("first row and column are", "labels", "both", "none"))
        return are_labels, are_labels
    if table.row_names:
        return not header and _is_even(values[0]) and not table.row_names[0], False
    first = values[:, 0]
    if len(header) == width and (_INDEX_TITLE.fullmatch(header[0]) or _is_north(header[0])):
        return False, True
    if len(header) == width - 1 and _is_index(first) and len(header) > 1:
        return False, True  # R's write.table gives the row names no title
    has_header = len(header) == width
    if not has_header and all(_stands_out(side[:, 1:]) for side in (values, values.T)):
        notes.append(_on_guess("first row and column are", "labels", "both", "none"))
        return True, True
    top, below = (cells for _, cells in table.top)
    is_row = not has_header and _judge(values, top, below, "row", notes)
    rest = values[int(is_row) :]
    return is_row, _judge(rest.T, below[:1], below[1:], "column", notes)


def _is_north(title: str) -> bool:
    return bool(_NORTH_TITLE.fullmatch(title)) and not re.search("[0-9]", title)


def _judge(values: Array, own: list[str], others: list[str], side: str, notes: list[str]) -> bool:
    """Whether the first row of `values` is labels. In doubt it is heights, with a note."""
    if len(values) < 3 or not _is_even(values[0]):
        return False
    is_index = _is_index(values[0])
    # A writer that spells a height 3.0 would not have spelt another 3.
    spelt_apart = all(map(str.isdigit, own)) and any(re.search(r"[.,]0$", c) for c in others)
    if is_index and spelt_apart and not any(map(str.isdigit, others)):
        return True
    only_whole = is_index and values.shape[1] > 3 and not _is_even(values[1])
    if _stands_out(values) or (only_whole and (values[1:20] % 1).all()):
        notes.append(_on_guess(f"first {side} is", "labels", side, "none"))
        return True
    if is_index or (values.shape[1] > 3 and not _is_even(values[1])):
        notes.append(_on_guess(f"first {side} is", "heights", "none", side))
    return False


def _on_guess(subject: str, taken_as: str, same: str, other: str) -> str:
    return (
        f"its {subject} evenly spaced and could be labels or heights: read as {taken_as}; "
        f"set {KEY}.labels to {same} to agree, or to {other}"
    )


def _stands_out(values: Array) -> bool:
    """Whether the first row is evenly spaced, and far from the ground next to it."""
    if len(values) < 3 or values.shape[1] < 3 or not _is_even(values[0]):
        return False
    near = values[1:6]
    step = max(np.median(np.abs(np.diff(near, axis=axis))) for axis in (0, 1))
    step = step or abs(values[0, 1] - values[0, 0])
    return bool(np.median(np.abs(values[0] - values[1])) > _JUMP * step)


def _is_even(labels: Array) -> bool:
    if len(labels) < 2 or labels[0] == labels[-1]:
        return False
    even, step = np.linspace(labels[0], labels[-1], len(labels), retstep=True)
    return bool(np.abs(labels - even).max() <= _UNEVENNESS * abs(step))


def _is_index(labels: Array) -> bool:
    return labels[0] in (0, 1) and bool((np.diff(labels) == 1).all())


def _numbers_in(header: list[str], count: int) -> Array | None:
    """Return the coordinates in titles such as x=10, or X10 as R writes them."""
    found = [re.fullmatch(r"[xX][ =_]*(-?[0-9]+\.?[0-9]*)", title) for title in header[-count:]]
    numbers = np.array([float(match[1]) for match in found if match])
    return numbers if len(numbers) == count and _is_even(numbers) else None


def _without_indices(
    x: Array | None, y: Array | None, notes: list[str]
) -> tuple[Array | None, Array | None]:
    """Drop labels that only count the rows or the columns."""
    x_counts, y_counts = (labels is None or _is_index(labels) for labels in (x, y))
    if y is not None and y[1] - y[0] == 1 and x_counts != y_counts:
        taken, key = ("row numbers", "metres") if y_counts else ("y", "none")
        notes.append(
            f"its first column could be row numbers or y: read as {taken}; "
            f"if that is wrong, set {KEY}.coordinates to {key}"
        )
    if x_counts and (y is None or y_counts or abs(y[1] - y[0]) != 1):
        x = None
    return x, None if y_counts else y


def _place(grid: StoredGrid, x: Array | None, y: Array | None, file: str) -> None:
    steps, origin = [], [0.0, 0.0]
    for axis, (labels, side) in enumerate(((x, "row"), (y, "column"))):
        if labels is None:
            continue
        order = np.argsort(labels)
        if not _is_even(labels[order]):
            advice = f"resample it, or set {KEY}.coordinates to none to ignore them"
            raise InputError(f"{file}: its first {side}'s labels are not evenly spaced; {advice}")
        grid.values = grid.values[order[::-1]] if axis else grid.values[:, order]
        steps.append(float(np.ptp(labels)) / (len(labels) - 1))
        origin[axis] = float(labels.min())
    if steps:
        grid.cell, grid.origin = (steps[0], steps[-1]), (origin[0], origin[1])
