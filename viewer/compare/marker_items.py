"""Markers as symbols, brackets and words, placed so that they stay apart."""

import bisect
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...algorithms.arrays import Floats, Indexes
from ...algorithms.waves import WAVE_NAMES
from ..graphics.drawing import CHARACTER_WIDTH, Align, Hints, Item, Lines, Pen, Symbols, Text
from ..pages.layout import EDGE_MM, Lane
from ..pages.rows import LeadRows
from .markers import Markers
from .methods import Style

SYMBOL_MM = {"main": 2.2, "lost": 1.5, "shrunk": 1.6}
ROOMY_MM_S = 20.0
"""From this speed on there is room to name every marker."""
NAME_EVERY_MM = 60.0
"""On slower paper, a name that repeats along a row is written only this often."""
SPARSE_NAMES = "At this speed, only some markers have their wave's name beside them."
BRACKET_ROWS = 6
_ROOMY_STEP_MM, _TIGHT_STEP_MM, _WORDS_MM = 3.8, 1.0, 2.4
_TICK_MM = 0.9
_LONGEST_WORDS_MM = 15.0


def bracket_room_mm(methods: int, speed_mm_s: float) -> float:
    """Return the height of so many methods' brackets, with their durations."""
    rows = min(methods, BRACKET_ROWS)
    if speed_mm_s >= ROOMY_MM_S:
        return rows * _ROOMY_STEP_MM
    return rows * _TIGHT_STEP_MM + _WORDS_MM * bool(rows)


class Writing:
    """Where words stand on a page, in bands as tall as a word."""

    def __init__(self) -> None:
        self._bands: dict[int, list[tuple[float, float, float]]] = defaultdict(list)

    def claim(self, left_mm: float, right_mm: float, y_mm: float, height_mm: float) -> bool:
        """Take a place if it is free, and return whether it was."""
        band = math.floor(y_mm / height_mm)
        for taken in (self._bands[band + step] for step in (-1, 0, 1)):
            first = bisect.bisect(taken, (left_mm - _LONGEST_WORDS_MM,))
            for _, right, y in taken[first : bisect.bisect(taken, (right_mm,))]:
                if right > left_mm and abs(y - y_mm) < height_mm:
                    return False
        self.take(left_mm, right_mm, y_mm, height_mm)
        return True

    def take(self, left_mm: float, right_mm: float, y_mm: float, height_mm: float) -> None:
        bisect.insort(self._bands[math.floor(y_mm / height_mm)], (left_mm, right_mm, y_mm))


class LaneMarkers:
    """The markers of one lane. Those that are added first get the best places."""

    def __init__(
        self, lead: LeadRows, lane: Lane, styles: Sequence[Style], writing: Writing
    ) -> None:
        """`styles` are those of the methods that share the lane."""
        self._lead, self._rows, self._lane = lead, lead.rows, lane
        self._styles = {style.name: style for style in styles}
        self._is_roomy = lead.rows.layout.speed_mm_s >= ROOMY_MM_S
        self._scale = (1.0 if self._is_roomy else 0.72) * lead.rows.medium.text_mm / 3
        self._marked: dict[str, Indexes] = defaultdict(lambda: np.zeros(0, np.int64))
        self._writing = writing
        self._text_mm = lead.rows.medium.text_mm * (0.8 if self._is_roomy else 0.72)
        self._last_written_mm: dict[tuple[float, str], float] = {}
        self._shapes: list[Item] = []
        self._words: list[Item] = []
        self._names: list[Callable[[], None]] = []
        self._brackets: list[tuple[Markers, Floats, Floats, Floats, Indexes]] = []

    def items(self) -> list[Item]:
        """Finish the lane. Words come last, so that they know where the symbols are."""
        for write in self._names:
            write()
        for markers, x_mm, y_mm, tops_mm, rank in self._brackets:
            if not self._is_roomy:  # the words go under the last bracket of their beat
                depth = np.minimum(self._count("brackets", markers.beats), BRACKET_ROWS)
                y_mm = y_mm + (depth - 1 - rank) * _TIGHT_STEP_MM
            columns = (*markers.figures[:, :2].T, x_mm, y_mm + 0.6 * _WORDS_MM, tops_mm)
            for before, after, x, y, top in zip(*(c.tolist() for c in columns), strict=True):
                words = f"{before:.0f}→{after:.0f}"
                self._write(markers, words, (x, y), "centre", (top, markers.method))
        return self._shapes + self._words

    def add(self, markers: Markers) -> None:
        is_bracket = markers.kind == "widened"
        times_s = markers.waves["beat" if is_bracket else "peak"] / self._lead.signal.fs
        shown = (times_s >= self._rows.start_s) & (times_s < self._rows.stop_s)
        if shown.any():
            add = self._add_brackets if is_bracket else self._add_symbols
            add(markers.only(shown), times_s[shown])

    def _count(self, what: str, samples: Indexes) -> Indexes:
        known = self._marked[what]
        return known.searchsorted(samples, "right") - known.searchsorted(samples)

    def _count_earlier(self, what: str, samples: Indexes) -> Indexes:
        """Return how many of `what` each sample already has, and add one."""
        earlier = self._count(what, samples)
        self._marked[what] = np.sort(np.concatenate((self._marked[what], samples)))
        return earlier

    def _add_symbols(self, markers: Markers, times_s: Floats) -> None:
        """Put a symbol at the tip of each wave, beyond those of other methods that are there."""
        waves, style = markers.waves, self._styles[markers.method]
        size_mm, step_mm = SYMBOL_MM[markers.kind] * self._scale, SYMBOL_MM["main"] * self._scale
        peaks, outward = waves["peak"], -np.sign(waves["size"])
        earlier = self._count_earlier("symbols", peaks)
        x_mm, y_mm = self._lead.place(self._lane, times_s, waves["value"])
        wanted_mm = y_mm + outward * (0.65 * size_mm + earlier * step_mm)
        y_mm = np.clip(wanted_mm, EDGE_MM + size_mm / 2, self._rows.layout.height_mm - size_mm)
        x_mm = x_mm - (y_mm != wanted_mm) * earlier * step_mm  # at the edge they line up sideways
        self._shapes += [
            Symbols(x_mm, y_mm, style.shape, size_mm, style.colour, markers.kind != "shrunk"),
            Hints(x_mm, y_mm, markers),
        ]
        named = earlier == 0
        if not self._is_roomy:  # the long names would cover the next beat
            named &= waves["name"] < WAVE_NAMES.index("notch")
            for x, y in zip(x_mm.tolist(), y_mm.tolist(), strict=True):
                self._writing.take(x - size_mm / 3, x + size_mm / 3, y, 0.85 * self._text_mm)
        leftward = (peaks < waves["beat"]) & ~waves["is_main"]
        x_mm = x_mm + np.where(leftward, -1, 1) * (0.5 * size_mm + 0.3)
        y_mm = y_mm + 0.4 * outward * ~waves["is_main"]
        columns = (waves["name"], x_mm, y_mm, self._rows.place(times_s)[1], leftward)
        for code, x, y, top, left in zip(*(c[named].tolist() for c in columns), strict=True):
            name = WAVE_NAMES[code]
            side: Align = "right" if left else "left"
            self._names.append(partial(self._write, markers, name, (x, y), side, (top, name)))

    def _add_brackets(self, markers: Markers, times_s: Floats) -> None:
        """Put a bracket under each complex, below those of other methods that are there."""
        layout, lane, fs = self._rows.layout, self._lane, self._lead.signal.fs
        x_mm, tops_mm = self._rows.place(times_s)
        reach_mm = (markers.figures[:, 2:].T / fs - times_s) * layout.speed_mm_s
        ends_mm = np.clip(x_mm + reach_mm, layout.left_mm, layout.right_mm)
        bottom_mm = tops_mm + layout.lane_top_mm(lane) + lane.height_mm - 0.4
        rank = self._count_earlier("brackets", markers.beats) % BRACKET_ROWS
        step_mm = _ROOMY_STEP_MM if self._is_roomy else _TIGHT_STEP_MM
        room_mm = bracket_room_mm(len(self._styles), layout.speed_mm_s)
        y_mm = bottom_mm - room_mm + rank * step_mm + _TICK_MM
        style = self._styles[markers.method]
        pen = Pen(style.colour, self._rows.medium.trace_mm)
        if self._is_roomy and len(self._styles) > 1:  # whose it is must show without colour
            place_mm = ends_mm[0] - 1.2, y_mm - 0.3
            self._shapes.append(Symbols(*place_mm, style.shape, 1.3 * self._scale, style.colour))
        self._shapes += [
            Lines.of(ends_mm[0], y_mm, ends_mm[1], y_mm, pen),
            Lines.of(ends_mm, y_mm - _TICK_MM * self._scale, ends_mm, y_mm, pen),
            Hints(ends_mm.mean(axis=0), y_mm, markers),
        ]
        self._brackets.append((markers, ends_mm.mean(axis=0), y_mm, tops_mm, rank))

    def _write(
        self,
        markers: Markers,
        text: str,
        place_mm: tuple[float, float],
        align: Align,
        series: tuple[float, str],
    ) -> None:
        """Write where nothing is written yet. A series is the top of a row, and what repeats."""
        x_mm, y_mm = place_mm
        since_mm = abs(x_mm - self._last_written_mm.get(series, math.inf))
        if since_mm < NAME_EVERY_MM and not self._is_roomy:
            return
        size_mm = self._text_mm
        width_mm = len(text) * CHARACTER_WIDTH * size_mm + (2.0 if align == "centre" else 0.5)
        left_mm = x_mm - width_mm * {"left": 0, "centre": 0.5, "right": 1}[align]
        if left_mm < self._rows.layout.left_mm or left_mm + width_mm > self._rows.layout.width_mm:
            return
        if self._writing.claim(left_mm, left_mm + width_mm, y_mm, 0.85 * size_mm):
            self._last_written_mm[series] = x_mm
            colour, bold = self._styles[markers.method].colour, markers.kind == "main"
            self._words.append(Text(x_mm, y_mm, text, size_mm, colour, align, bold))
