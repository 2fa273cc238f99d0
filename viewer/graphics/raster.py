"""Drawings as images. Traces get a rasteriser of their own, as Qt is slow with pens over 1 px."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter

from ...algorithms.arrays import Floats
from ...algorithms.jit import is_standing_in, kernel, kernel_with
from ...resources import colours
from .drawing import Drawing, Letters, Pen
from .paint import Paint

Pixels = NDArray[np.uint32]
SLICES = 3
"""Each column of pixels is judged in this many upright slices."""
TILE = 32
"""Columns that are filled together, a row at a time, in vector instructions."""
NOWHERE = 1e9
MANY_BOXES = 40


def to_image(drawing: Drawing, px_per_mm: float) -> QImage:
    """Paint a drawing on white. Any thread may call this."""
    width, height = (max(round(mm * px_per_mm), 1) for mm in (drawing.width_mm, drawing.height_mm))
    image = QImage(width, height, QImage.Format.Format_RGB32)
    image.fill(QColor(colours.PAPER))
    pixels = np.frombuffer(image.bits(), np.uint32).reshape(height, width)
    with QPainter(image) as painter:
        if is_standing_in():
            _HairlinePaint(painter, px_per_mm, snap=True).drawing(drawing)
        else:
            _ImagePaint(painter, px_per_mm, pixels).drawing(drawing)
    return image


class _HairlinePaint(Paint):
    """Serves until the kernels are ready, with traces that keep to Qt's fast path."""

    def _polylines(self, x: Floats, y: Floats, pen: Pen) -> None:
        super()._polylines(x, y, replace(pen, width_mm=0.999 / self._scale))


class _ImagePaint(Paint):
    """Writes what is numerous straight into the pixels, and leaves the rest to Qt."""

    def __init__(self, painter: QPainter, px_per_mm: float, pixels: Pixels) -> None:
        super().__init__(painter, px_per_mm, snap=True)
        self._pixels = pixels

    def _polylines(self, x: Floats, y: Floats, pen: Pen) -> None:
        if pen.dash_mm:
            super()._polylines(x, y, pen)
        else:
            stroke(self._pixels, x, y, pen.width_mm * self._scale, QColor(pen.colour).rgba())

    def _boxes(self, edges: Floats, colour: str) -> None:
        if len(edges) < MANY_BOXES or QColor(colour).alpha() < 255:
            super()._boxes(edges, colour)
        else:
            _fill_boxes(self._pixels, np.rint(edges).astype(np.int64), QColor(colour).rgba())

    def _letters(self, item: Letters, x_mm: float, y_mm: float) -> None:
        """A page may have a thousand, so each is a copy of one that Qt has drawn."""
        size_px = max(round(item.size_mm * self._scale), 1)
        cover, advance_px = _glyph(item.text, size_px, item.bold)
        lefts = np.rint((item.x_mm + x_mm) * self._scale - advance_px / 2) - 1
        tops = np.rint((item.y_mm + y_mm + 0.36 * item.size_mm) * self._scale) - size_px
        places = np.column_stack((lefts, tops)).astype(np.int64)
        _stamp(self._pixels, cover, places, QColor(item.colour).rgb())


@lru_cache(maxsize=64)
def _glyph(letter: str, size_px: int, bold: bool) -> tuple[NDArray[np.uint8], float]:
    """Return a letter's coverage, whose baseline begins at (1, `size_px`), and its advance."""
    font = QFont()
    font.setPixelSize(size_px)
    font.setBold(bold)
    advance_px = QFontMetricsF(font).horizontalAdvance(letter)
    width, height = math.ceil(advance_px) + 2, math.ceil(1.3 * size_px)
    image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setFont(font)
        painter.drawText(QPointF(1, size_px), letter)
    pixels = np.frombuffer(image.bits(), np.uint32).reshape(height, width)
    return (pixels >> 24).astype(np.uint8), advance_px


def stroke(pixels: Pixels, x: Floats, y: Floats, width_px: float, argb: int) -> None:
    """Draw an antialiased line with a round pen. x never decreases; NaN in y breaks the line.

    Because the line never turns back, its ink in any upright slice is one interval. So the cost
    follows the area that the line spans, not the pen's width or the number of joins.
    """
    x, y = x.astype(np.float64, copy=False), y.astype(np.float64, copy=False)
    _stroke(pixels, x, y, _round_pen(width_px), argb)


@lru_cache(maxsize=32)
def _round_pen(width_px: float) -> Floats:
    """Return the pen's half height in each slice that it covers."""
    radius = width_px / 2
    reach = max(math.ceil(radius * SLICES - 1e-6) - 1, 0)
    return np.sqrt(radius**2 - (np.arange(-reach, reach + 1) / SLICES) ** 2).astype(np.float32)


@kernel
def _stroke(pixels: Pixels, x: Floats, y: Floats, pen: Floats, argb: int) -> None:
    reach, count = len(pen) // 2, pixels.shape[1] * SLICES
    room = count + 2 * reach + TILE * SLICES
    low, high = np.empty(room, np.float32), np.empty(room, np.float32)
    top, bottom = np.empty(room, np.float32), np.empty(room, np.float32)
    for s in range(room):
        low[s], high[s], top[s], bottom[s] = NOWHERE, -NOWHERE, NOWHERE, -NOWHERE
    _trace_slices(x, y, low[reach:], high[reach:], count)
    _widen(low, high, pen, top[:count], bottom[:count])
    _fill(pixels, top, bottom, argb)


@kernel_with(error_model="numpy")
def _trace_slices(x: Floats, y: Floats, low: Floats, high: Floats, count: int) -> None:
    """Find the least and greatest y of the thin line in each slice.

    They lie at its points, or where it crosses into the next slice. NaN loses every comparison.
    """
    one = np.uint64(1)  # an unsigned index spares numba a test for negative ones
    passed = np.zeros(count + 1, np.uint64)  # points left of each edge, where that number grows
    for i in range(len(x)):
        place, value = x[i] * SLICES, np.float32(y[i])
        if place < 0:
            passed[0] = i + 1
        elif place < count:
            s = np.uint64(place)
            low[s] = value if value < low[s] else low[s]
            high[s] = value if value > high[s] else high[s]
            passed[s + one] = i + 1
    after, before = np.uint64(0), np.float32(np.nan)
    for edge in range(count + 1):
        after, value = max(after, passed[edge]), np.float32(np.nan)
        if 0 < after < len(x):
            share = (edge / SLICES - x[after - one]) / (x[after] - x[after - one])
            value = np.float32(y[after - one] + share * (y[after] - y[after - one]))
        if edge > 0:
            s = np.uint64(edge - 1)
            least, most = low[s], high[s]
            least, most = before if before < least else least, before if before > most else most
            low[s], high[s] = value if value < least else least, value if value > most else most
        before = value


@kernel
def _widen(low: Floats, high: Floats, pen: Floats, top: Floats, bottom: Floats) -> None:
    """Sweep the pen, given as its half height in each slice, along the thin line."""
    for k in range(len(pen)):
        half = pen[k]
        lows, highs = low[k:], high[k:]
        for s in range(len(top)):
            above, below = lows[s] - half, highs[s] + half
            top[s] = above if above < top[s] else top[s]
            bottom[s] = below if below > bottom[s] else bottom[s]


@kernel_with(fastmath={"nnan", "nsz", "reassoc", "contract"})
def _fill(pixels: Pixels, top: Floats, bottom: Floats, argb: int) -> None:
    """Blend the colour into each pixel by the share of it that the slices cover.

    Rows are the outer loop, so that memory is walked in order. A tile always has its full width, so
    that its loop vectorises. Beyond the right edge it has no ink, and changes nothing.
    """
    width, flat = pixels.shape[1], pixels.reshape(-1)
    u32, zero = np.uint32, np.float32(0)
    weight = np.float32(256.0 * ((argb >> 24) & 255) / 255 / SLICES)
    red_blue, green = u32(argb & 0xFF00FF), u32(argb & 0xFF00)
    tiles = (width + TILE - 1) // TILE
    tops = np.empty((tiles, SLICES * TILE), np.float32)
    bottoms = np.empty((tiles, SLICES * TILE), np.float32)
    firsts, lasts = np.empty(tiles, np.int64), np.empty(tiles, np.int64)
    for tile in range(tiles):
        first, last = np.float32(NOWHERE), np.float32(-1)
        for column in range(TILE):
            for k in range(SLICES):
                s = np.uint64((tile * TILE + column) * SLICES + k)
                tops[tile, k * TILE + column], bottoms[tile, k * TILE + column] = top[s], bottom[s]
                first, last = min(first, top[s]), max(last, bottom[s])
        rows = (len(flat) - (tile + 1) * TILE) // width + 1
        firsts[tile], lasts[tile] = int(max(first, zero)), int(min(last, np.float32(rows - 1)))
    for row in range(firsts.min(), lasts.max() + 1):
        upper, lower = np.float32(row), np.float32(row + 1)
        for tile in range(tiles):
            if not firsts[tile] <= row <= lasts[tile]:
                continue
            start = np.uint64(row * width + tile * TILE)
            for column in range(TILE):
                cover = zero
                for k in range(SLICES):
                    i = k * TILE + column
                    cover += max(min(bottoms[tile, i], lower) - max(tops[tile, i], upper), zero)
                alpha = u32(np.int32(cover * weight + np.float32(0.5)))
                old, rest = flat[start + np.uint64(column)], u32(256 - alpha)
                new_red_blue = u32(u32(red_blue * alpha) + u32(u32(old & 0xFF00FF) * rest))
                new_green = u32(u32(green * alpha) + u32(u32(old & 0xFF00) * rest))
                mixed = u32(u32(new_red_blue & 0xFF00FF00) | u32(new_green & 0xFF0000))
                flat[start + np.uint64(column)] = u32(mixed >> 8) | u32(0xFF000000)


@kernel
def _fill_boxes(pixels: Pixels, edges: NDArray[np.int64], argb: int) -> None:
    """Fill rows of (left, top, right, bottom), each at least one pixel."""
    height, width = pixels.shape
    for i in range(len(edges)):
        left, top, right, bottom = edges[i, 0], edges[i, 1], edges[i, 2], edges[i, 3]
        for row in range(max(top, 0), min(max(bottom, top + 1), height)):
            for column in range(max(left, 0), min(max(right, left + 1), width)):
                pixels[row, column] = argb


@kernel
def _stamp(pixels: Pixels, cover: NDArray[np.uint8], places: NDArray[np.int64], rgb: int) -> None:
    """Blend a colour into the pixels through a mask, whose corner lies at each (left, top)."""
    height, width = pixels.shape
    for i in range(len(places)):
        left, top = places[i, 0], places[i, 1]
        for row in range(max(top, 0), min(top + cover.shape[0], height)):
            for column in range(max(left, 0), min(left + cover.shape[1], width)):
                alpha = np.int64(cover[row - top, column - left]) * 257 + 128 >> 8
                old, rest = np.int64(pixels[row, column]), 256 - alpha
                red_blue = (rgb & 0xFF00FF) * alpha + (old & 0xFF00FF) * rest
                green = (rgb & 0xFF00) * alpha + (old & 0xFF00) * rest
                pixels[row, column] = (red_blue & 0xFF00FF00 | green & 0xFF0000) >> 8 | 0xFF000000
