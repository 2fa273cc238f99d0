"""A full-disclosure page: rows of ECG, each with its clock time."""

import math
from dataclasses import replace

import numpy as np

from ...common.wording import duration_text
from ...resources import colours
from ..graphics.drawing import CHARACTER_WIDTH, Boxes, Drawing, Item, Lines, Pen, Text
from .content import Content, calibration_pulses, lane_items, names_width_mm
from .layout import Lane, Layout, round_row_s, stack_lanes, with_room
from .marks import beat_labels, remark_items, remark_tints
from .rows import Rows

PULSE_MM = 4.2
RIGHT_MM = 1.0
FOOT_MM = 2.0


def page_layout(
    content: Content,
    width_mm: float,
    height_mm: float,
    *,
    row_s: float | None = None,
    rows: int | None = None,
) -> Layout:
    """Fit rows into a size. Size changes their number and duration, and never speed or gain.

    If even one row is taller than `height_mm`, the layout is as tall as that row.
    """
    text_mm = content.medium.text_mm
    lanes = stack_lanes(
        content.source,
        content.leads,
        content.gain_mm_mv,
        tags=content.traces.tags,
        clearance_mm=content.traces.clearance_mm,
        footroom_mm=content.traces.footroom_mm(content.speed_mm_s),
    )
    # Beat labels get a line over the first lane, and remarks one under the last.
    line_mm = 0.85 * text_mm
    lanes = with_room(
        lanes, line_mm * (content.marks.beats is not None), line_mm * bool(content.marks.remarks)
    )
    left_mm = _times_width_mm(content) + _names_width_mm(content, lanes) + PULSE_MM
    top_mm = 2 * text_mm
    row_s = row_s or round_row_s((width_mm - left_mm - RIGHT_MM) / content.speed_mm_s)
    row_mm = sum(lane.height_mm for lane in lanes)
    room_mm = height_mm - top_mm - FOOT_MM
    layout = Layout(
        width_mm, height_mm, left_mm, top_mm, content.speed_mm_s, row_s, row_mm, 1, lanes
    )
    if rows is None and room_mm < row_mm:
        return replace(layout, height_mm=top_mm + row_mm + FOOT_MM)
    return layout.with_rows(rows or math.floor(room_mm / row_mm), room_mm)


def draw_page(
    content: Content, layout: Layout, origin_s: float, range_s: tuple[float, float] | None = None
) -> Drawing:
    """Draw the page whose first row begins at `origin_s`, leaving out all beyond `range_s`."""
    rows = content.rows(layout, origin_s, range_s)
    size_mm = 0.8 * content.medium.text_mm
    items = [
        *_bands(rows),
        *remark_tints(rows, content.marks.remarks),
        *_time_ticks(rows),
        *_row_titles(content, rows),
        calibration_pulses(rows, layout.left_mm - 0.8, 1.6, colours.MUTED),
        *lane_items(
            content,
            rows,
            remark_items(rows, content.marks.remarks, layout.row_mm - 0.6, size_mm),
        ),
    ]
    if content.marks.beats is not None:
        over_mm = layout.lanes[0].baseline_mm - layout.lanes[0].peak_mm - 0.7 * size_mm
        items += beat_labels(rows, content.marks.beats, max(over_mm, 0.45 * size_mm), size_mm)
    return Drawing(layout.width_mm, layout.height_mm, items)


def _times_width_mm(content: Content) -> float:
    characters = max(len(content.clock.time_text(content.record.duration_s)), 8)
    return characters * CHARACTER_WIDTH * content.medium.text_mm + 0.8


def _names_width_mm(content: Content, lanes: tuple[Lane, ...]) -> float:
    return names_width_mm(lanes, 0.85 * content.medium.text_mm) if len(lanes) > 1 else 0.0


def _bands(rows: Rows) -> list[Item]:
    """Shade every other row of a screen, to show which lanes belong together."""
    layout = rows.layout
    if len(layout.lanes) == 1:
        return []
    tops = layout.top_mm + np.arange(len(rows.edges_s) - 1) * layout.row_mm
    if rows.medium.is_paper:
        return [Lines.of(0, tops[1:], layout.right_mm, tops[1:], Pen(colours.FAINT, 0.12))]
    odd = tops[round(rows.origin_s // layout.row_s) % 2 :: 2]
    return [Boxes.of(0, odd, layout.width_mm, odd + layout.row_mm, colours.BAND)]


def _time_ticks(rows: Rows) -> list[Item]:
    layout, text_mm = rows.layout, rows.medium.text_mm
    step_s = next((step for step in (1, 2, 5, 10, 30) if step * layout.speed_mm_s >= 24), 60)
    offsets_s = np.arange(0, layout.row_s + 1e-6, step_s)
    x_mm = layout.left_mm + offsets_s * layout.speed_mm_s
    tops = layout.top_mm + np.arange(len(rows.edges_s))[:, None] * layout.row_mm
    items: list[Item] = [Lines.of(x_mm, tops - 0.6, x_mm, tops + 0.6, Pen(colours.FAINT, 0.2))]
    every = 1 if layout.row_s <= 60 or step_s > 10 else 3 if step_s == 10 else 2
    for offset_s, x in list(zip(offsets_s.tolist(), x_mm.tolist(), strict=True))[every::every]:
        if x < layout.width_mm - 3 * text_mm:
            label = f"+{duration_text(offset_s)}"
            items.append(Text(x, 0.8 * text_mm, label, 0.75 * text_mm, colours.MUTED, "centre"))
    return items


def _row_titles(content: Content, rows: Rows) -> list[Item]:
    layout, clock, text_mm = rows.layout, content.clock, content.medium.text_mm
    times_mm, names_mm = _times_width_mm(content), _names_width_mm(content, layout.lanes)
    days = [clock.day_text(time_s, year=False) for time_s in rows.edges_s.tolist()]
    heading = days[0] if names_mm else f"{days[0]} · {layout.lanes[0].name}"
    room_mm = layout.left_mm + 16
    items: list[Item] = [
        Text(0.8, 0.8 * text_mm, heading, 0.85 * text_mm, colours.MUTED, max_width_mm=room_mm)
    ]
    for row, time_s in enumerate(rows.edges_s[:-1].tolist()):
        top_mm = layout.top_mm + row * layout.row_mm
        y_mm = top_mm + layout.lanes[0].baseline_mm
        items.append(Text(0.8, y_mm, clock.time_text(time_s), text_mm))
        if row and days[row] != days[row - 1]:
            items.append(Text(0.8, y_mm - text_mm, days[row], 0.75 * text_mm, colours.MUTED))
        for lane in layout.lanes if names_mm else ():
            place = (times_mm + 1.0, top_mm + lane.baseline_mm)
            items.append(
                Text(*place, lane.name, 0.85 * text_mm, colours.MUTED, max_width_mm=names_mm)
            )
    return items
