"""Words that are written only where they cover no trace, marker or other word."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..graphics.drawing import CHARACTER_WIDTH, Align, Curve, Item, Lines, Symbols, Text

Box = tuple[float, float, float, float]
"""Left, top, right and bottom, in mm."""
Place = tuple[float, float, Align]
_AIR_MM = 0.3


def box_of(text: Text) -> Box:
    """Return the room that a text takes, generously."""
    width_mm = (len(text.text) + 0.5) * CHARACTER_WIDTH * text.size_mm
    left_mm = text.x_mm - width_mm * {"left": 0, "centre": 0.5, "right": 1}[text.align]
    half_mm = 0.45 * text.size_mm
    return left_mm, text.y_mm - half_mm, left_mm + width_mm, text.y_mm + half_mm


class Writing:
    def __init__(self, drawn: Iterable[Item]) -> None:
        self.items: list[Item] = []
        self._curves: list[tuple[float, float, Curve]] = []
        boxes = [np.empty((0, 4))]
        for item in drawn:
            if isinstance(item, Curve) and np.isfinite(item.y_mm).any():
                self._curves.append((np.nanmin(item.y_mm), np.nanmax(item.y_mm), item))
            elif isinstance(item, Symbols):
                centres, half_mm = np.column_stack((item.x_mm, item.y_mm)), item.size_mm / 2
                boxes.append(np.hstack((centres - half_mm, centres + half_mm)))
            elif isinstance(item, Lines):
                boxes.append(np.sort(item.ends_mm.reshape(-1, 2, 2), axis=1).reshape(-1, 4))
        self._taken = np.vstack(boxes)

    def write(self, text: Text, places: Sequence[Place], within: Box) -> None:
        """Write at the first of these places that is free, if any is."""
        for x_mm, y_mm, align in places:
            placed = replace(text, x_mm=x_mm, y_mm=y_mm, align=align)
            box = left, top, right, bottom = box_of(placed)
            is_within = min(left - within[0], top - within[1], within[2] - right) >= 0
            if is_within and bottom <= within[3] and self._is_free(*box):
                self._taken = np.vstack((self._taken, box))
                self.items.append(placed)
                return

    def _is_free(self, left: float, top: float, right: float, bottom: float) -> bool:
        lefts, tops, rights, bottoms = self._taken.T
        if ((lefts < right) & (rights > left) & (tops < bottom) & (bottoms > top)).any():
            return False
        left, top, right, bottom = left - _AIR_MM, top - _AIR_MM, right + _AIR_MM, bottom + _AIR_MM
        for highest, lowest, curve in self._curves:
            if highest < bottom and lowest > top:
                ends = np.interp((left, right), curve.x_mm, curve.y_mm, np.nan, np.nan)
                y_mm = np.append(curve.y_mm[slice(*curve.x_mm.searchsorted((left, right)))], ends)
                if (y_mm < bottom).any() and (y_mm > top).any():
                    return False
        return True
