"""Fitting rows to a sheet: how long a row is, how many there are, and what gain suits them."""

import math
from dataclasses import replace

from ...common.wording import duration_text
from ..pages.amplitude import GAINS_MM_MV, has_true_scale, suitable_gain, swing
from ..pages.content import Content
from ..pages.layout import TALLEST_MV, Layout
from ..pages.page import FOOT_MM, RIGHT_MM, page_layout

ROWS_S = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 40, 60, 90, 120, 180, 240, 300, 600)
PAGES_S = (
    *(10, 15, 20, 30, 40),
    *(round(60 * m) for m in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 45, 60, 90, 120)),
)
"""Round lengths of a page."""
CLASSIC_MM_S = 2.5
CLASSIC_LANE_MM = 7.5
"""At the classic speed lanes keep about this height whatever the gain: 30 to A4 or Letter."""
LEAST_LANE_MM = 3.0
OVERLAP = 1.45
"""A beat may be this many lanes tall, as its peak is thin and seldom meets another."""
SPARE_MM = 3.0
"""Below the last row, for beats that point down."""


def fit_rows(
    content: Content,
    width_mm: float,
    height_mm: float,
    page_s: float | None,
    *,
    by_beats: bool = False,
) -> Layout:
    """Return a layout with `page_s` to a page, or with a round time that fits.

    With `by_beats`, rows are as tall as their beats need even at the classic speed.
    Raises ValueError with what would work, if nothing fits.
    """
    height_mm -= SPARE_MM
    loose = page_layout(content, width_mm, height_mm)
    longest_s = (width_mm - loose.left_mm - RIGHT_MM) / content.speed_mm_s
    room_mm = height_mm - loose.top_mm - FOOT_MM
    most_rows = math.floor(room_mm / LEAST_LANE_MM / len(loose.lanes))
    if longest_s < 1:
        raise ValueError(
            f"Not one second fits across this paper at {content.speed_mm_s:g} mm/s; "
            f"use {math.floor(longest_s * content.speed_mm_s)} mm/s or less, or wider paper."
        )
    if most_rows < 1:
        raise ValueError(
            f"{len(loose.lanes)} traces do not fit on this paper; "
            f"print at most {max(math.floor(room_mm / LEAST_LANE_MM), 1)}, or use taller paper."
        )
    fitting_s = [row_s for row_s in reversed(ROWS_S) if row_s <= longest_s + 1e-9]
    if page_s is None:
        row_s, rows = fitting_s[0], loose.rows
        if content.speed_mm_s == CLASSIC_MM_S and not by_beats:
            rows = max(math.floor(room_mm / CLASSIC_LANE_MM / len(loose.lanes)), 1)
        rows = _round_rows(row_s, rows)
    else:
        row_s, rows = _divide(page_s, fitting_s, most_rows)
    # A few rows stay together at the top, and are not scattered over the sheet.
    natural_mm = room_mm / loose.rows if loose.height_mm <= height_mm else room_mm
    spread_mm = min(room_mm, 2.5 * natural_mm * rows)
    layout = page_layout(content, width_mm, height_mm - room_mm + spread_mm, row_s=row_s, rows=rows)
    return replace(layout, width_mm=width_mm, height_mm=height_mm + SPARE_MM)


def crowding(content: Content, layout: Layout) -> float:
    """Return how many lanes tall the beats of the most crowded lead are."""
    return max(
        (
            min(swing(content.record, lane.lead).span, TALLEST_MV)
            * lane.mm_per_unit
            / lane.height_mm
            for lane in layout.lanes
            if has_true_scale(content.record, lane.lead)
        ),
        default=0.0,
    )


def gains_to_try(content: Content) -> list[float]:
    """Return the usual gains, from the largest that suits the recording down."""
    is_standard = content.speed_mm_s >= 25  # where every reader expects 10 mm/mV
    largest = 10.0 if is_standard else suitable_gain(content.record, content.leads)
    return [gain for gain in reversed(GAINS_MM_MV) if gain <= largest]


def _round_rows(row_s: int, most: int) -> int:
    """Return a number of rows that makes a round time, giving up at most a quarter of them."""
    counts = [page_s // row_s for page_s in PAGES_S if page_s % row_s == 0]
    return max((count for count in counts if 0.75 * most <= count <= most), default=most)


def _divide(page_s: float, fitting_s: list[int], most_rows: int) -> tuple[int, int]:
    """Return the longest row that divides a page, and the number of rows."""
    whole_s = round(page_s)
    row_s = next(row_s for row_s in fitting_s if whole_s % row_s == 0)
    if page_s > fitting_s[0] * most_rows:
        raise ValueError(
            f"{page_s / 60:g} minutes do not fit on a page at this speed; at most "
            f"{math.floor(fitting_s[0] * most_rows / 6) / 10:g} do, "
            "and more with a slower speed, fewer leads or larger paper."
        )
    if whole_s == 0 or abs(page_s - whole_s) > 1e-3 or whole_s // row_s > most_rows:
        nearest_s = max(round(page_s / fitting_s[0]), 1) * fitting_s[0]
        raise ValueError(
            f"{page_s / 60:g} minutes do not divide into rows of {duration_text(fitting_s[0])}; "
            f"{nearest_s / 60:.6g} minutes do."
        )
    return row_s, whole_s // row_s
