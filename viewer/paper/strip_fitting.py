"""Fitting strips to a sheet, and their lanes to the beats that they show."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..pages.content import Content
from ..pages.layout import Layout
from ..pages.rows import LeadRows
from ..pages.signal import Signal
from ..pages.strip import BOX_MM, strip_layout
from .lettering import width_mm as text_width_mm

TITLE_MM = 5.0
BETWEEN_MM = 1.5
PULSE_MM = 8.0
LEAST_LANE_MM = 20.0
REMARKS_MM = 3.0
FARTHEST_MM = 35.0
"""No room is made for more than this on either side of a baseline: it is an artefact."""


def lead_groups(content: Content, width_mm: float, page_mm: float) -> list[tuple[Content, Layout]]:
    """Part the leads into as few equal groups as fit the height, all with the same times."""
    leads, room_mm = content.leads, page_mm - TITLE_MM - BETWEEN_MM
    for size in sorted({math.ceil(len(leads) / n) for n in range(1, len(leads) + 1)}, reverse=True):
        parts = [replace(content, leads=leads[i : i + size]) for i in range(0, len(leads), size)]
        layouts = [strip_layout(part, width_mm) for part in parts]
        if (tallest_mm := max(layout.height_mm for layout in layouts)) <= room_mm:
            left_mm, row_s = _across(content, layouts, width_mm)
            height_mm = _roomy_height_mm(max(layouts, key=lambda one: one.height_mm), room_mm)
            return [
                (
                    part,
                    replace(strip_layout(part, width_mm, height_mm), left_mm=left_mm, row_s=row_s),
                )
                for part in parts
            ]
    gain = math.floor(content.gain_mm_mv * room_mm / tallest_mm * 0.8)
    raise ValueError(
        f"A strip at {content.gain_mm_mv:g} mm/mV is taller than this paper; "
        f"use {max(gain, 1)} mm/mV or less, fewer traces, or taller paper."
    )


def _roomy_height_mm(tight: Layout, room_mm: float) -> float:
    """Return a height of whole boxes at which strips fill the page.

    A tight layout suits the ordinary beats, and a strip is mostly printed for the others.
    """
    lanes, around_mm = len(tight.lanes), tight.height_mm - tight.row_mm
    pitch_mm = TITLE_MM + BETWEEN_MM + around_mm
    least_mm = max(tight.row_mm, _least_grid_mm(tight))
    page_mm = room_mm + TITLE_MM + BETWEEN_MM
    count = max(math.floor(page_mm / (least_mm + pitch_mm)), 1)
    grid_mm = min(page_mm / count - pitch_mm, least_mm + lanes * 2 * BOX_MM)
    return around_mm + math.floor(grid_mm / BOX_MM + 1e-9) * BOX_MM


def _least_grid_mm(layout: Layout) -> float:
    return min(len(layout.lanes), 3) * LEAST_LANE_MM + BOX_MM


def _across(content: Content, layouts: Sequence[Layout], width_mm: float) -> tuple[float, float]:
    """Return where the grid begins, and a strip's length: whole seconds if they waste little."""
    names = (lane.name for layout in layouts for lane in layout.lanes)
    names_mm = max(text_width_mm(name, content.medium.text_mm, bold=True) for name in names)
    left_mm = min(names_mm + 0.1, 30) + PULSE_MM
    boxes = math.floor((width_mm - left_mm - 0.1) / BOX_MM)
    most_s = boxes * BOX_MM / content.speed_mm_s
    whole_s = math.floor(most_s + 1e-9)
    row_s = whole_s if whole_s >= 0.92 * most_s else most_s
    return width_mm - 0.1 - math.ceil(row_s * content.speed_mm_s / BOX_MM - 1e-9) * BOX_MM, row_s


def fitted_to_beats(
    content: Content, layout: Layout, span_s: tuple[float, float], tallest_mm: float
) -> Layout:
    """Return a strip whose lanes suit the very beats in a span. It may grow to `tallest_mm`."""
    rows = content.rows(replace(layout, row_s=span_s[1] - span_s[0]), span_s[0], None)
    reaches = []
    for lane in layout.lanes:
        lead = LeadRows(rows, Signal(content.source, lane.lead))
        up_mm = (lead.signal.points(*span_s).values - lead.levels[0]) * lane.mm_per_unit
        up_mm = up_mm[np.isfinite(up_mm)]
        reaches.append((up_mm.max(initial=4) + 1, 1 - up_mm.min(initial=-4)))
    above_mm, below_mm = np.minimum(np.array(reaches, np.float64), FARTHEST_MM).T
    below_mm[-1] += REMARKS_MM * bool(content.marks.remarks)
    # The calibration pulse stands in the lane too.
    pulses_mm = [lane.true_scale * lane.mm_per_unit + 1 for lane in layout.lanes]
    needs_mm = np.maximum(above_mm + below_mm, pulses_mm)
    around_mm = layout.height_mm - layout.row_mm
    boxes = min(math.ceil(needs_mm.sum() / BOX_MM), (tallest_mm - around_mm) // BOX_MM)
    row_mm = max(min(layout.row_mm, _least_grid_mm(layout)), boxes * BOX_MM)
    heights_mm = needs_mm * row_mm / needs_mm.sum()
    baselines_mm = heights_mm.cumsum() - heights_mm * below_mm / (above_mm + below_mm)
    lanes = tuple(
        replace(lane, baseline_mm=baseline, height_mm=height)
        for lane, baseline, height in zip(
            layout.lanes, baselines_mm.tolist(), heights_mm.tolist(), strict=True
        )
    )
    return replace(layout, lanes=lanes, row_mm=row_mm, height_mm=row_mm + around_mm)
