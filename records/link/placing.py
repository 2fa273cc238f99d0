"""Gives each line its place in time, with a gap for whatever was garbled or lost."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from .layout import Piece
from .timing import CATCH_UP_S, Arrivals, Stamps

TRUSTED_GARBLE_S, TRUSTED_JUMP_S = 2.0, 10.0
"""How far garbled lines, and stamps, may put the recording ahead of the clock."""
JOINED_LENGTH, JOINED_SIZE = 1.6, 20
"""A line this much longer than usual, with a number this much larger, has lost a line's end."""


@dataclass(frozen=True, slots=True)
class Line:
    text: bytes
    numbers: list[float] | None
    at: float
    """When it arrived."""


class LinePlacer:
    def __init__(
        self, fs: float, first: Sequence[Line], column: int | None, per_stamp: float, scale: float
    ) -> None:
        """`first` are some good lines; `per_stamp` is the samples in one unit of `column`."""
        self._fs, self._column, self._per_stamp, self._scale = fs, column, per_stamp, scale
        rows = np.array([line.numbers for line in first])
        self._width = rows.shape[1]
        self._stamps = None if column is None else Stamps(rows[:, column] * per_stamp)
        self._usual_length = float(np.median([len(line.text) for line in first]))
        self._largest = max(float(np.median(np.abs(np.nan_to_num(rows)))), 1000.0)
        self.arrivals = Arrivals(fs)
        self._rows = 0
        self._held: list[list[float] | int] = []
        self._unconfirmed: Line | None = None
        self._last = first[0]
        self._last_text = b""
        self._garbled, self._filled = 0.0, 0
        """Lines' worth since the last good one, and the gap that has been given for them so far."""

    def place(self, lines: Sequence[Line], now: float, *, is_last: bool = False) -> Iterator[Piece]:
        for at, group in groupby(lines, lambda line: line.at):
            batch = list(group)
            if len(batch[0].numbers or ()) == self._width and batch[0].text != self._last_text:
                self._confirm(batch[0])  # now, as it belongs before any gap that the clock finds
            yield from self._released(at, is_last=False)
            self.arrivals.expect(at)
            before = self._rows, self._unconfirmed
            for line in batch:
                self._take(line)
            if self._garbled and not self._stamps:
                self._fill(min(self._garbled, (at - self._last.at) * self._fs))
            if (self._rows, self._unconfirmed) != before:
                self.arrivals.note(at, self._rows + bool(self._unconfirmed))
        if self._unconfirmed and (is_last or now - self._unconfirmed.at > CATCH_UP_S):
            self._confirm(None)
        yield from self._released(now, is_last=is_last)

    def _take(self, line: Line) -> None:
        share = len(line.text) / self._usual_length
        if not line.numbers or len(line.numbers) != self._width or self._is_joined(line, share):
            # A longer line is several, up to a point; noise has no measure but the clock.
            self._garbled += max(round(share - 0.2), 1) if share < 4 else math.inf
            return
        self._usual_length += 0.01 * (len(line.text) - self._usual_length)
        if self._stamps:
            if line.text != self._last_text or not self._stamps.is_strict:  # or it is doubled
                self._confirm(line)
                self._unconfirmed, self._last_text = line, line.text
        else:
            by_clock = (line.at - self._last.at) * self._fs
            is_counted = self._garbled <= by_clock + TRUSTED_GARBLE_S * self._fs
            self._fill(self._garbled if is_counted else max(by_clock - 1, 1))
            self._add(line.numbers)
            self._last = line
        self._garbled, self._filled = 0.0, 0

    def _is_joined(self, line: Line, share: float) -> bool:
        """Two lines of one number each make a number again, when the end of the first is lost."""
        if self._width > 1 or not line.numbers or self._garbled > 2:
            return False
        if share >= JOINED_LENGTH and abs(line.numbers[0]) > JOINED_SIZE * self._largest:
            return True
        self._largest = max(self._largest, abs(line.numbers[0]))
        return False

    def _confirm(self, following: Line | None) -> None:
        line, self._unconfirmed, column = self._unconfirmed, None, self._column
        if not (line and line.numbers and self._stamps and column is not None):
            return
        stamp = line.numbers[column] * self._per_stamp
        then = (
            following.numbers[column] * self._per_stamp if following and following.numbers else None
        )
        lost = self._stamps.lost_before(stamp, then) if math.isfinite(stamp) else 0
        if lost is None:
            self._add(1)
            return
        is_believed = lost <= (line.at - self._last.at + TRUSTED_JUMP_S) * self._fs
        self._add(lost if is_believed else 1)
        self._add([number for place, number in enumerate(line.numbers) if place != column])
        self._last = line

    def _fill(self, rows: float) -> None:
        if (more := round(rows) - self._filled) > 0:
            self._add(more)
            self._filled += more

    def _add(self, row: list[float] | int) -> None:
        if row:
            self._held.append(row)
            self._rows += row if isinstance(row, int) else 1

    def _released(self, now: float, *, is_last: bool) -> Iterator[Piece]:
        rows_so_far = self._rows + bool(self._unconfirmed)
        if (lost := self.arrivals.settle(now, rows_so_far, at_once=is_last)) is None:
            return
        if lost:
            self._rows += lost
            yield lost
        held, self._held = self._held, []
        for is_gap, rows in groupby(held, lambda row: isinstance(row, int)):
            values = np.array(list(rows))
            yield int(values.sum()) if is_gap else self._scale * values
