"""Putting traces into the PDF that Qt writes.

Qt spells out and deflates each point while it holds the GIL, which stalls the window and takes
most of the time. So Qt paints everything else, fonts and pens included, and a short placeholder
line for each trace. As each page leaves Qt, its placeholders are exchanged for the real points.
"""

import re
import zlib
from bisect import bisect_right
from functools import cache
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...algorithms.arrays import Floats

PLACEHOLDER_X = -7777
"""The placeholder for trace i runs from (PLACEHOLDER_X, i) to (0, 0), which is off the sheet."""
REACH = 20_000
"""No two points of a trace may be further apart, in dots: A3 at 1200 to the inch."""
PIECE = 24
"""Each so many points get an origin of their own, as short numbers that recur deflate well."""
DEFLATE_LEVEL = 5

_PLACEHOLDER = re.compile(rb"%d (\d+) m\s+0 0 l\s+S\s" % PLACEHOLDER_X)
_STREAM = re.compile(rb"/FlateDecode\s*>>\s*stream\r?\n")
_LENGTH = re.compile(rb"\s*endstream\s+endobj\s+\d+ 0 obj\s+(\d+)\s+endobj")
_DATE = re.compile(rb"/(?:Creation|Mod)Date \(D:[^)]*\)")
_ENTRY = re.compile(rb"(\d{10})( \d{5} n)")
_END = re.compile(rb"startxref\s+(\d+)\s+%%EOF\s*$")


class UnknownLayout(Exception):
    """This version of Qt lays out its PDF in another way."""


def path_operators(x: Floats, y: Floats, *, in_pieces: bool) -> bytes:
    """Return PDF operators that stroke a line, rounded to whole dots. NaN in y breaks it."""
    is_known = np.isfinite(y)
    is_joined = is_known[:-1][is_known[1:]][int(not is_known[0]) :]
    x, y = x[is_known], y[is_known]
    xs, ys = np.rint(x).astype(np.int64), np.rint(y).astype(np.int64)
    level = int(np.sort(ys[:: len(ys) // 64 + 1])[min(len(ys), 64) // 3])
    step = PIECE if in_pieces else len(xs)
    # Point i + 1 is reached from the origin of the piece that point i lies in.
    origins = np.repeat(xs[:-1:step], step)[: len(xs) - 1]
    firsts, seconds = _numerals()
    words = np.empty(len(origins), [("x", firsts.dtype), ("y", seconds.dtype)])
    words["x"] = firsts[xs[1:] - origins + REACH]
    words["y"] = seconds[is_joined.view(np.uint8), ys[1:] - level + REACH]
    parts, origin = [b"q 1 0 0 1 0 %d cm\n" % level], 0
    for first in range(0, len(words), step):
        parts.append(b"1 0 0 1 %d 0 cm\n0 %d m\n" % (xs[first] - origin, ys[first] - level))
        parts += (words[first : first + step].tobytes(), b"S\n")
        origin = xs[first]
    return b"".join(parts).translate(None, b"\0") + b"Q\n"


@cache
def _numerals() -> tuple[NDArray[np.bytes_], NDArray[np.bytes_]]:
    numbers = range(-REACH, REACH + 1)
    firsts = np.array([b"%d " % n for n in numbers])
    return firsts, np.char.add(firsts, np.array([[b"m\n"], [b"l\n"]]))


class Splicer:
    """Copies Qt's output to a file in parts, with changes, and keeps its table of objects true."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._taken = 0
        self._changed_at = [0]
        self._shifts = [0]
        """How far what lay at each of those offsets in Qt's output, and after it, has moved."""

    def head(self, data: bytes, *, hide_dates: bool) -> None:
        self._copy(_DATE.sub(lambda date: b" " * len(date[0]), data) if hide_dates else data)

    def page(self, data: bytes, paths: list[bytes]) -> None:
        """Copy a part that holds one page."""
        self._copy(data[self._exchange(data, paths) :])

    def last_page(self, data: bytes, paths: list[bytes]) -> None:
        """Copy the part that holds the last page, the fonts and the table of objects."""
        data = data[self._exchange(data, paths) :]
        if not (end := _END.search(data)):
            raise UnknownLayout
        table = int(end[1]) - self._taken
        entries = _ENTRY.sub(
            lambda entry: b"%010d%s" % (self._moved(int(entry[1])), entry[2]),
            data[table : end.start()],
        )
        self._copy(data[:table] + entries + b"startxref\n%d\n%%%%EOF\n" % self._moved(int(end[1])))

    def _exchange(self, data: bytes, paths: list[bytes]) -> int:
        """Copy up to the end of the page's stream and its length, and return how far that is."""
        if not paths:
            return 0
        if not (stream := _STREAM.search(data)):
            raise UnknownLayout
        inflater = zlib.decompressobj()
        operators = inflater.decompress(data[stream.end() :])
        stop = len(data) - len(inflater.unused_data)
        operators, count = _PLACEHOLDER.subn(lambda line: paths[int(line[1])], operators)
        if count != len(paths) or not (length := _LENGTH.match(data, stop)):
            raise UnknownLayout
        deflated = zlib.compress(operators, DEFLATE_LEVEL)
        self._copy(data[: stream.end()])
        self._replace(stop - stream.end(), deflated)
        self._copy(data[stop : length.start(1)])
        self._replace(len(length[1]), b"%d" % len(deflated))
        return length.end(1)

    def _copy(self, data: bytes) -> None:
        self._file.write(data)
        self._taken += len(data)

    def _replace(self, length: int, data: bytes) -> None:
        self._file.write(data)
        self._taken += length
        self._changed_at.append(self._taken)
        self._shifts.append(self._shifts[-1] + len(data) - length)

    def _moved(self, offset: int) -> int:
        return offset + self._shifts[bisect_right(self._changed_at, offset) - 1]
