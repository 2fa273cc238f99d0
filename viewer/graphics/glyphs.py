"""Plain text stamped from glyphs that Qt has drawn once, which is far quicker than its layout."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF
from PySide6.QtGui import QFont, QFontMetricsF, QImage, QPainter

from ...algorithms.arrays import Floats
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
        metrics, self._size_px = QFontMetricsF(font), size_px
        letters = [chr(code) if chr(code).isprintable() else " " for code in range(256)]
        self._advances = [metrics.horizontalAdvance(letter) for letter in letters]
        width, height = math.ceil(max(self._advances)) + 2 * _BEARING_PX, math.ceil(1.3 * size_px)
        image = QImage(width, height * len(letters), QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(0)
        with QPainter(image) as painter:
            painter.setFont(font)
            for code, letter in enumerate(letters):
                painter.drawText(QPointF(_BEARING_PX, code * height + size_px), letter)
        pixels = np.frombuffer(image.bits(), np.uint32).reshape(-1, height, width)
        self._covers, self._steps = (pixels >> 24).astype(np.uint8), np.array(self._advances)

    def width_px(self, text: str) -> float:
        return sum(map(self._advances.__getitem__, text.encode("latin-1")))

    def stamp(self, pixels: NDArray[np.uint32], text: str, places: Floats, rgb: int) -> None:
        """Write text with its baseline beginning at each row of (x, y)."""
        codes = text.encode("latin-1")
        _stamp(pixels, self._covers, self._steps, self._size_px, codes, places, rgb)


def glyphs_for(text: str, size_px: int, bold: bool) -> Glyphs | None:
    """Return the glyphs that can write this text, if there are any."""
    is_plain = max(text, default="") <= "\xff" and text.isprintable() and size_px <= LARGEST_PX
    return _glyphs(size_px, bold) if is_plain else None


_glyphs = lru_cache(maxsize=32)(Glyphs)


@kernel
def _stamp(
    pixels: NDArray[np.uint32],
    covers: NDArray[np.uint8],
    advances: Floats,
    ascent: int,
    codes: bytes,
    places: Floats,
    rgb: int,
) -> None:
    height, width = pixels.shape
    for i in range(len(places)):
        x, top = np.rint(places[i, 0]), int(np.rint(places[i, 1])) - ascent
        for k in range(len(codes)):
            code, left = codes[k], int(np.rint(x)) - _BEARING_PX
            x += advances[code]
            right = min(left + covers.shape[2], int(x) + _BEARING_PX, width)
            for row in range(max(top, 0), min(top + covers.shape[1], height)):
                for column in range(max(left, 0), right):
                    cover = covers[code, np.uint64(row - top), np.uint64(column - left)]
                    alpha = (np.int64(cover) * 257 + 128) >> 8
                    old, rest = np.int64(pixels[np.uint64(row), np.uint64(column)]), 256 - alpha
                    red_blue = (rgb & 0xFF00FF) * alpha + (old & 0xFF00FF) * rest
                    green = (rgb & 0xFF00) * alpha + (old & 0xFF00) * rest
                    mixed = (red_blue & 0xFF00FF00 | green & 0xFF0000) >> 8
                    pixels[np.uint64(row), np.uint64(column)] = mixed | 0xFF000000
