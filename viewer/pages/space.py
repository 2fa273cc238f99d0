"""Finding room for words, so that none covers a trace or other words."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...algorithms.arrays import Floats
from ...algorithms.jit import is_standing_in, kernel, kernel_with
from ..graphics.drawing import Curve, Item, Pen, Symbols

CELLS_PER_MM = 5.0
CLEAR_MM = 0.2
"""Half a pen and half a cell, kept free around every box."""
ANY_SHIFT = (-math.inf, math.inf)
NO_SHIFT: Floats = np.zeros((1, 2))
Edges = tuple[float, float, float, float]
Cells = NDArray[np.uint64]


class FreeSpace:
    """Which cells of a drawing its traces and the words so far have left free."""

    def __init__(self, bounds_mm: Edges, items: Sequence[Item]) -> None:
        """Words stay within (left, top, right, bottom), and off the curves and symbols given."""
        left, top, right, bottom = map(float, bounds_mm)
        self._bounds_mm, self._items = (left, top, right, bottom), items

    def place(self, boxes_mm: Floats, shifts_mm: Floats) -> Floats:
        """Move each box by the first (x, y) of `shifts_mm` at which it is free, and take that room.

        Boxes are rows of (left, top, right, bottom). Returns their shifts; NaN where none served.
        """
        chosen = np.full((len(boxes_mm), 2), np.nan)
        if len(boxes_mm) and not is_standing_in():  # a draft does without, and is soon drawn again
            _place_all(self._cells, self._bounds_mm, boxes_mm, shifts_mm, chosen)
        return chosen

    def place_one(
        self, box_mm: Edges, shifts_mm: Floats, across_mm: tuple[float, float] = ANY_SHIFT
    ) -> list[float] | None:
        """Like `place`, for one box, and only by the shifts whose x lies within `across_mm`."""
        if is_standing_in():
            return None
        left, top, right, bottom = self._bounds_mm
        box = float(box_mm[0]), float(box_mm[1]), float(box_mm[2]), float(box_mm[3])
        bounds = max(left, box[0] + across_mm[0]), top, min(right, box[2] + across_mm[1]), bottom
        index = _place(self._cells, bounds, box, shifts_mm)
        return None if index < 0 else list(shifts_mm[index].tolist())

    def take(self, boxes_mm: Floats) -> None:
        """Keep words off these boxes."""
        if len(boxes_mm) and not is_standing_in():
            _take_boxes(self._cells, boxes_mm)

    @cached_property
    def _cells(self) -> Cells:
        """A row of bits for each column of cells, which is small enough to stay in the cache."""
        across, down = (math.ceil(mm * CELLS_PER_MM) + 2 for mm in self._bounds_mm[2:])
        cells = np.zeros((across, down // 64 + 1), np.uint64)
        for item in self._items:
            if isinstance(item, Curve):
                _take_curve(cells, item.x_mm, item.y_mm)
            elif isinstance(item, Symbols):
                centres = np.column_stack((item.x_mm, item.y_mm) * 2)[np.isfinite(item.y_mm)]
                _take_boxes(cells, centres + 0.6 * item.size_mm * np.array((-1, -1, 1, 1)))
        return cells


def load_kernels() -> None:
    """Make them ready ahead of the first words, which come only with the analysis."""
    space = FreeSpace((0, 0, 1, 1), [Curve(np.zeros(1), np.zeros(1), Pen("", 1))])
    space.take(np.zeros((1, 4)))
    space.place(np.zeros((1, 4)), NO_SHIFT)


def shifts(across_mm: ArrayLike, down_mm: ArrayLike, down_cost: float) -> Floats:
    """Return every pair of shifts, the smallest first. Down or up counts `down_cost` times."""
    x, y = (each.ravel() for each in np.meshgrid(across_mm, down_mm))
    cost = np.abs(x) + 0.01 * (x < 0) + down_cost * np.abs(y)
    return np.asarray(np.column_stack((x, y))[cost.argsort(kind="stable")], np.float64)


@kernel_with(inline="always")
def _bits(word: int, first: int, last: int) -> np.uint64:
    """Return the part of the cells from `first` to `last` that lies in one word."""
    ones, low, high = ~np.uint64(0), max(first - 64 * word, 0), min(last - 64 * word, 63)
    return np.uint64(ones << np.uint64(low)) & np.uint64(ones >> np.uint64(63 - high))


@kernel_with(inline="always")
def _take(cells: Cells, left: int, right: int, top_mm: float, bottom_mm: float) -> None:
    first = max(int(top_mm * CELLS_PER_MM), 0)
    last = min(int(bottom_mm * CELLS_PER_MM), 64 * cells.shape[1] - 1)
    for word in range(first >> 6, (last >> 6) + 1):
        bits = _bits(word, first, last)
        for column in range(max(left, 0), min(right + 1, len(cells))):
            cells[np.uint64(column), np.uint64(word)] |= bits


@kernel
def _take_curve(cells: Cells, x_mm: Floats, y_mm: Floats) -> None:
    """A segment takes its whole height in the column of its middle, or is walked if it is long."""
    last, half = len(cells) - 1, CELLS_PER_MM / 2
    lows, highs = np.full(len(cells), np.inf), np.full(len(cells), -np.inf)
    x_before, y_before = 0.0, np.nan
    for i in range(len(x_mm)):
        x, y = x_mm[i], y_mm[i]
        if np.isnan(y_before):
            x_before, y_before = x, y
        if x - x_before > 1 / CELLS_PER_MM and not np.isnan(y):
            steps = int((x - x_before) * CELLS_PER_MM) + 1
            across, down = (x - x_before) / steps, (y - y_before) / steps
            for _ in range(steps - 1):
                column = min(max(int((2 * x_before + across) * half), 0), last)
                lows[column] = min(lows[column], y_before, y_before + down)
                highs[column] = max(highs[column], y_before, y_before + down)
                x_before, y_before = x_before + across, y_before + down
        at = np.uint64(min(max(int((x + x_before) * half), 0), last))
        low, high = y_before if y_before < y else y, y_before if y_before > y else y
        lows[at] = (low if low < lows[at] else lows[at]) + 0.0  # NaN loses; zero spares a branch
        highs[at] = (high if high > highs[at] else highs[at]) + 0.0
        x_before, y_before = x, y
    for column in range(len(cells)):
        if lows[column] <= highs[column]:
            _take(cells, column, column, lows[column], highs[column])


@kernel
def _take_boxes(cells: Cells, boxes_mm: Floats) -> None:
    for i in range(len(boxes_mm)):
        left, right = int(boxes_mm[i, 0] * CELLS_PER_MM), int(boxes_mm[i, 2] * CELLS_PER_MM)
        _take(cells, left, right, boxes_mm[i, 1], boxes_mm[i, 3])


@kernel
def _is_free(
    cells: Cells, left_mm: float, top_mm: float, right_mm: float, bottom_mm: float
) -> bool:
    first = max(int((top_mm - CLEAR_MM) * CELLS_PER_MM), 0)
    last = int((bottom_mm + CLEAR_MM) * CELLS_PER_MM)
    left = max(int((left_mm - CLEAR_MM) * CELLS_PER_MM), 0)
    for word in range(first >> 6, (last >> 6) + 1):
        bits = _bits(word, first, last)
        for column in range(left, int((right_mm + CLEAR_MM) * CELLS_PER_MM) + 1):
            if cells[column, word] & bits:
                return False
    return True


@kernel
def _place(cells: Cells, bounds: Edges, box: Edges, shifts_mm: Floats) -> int:
    """Return the index of the shift that served, or -1."""
    for k in range(len(shifts_mm)):
        x, y = shifts_mm[k, 0], shifts_mm[k, 1]
        left, top, right, bottom = box[0] + x, box[1] + y, box[2] + x, box[3] + y
        is_inside = bounds[0] <= left and right <= bounds[2]
        is_inside &= bounds[1] <= top and bottom <= bounds[3]
        if is_inside and _is_free(cells, left, top, right, bottom):
            _take(cells, int(left * CELLS_PER_MM), int(right * CELLS_PER_MM), top, bottom)
            return k
    return -1


@kernel
def _place_all(
    cells: Cells, bounds: Edges, boxes: Floats, shifts_mm: Floats, chosen: Floats
) -> None:
    for i in range(len(boxes)):
        k = _place(cells, bounds, (boxes[i, 0], boxes[i, 1], boxes[i, 2], boxes[i, 3]), shifts_mm)
        if k >= 0:
            chosen[i, 0], chosen[i, 1] = shifts_mm[k, 0], shifts_mm[k, 1]
