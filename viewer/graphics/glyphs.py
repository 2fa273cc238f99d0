"""Plain text stamped from glyphs that Qt has drawn once, which is far quicker than its layout."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF
from PySide6.QtGui import QFont, QFontMetricsF, QImage, QPainter

from ...algorithms.arrays import Floats, Indexes
from ...algorithms.jit import kernel

LARGEST_PX = 40
"""Larger text shows its lack of kerning."""
_BEARING_PX = 2


class Glyphs:
    """The printable Latin-1 characters of the application's font, in one size and weight."""

    def __init__(self, size_px: int, bold: bool) -> None:
        font = QFont()
        font.setPixelSize(size_px)
        font.setBold(bold)
        metrics = QFontMetricsF(font)
        letters = [chr(code) if chr(code).isprintable() else " " for code in range(256)]
        self.advances = np.array([metrics.horizontalAdvance(letter) for letter in letters])
        width, height = math.ceil(self.advances.max()) + 2 * _BEARING_PX, math.ceil(1.3 * size_px)
        image = QImage(width, height * len(letters), QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(0)
        with QPainter(image) as painter:
            painter.setFont(font)
            for code, letter in enumerate(letters):
                painter.drawText(QPointF(_BEARING_PX, code * height + size_px), letter)
        pixels = np.frombuffer(image.bits(), np.uint32).reshape(-1, height, width)
        self.covers, self.ascent = (pixels >> 24).astype(np.uint8), size_px
        rows, columns = (np.asarray(self.covers.any(axis=axis)) for axis in (2, 1))
        self.inked = np.column_stack(
            (
                columns.argmax(axis=1),
                rows.argmax(axis=1),
                (width - columns[:, ::-1].argmax(axis=1)) * columns.any(axis=1),
                (height - rows[:, ::-1].argmax(axis=1)) * rows.any(axis=1),
            )
        )
        """Left, top, right and bottom of the ink of each."""


@dataclass(frozen=True, eq=False)
class Label:
    """A text in glyphs."""

    glyphs: Glyphs
    codes: NDArray[np.uint8]
    width_px: float

    def stamp(self, pixels: NDArray[np.uint32], places: Floats, rgb: int) -> None:
        """Write it with its baseline beginning at each of `places`: every x, then every y."""
        font = self.glyphs
        _stamp(pixels, font.covers, font.inked, font.advances, font.ascent, self.codes, places, rgb)


@lru_cache(maxsize=1024)
def label_for(text: str, size_px: int, bold: bool) -> Label | None:
    """Return the text in glyphs, if they can write it."""
    if max(text, default="") > "\xff" or not text.isprintable() or size_px > LARGEST_PX:
        return None
    glyphs, codes = _glyphs(size_px, bold), np.frombuffer(text.encode("latin-1"), np.uint8)
    return Label(glyphs, codes, sum(glyphs.advances.take(codes).tolist()))


_glyphs = lru_cache(maxsize=32)(Glyphs)


@kernel
def _stamp(
    pixels: NDArray[np.uint32],
    covers: NDArray[np.uint8],
    inked: Indexes,
    advances: Floats,
    ascent: int,
    codes: NDArray[np.uint8],
    places: Floats,
    rgb: int,
) -> None:
    (height, width), count = pixels.shape, len(places) // 2
    for i in range(count):
        x, top = np.rint(places[i]), int(np.rint(places[count + i])) - ascent
        for k in range(len(codes)):
            code, left = codes[k], int(np.rint(x)) - _BEARING_PX
            x += advances[code]
            first = max(left + inked[code, 0], 0)
            right = min(left + inked[code, 2], int(x) + _BEARING_PX, width)
            for row in range(max(top + inked[code, 1], 0), min(top + inked[code, 3], height)):
                for column in range(first, right):
                    cover = covers[code, np.uint64(row - top), np.uint64(column - left)]
                    alpha = (np.int64(cover) * 257 + 128) >> 8
                    old, rest = np.int64(pixels[np.uint64(row), np.uint64(column)]), 256 - alpha
                    red_blue = (rgb & 0xFF00FF) * alpha + (old & 0xFF00FF) * rest
                    green = (rgb & 0xFF00) * alpha + (old & 0xFF00) * rest
                    mixed = (red_blue & 0xFF00FF00 | green & 0xFF0000) >> 8
                    pixels[np.uint64(row), np.uint64(column)] = mixed | 0xFF000000
