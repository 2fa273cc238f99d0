"""Where rows and lanes lie on a page, in millimetres. One layout serves screen and paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...algorithms.arrays import Floats
from ...records.clock import Clock
from .amplitude import has_true_scale, swing
from .signal import SignalSource

SPEEDS_MM_S = (2.5, 5.0, 10.0, 12.5, 25.0)
STRIP_SPEEDS_MM_S = (12.5, 25.0, 50.0, 100.0)
ERROR_LANE = "error"
FITTED_MM = 9.0
"""The height of a signal that has no scale in mm/mV."""
TALLEST_MV = 4.0
"""Rows make room for no more than this, so that an artefact cannot empty the page."""


@dataclass(frozen=True)
class Lane:
    """The part of every row that one trace, or several overlaid, runs along."""

    lead: int
    name: str
    baseline_mm: float
    """From the top of the row."""
    height_mm: float
    mm_per_unit: float
    true_scale: bool
    tag: str = ""
    """Tells apart several lanes of one lead."""
    peak_mm: float = 0.0
    """How far beats rise above the baseline; ectopic ones do even where the others point down."""


@dataclass(frozen=True)
class Layout:
    """Rows of equal duration, one below the other."""

    width_mm: float
    height_mm: float
    left_mm: float
    top_mm: float
    speed_mm_s: float
    row_s: float
    row_mm: float
    rows: int
    lanes: tuple[Lane, ...]

    @property
    def page_s(self) -> float:
        return self.rows * self.row_s

    @property
    def right_mm(self) -> float:
        return self.left_mm + self.row_s * self.speed_mm_s

    def place(self, offsets_s: ArrayLike) -> tuple[Floats, Floats]:
        """Return x and the top of the row, for times counted from the start of the page."""
        offsets = np.asarray(offsets_s, np.float64)
        row = np.clip(np.floor(offsets / self.row_s), 0, self.rows - 1)
        x_mm = self.left_mm + (offsets - row * self.row_s) * self.speed_mm_s
        return x_mm, self.top_mm + row * self.row_mm

    def offset_at(self, x_mm: float, y_mm: float) -> float:
        """Return the time from the start of the page that is nearest to a place."""
        row = min(max(math.floor((y_mm - self.top_mm) / self.row_mm), 0), self.rows - 1)
        along_s = (x_mm - self.left_mm) / self.speed_mm_s
        return row * self.row_s + min(max(along_s, 0.0), self.row_s - 1e-6)

    def lane_at(self, y_mm: float) -> Lane:
        """Return the lane of the first row whose baseline is nearest."""
        return min(self.lanes, key=lambda lane: abs(self.top_mm + lane.baseline_mm - y_mm))

    def lane_top_mm(self, lane: Lane) -> float:
        """Return where a lane begins, from the top of its row."""
        return sum(other.height_mm for other in self.lanes[: self.lanes.index(lane)])

    def spans(self, start_s: float, stop_s: float) -> list[tuple[float, float, float]]:
        """Return left, right and top in each row that a stretch touches, counted from the page."""
        found = []
        for row in range(max(math.floor(start_s / self.row_s), 0), self.rows):
            first, last = (min(max(t - row * self.row_s, 0), self.row_s) for t in (start_s, stop_s))
            if last <= first:
                break
            left, right = (self.left_mm + t * self.speed_mm_s for t in (first, last))
            found.append((left, right, self.top_mm + row * self.row_mm))
        return found

    def with_rows(self, rows: int, room_mm: float) -> "Layout":
        """Return the layout with this many rows spread over a height. Scales stay as they are."""
        stretch = room_mm / rows / self.row_mm
        lanes = tuple(
            replace(
                lane, baseline_mm=lane.baseline_mm * stretch, height_mm=lane.height_mm * stretch
            )
            for lane in self.lanes
        )
        return replace(self, rows=rows, row_mm=room_mm / rows, lanes=lanes)


def stack_lanes(
    source: SignalSource,
    leads: Sequence[int],
    gain_mm_mv: float,
    *,
    tags: Sequence[tuple[str, str]] = (),
    least_mm: float = 7.0,
    clearance_mm: float = 1.2,
    footroom_mm: float = 0.0,
) -> tuple[Lane, ...]:
    """Return lanes just tall enough for each lead's beats; one for each (tag, name) if given."""
    lanes, top_mm = [], 0.0
    for lead in leads:
        reach = swing(source.record, lead)
        true_scale = has_true_scale(source.record, lead)
        scale = gain_mm_mv if true_scale else FITTED_MM / reach.span
        beat_mm = scale * (min(reach.span, TALLEST_MV) if true_scale else reach.span)
        above = (reach.below if lead in source.inverted else reach.above) / reach.span
        height_mm = max(beat_mm + clearance_mm, least_mm, true_scale * gain_mm_mv + 1)
        over_mm = (height_mm - beat_mm) / 2 + above * beat_mm
        usual = Lane(
            lead,
            "",
            over_mm,
            height_mm + footroom_mm,
            scale,
            true_scale,
            "",
            max(above, 0.6) * beat_mm,
        )
        for tag, name in tags or [("", "")]:
            title = f"{source.lead_name(lead)} {name}" if len(leads) > 1 or not name else name
            lane = replace(usual, name=title.strip(), tag=tag)
            if tag == ERROR_LANE:  # an error swings both ways, so half the gain keeps it in a lane
                half_mm = 0.45 * beat_mm + 0.5
                lane = Lane(lead, f"{title} ×½", half_mm, 2 * half_mm, scale / 2, true_scale, tag)
            lanes.append(replace(lane, baseline_mm=top_mm + lane.baseline_mm))
            top_mm += lane.height_mm
    return tuple(lanes)


def with_room(lanes: tuple[Lane, ...], above_mm: float, below_mm: float) -> tuple[Lane, ...]:
    """Return the lanes with free room over the first and under the last."""
    moved = [replace(lane, baseline_mm=lane.baseline_mm + above_mm) for lane in lanes]
    for index, room_mm in ((0, above_mm), (-1, below_mm)):
        moved[index] = replace(moved[index], height_mm=moved[index].height_mm + room_mm)
    return tuple(moved)


def round_row_s(most_s: float) -> float:
    """Return a round duration for a row, giving up at most a ninth of the room for long rows."""
    step = next((step for step in (30, 10, 5, 2) if most_s >= 8 * step), 1)
    return float(max(math.floor(most_s / step + 1e-9) * step, 1))


def first_row_s(clock: Clock, start_s: float, row_s: float) -> float:
    """Return where rows begin if they are to hold `start_s` and start on round clock times."""
    return clock.floor(start_s, math.gcd(round(row_s), 60))
