"""A strip: a few seconds on ECG paper."""

import math

import numpy as np

from ...analysis.notes.note import Calipers
from ...resources import colours
from ..graphics.drawing import Drawing, Item, Lines, Medium, Pen, Text
from .content import Content, calibration_pulses, lane_items, names_width_mm
from .layout import Layout, stack_lanes, with_room
from .marks import BeatMarks, beat_labels, remark_items
from .rows import Rows

BOX_MM = 5.0
HEAD_MM = 5.0
FOOT_MM = 4.0
FARTHEST_MARCH_S = 60.0
SCREEN_GRID = (Pen(colours.FINE_GRID, 0.1), Pen(colours.BOLD_GRID, 0.26))
PAPER_GRID = (Pen(colours.PRINTED_FINE_GRID, 0.08), Pen(colours.PRINTED_BOLD_GRID, 0.18))


def strip_layout(content: Content, width_mm: float, height_mm: float = 0.0) -> Layout:
    """Fit whole grid boxes into a width. The strip is as tall as its lanes need, or `height_mm`."""
    lanes = stack_lanes(
        content.source,
        content.leads,
        content.gain_mm_mv,
        tags=content.traces.tags,
        least_mm=max(12.0, 22.0 / len(content.leads) / max(len(content.traces.tags), 1)),
        clearance_mm=content.traces.clearance_mm + 1.5,
        footroom_mm=content.traces.footroom_mm(content.speed_mm_s),
    )
    if content.marks.remarks:
        lanes = with_room(lanes, 0.0, 1.2 * content.medium.text_mm)
    pulse_mm = _pulse_mm(content) + 3
    margin_mm = names_width_mm(lanes, content.medium.text_mm) + pulse_mm
    left_mm = math.ceil(margin_mm / BOX_MM) * BOX_MM
    boxes = max(math.floor((width_mm - left_mm) / BOX_MM + 1e-9), 1)
    row_mm = sum(lane.height_mm for lane in lanes)
    room_mm = max(math.ceil(row_mm / BOX_MM) * BOX_MM, height_mm - HEAD_MM - FOOT_MM)
    speed_mm_s = content.speed_mm_s
    height_mm = HEAD_MM + room_mm + FOOT_MM
    row_s = boxes * BOX_MM / speed_mm_s
    layout = Layout(width_mm, height_mm, left_mm, HEAD_MM, speed_mm_s, row_s, row_mm, 1, lanes)
    return layout.with_rows(1, room_mm)


def strip_origin_s(content: Content, layout: Layout, middle_s: float) -> float:
    """Return where a strip around a moment begins: within the recording, and on a grid box."""
    box_s = BOX_MM / layout.speed_mm_s
    latest_s = content.record.duration_s - layout.row_s + box_s - 1e-6
    origin_s = max(min(middle_s - (layout.row_s - box_s) / 2, latest_s), 0.0)
    return content.clock.floor(origin_s, box_s)


def draw_strip(
    content: Content,
    layout: Layout,
    origin_s: float,
    *,
    grid: bool = True,
    range_s: tuple[float, float] | None = None,
) -> Drawing:
    """Draw the strip that begins at `origin_s`, leaving out all beyond `range_s`."""
    rows = content.rows(layout, origin_s, range_s)
    text_mm = content.medium.text_mm
    items = [
        *(_grid(layout, content.medium) if grid else ()),
        *_clock_ticks(content, rows),
        calibration_pulses(rows, layout.left_mm - 0.5, _pulse_mm(content), colours.INK),
        *lane_items(
            content,
            rows,
            remark_items(rows, content.marks.remarks, layout.row_mm - 0.4, 0.85 * text_mm, 2),
        ),
    ]
    room_mm = layout.left_mm - _pulse_mm(content) - 3
    for lane in layout.lanes:
        y_mm = layout.top_mm + lane.baseline_mm
        items.append(Text(0.8, y_mm, lane.name, text_mm, bold=True, max_width_mm=room_mm))
    if (beats := content.marks.beats) is not None:
        items += beat_labels(rows, beats, -HEAD_MM / 2, text_mm) + _intervals(rows, beats)
    return Drawing(layout.width_mm, layout.height_mm, items)


def caliper_items(
    layout: Layout, origin_s: float, calipers: Calipers, medium: Medium, *, march: bool = False
) -> list[Item]:
    """Return the calipers and their reading; with `march`, their span repeats along the strip."""
    lane = next((lane for lane in layout.lanes if lane.lead == calipers.lead), layout.lanes[0])
    times_s = np.array(sorted((calipers.first_s, calipers.second_s)))
    legs_mm = layout.left_mm + (times_s - origin_s) * layout.speed_mm_s
    top_mm, bottom_mm = layout.top_mm, layout.top_mm + layout.row_mm
    items: list[Item] = []
    if (
        march
        and abs(times_s[0] - origin_s) < FARTHEST_MARCH_S
        and (step_mm := legs_mm[1] - legs_mm[0]) >= 2
    ):
        first_mm = layout.left_mm + (legs_mm[0] - layout.left_mm) % step_mm
        steps_mm = np.arange(first_mm, layout.right_mm, step_mm)
        items.append(
            Lines.of(steps_mm, top_mm, steps_mm, bottom_mm, Pen(colours.ACCENT, 0.2, (1, 1)))
        )
    left_mm, right_mm = np.clip(legs_mm, layout.left_mm, layout.right_mm).tolist()
    if legs_mm[1] < layout.left_mm or legs_mm[0] > layout.right_mm:
        return items
    shown_mm = legs_mm[(legs_mm >= layout.left_mm) & (legs_mm <= layout.right_mm)]
    y_mm = top_mm + layout.lane_top_mm(lane) + 2
    pen = Pen(colours.ACCENT, 0.3)
    at_right = right_mm + 18 * medium.text_mm < layout.width_mm
    reading = Text(
        right_mm + 1.5 if at_right else left_mm - 1.5,
        y_mm,
        calipers.reading,
        medium.text_mm,
        colours.ACCENT,
        "left" if at_right else "right",
        bold=True,
        background=colours.VEIL,
    )
    legs = Lines.of(shown_mm, top_mm, shown_mm, bottom_mm, pen)
    return [*items, legs, Lines.of(left_mm, y_mm, right_mm, y_mm, pen), reading]


def _pulse_mm(content: Content) -> float:
    """The pulse lasts the customary 200 ms, as far as one grid box allows."""
    return min(0.2 * content.speed_mm_s, BOX_MM)


def _grid(layout: Layout, medium: Medium) -> list[Item]:
    left, right = layout.left_mm, layout.right_mm
    top, bottom = layout.top_mm, layout.top_mm + layout.row_mm
    items: list[Item] = []
    for step_mm, pen in zip(
        (1.0, BOX_MM), PAPER_GRID if medium.is_paper else SCREEN_GRID, strict=True
    ):
        x, y = np.arange(left, right + 1e-6, step_mm), np.arange(top, bottom + 1e-6, step_mm)
        items += [Lines.of(x, top, x, bottom, pen), Lines.of(left, y, right, y, pen)]
    return items


def _clock_ticks(content: Content, rows: Rows) -> list[Item]:
    layout, size_mm = rows.layout, 0.8 * rows.medium.text_mm
    step_s = next((step for step in (1, 2, 5) if step * layout.speed_mm_s >= 24), 10)
    first_s = content.clock.floor(rows.start_s - 1e-6, step_s) + step_s
    times_s = np.arange(first_s, rows.stop_s + 1e-6, step_s)
    x_mm, _ = rows.place(times_s)
    y_mm = layout.top_mm + layout.row_mm
    items: list[Item] = [Lines.of(x_mm, y_mm, x_mm, y_mm + 1.0, Pen(colours.MUTED, 0.18))]
    for time_s, x in zip(times_s.tolist(), x_mm.tolist(), strict=True):
        if x < layout.width_mm - 2.7 * size_mm:
            label = content.clock.time_text(time_s)
            items.append(Text(x, y_mm + 2.4, label, size_mm, colours.MUTED, "centre"))
    return items


def _intervals(rows: Rows, beats: BeatMarks) -> list[Item]:
    """Write each RR interval, in ms, midway between its beats."""
    beats = beats.between(rows.start_s, rows.stop_s + 60)
    size_mm = 0.8 * rows.medium.text_mm
    firsts_s = np.maximum(beats.times_s - beats.rr_s, rows.start_s)
    lasts_s = np.minimum(beats.times_s, rows.stop_s)
    needed_mm = np.where(beats.rr_s < 0.9995, 2.9, 3.6) * size_mm  # its digits, between two labels
    needed_mm += size_mm * (lasts_s - firsts_s < beats.rr_s - 1e-6)  # off centre at an edge
    roomy = (lasts_s - firsts_s) * rows.layout.speed_mm_s >= needed_mm
    x_mm, _ = rows.place((firsts_s + lasts_s)[roomy] / 2)
    return [
        Text(x, HEAD_MM / 2, f"{1000 * rr_s:.0f}", size_mm, colours.MUTED, "centre")
        for x, rr_s in zip(x_mm.tolist(), beats.rr_s[roomy].tolist(), strict=True)
    ]
