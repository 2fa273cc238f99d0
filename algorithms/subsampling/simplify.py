"""Leaving out the points of a line that would not move it, by Douglas and Peucker's method."""

import numpy as np

from ..arrays import Flags, Floats
from ..jit import kernel, kernel_with

_PIECE = 256
"""Points that are simplified together. On a periodic signal the cost grows with their square."""


def corners(x: Floats, y: Floats, near: float, nearer: float, tall: float) -> Flags:
    """Return the points whose line passes `near` to all the others.

    A stroke that rises or falls by more than `tall` passes `nearer`, as it gives a wave its width.
    NaN in y breaks the line. One NaN of each break is kept, and the points beside it.
    """
    kept = np.zeros(len(x), np.bool_)
    _corners(x, y, near, nearer, tall, kept)
    return kept


@kernel_with(fastmath={"nsz", "contract"})
def _farthest(x: Floats, y: Floats, first: int, last: int, near: float) -> int:
    """Return the point farthest from the segment between two others, or -1 if all are near it."""
    across, up = x[last] - x[first], y[last] - y[first]
    per_length = 1 / (across * across + up * up + 1e-30)
    found, most = -1, near * near
    for i in range(first + 1, last):
        dx, dy = x[np.uint64(i)] - x[first], y[np.uint64(i)] - y[first]
        along = min(max((dx * across + dy * up) * per_length, 0.0), 1.0)
        distance = (dx - along * across) ** 2 + (dy - along * up) ** 2
        if distance > most:
            found, most = i, distance
    return found


@kernel
def _corners(x: Floats, y: Floats, near: float, nearer: float, tall: float, kept: Flags) -> None:
    ends = np.empty(_PIECE + 1, np.int64)
    first = 0
    while first < len(x):
        kept[first] = first == 0 or not (np.isnan(y[first]) and np.isnan(y[first - 1]))
        last, limit = first, min(first + _PIECE, len(x) - 1)
        while last < limit and not np.isnan(y[first] + y[last + 1]):
            last += 1
        if last == first:
            first += 1
            continue
        ends[0], waiting = last, 1
        while waiting > 0:
            end = ends[waiting - 1]
            split = _farthest(x, y, first, end, nearer if abs(y[end] - y[first]) > tall else near)
            if split < 0:
                waiting -= 1
                first = end
                kept[first] = True
            else:
                ends[waiting] = split
                waiting += 1
