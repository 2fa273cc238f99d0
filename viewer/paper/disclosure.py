"""Full disclosure: every moment of a range, in rows."""

import math
from dataclasses import replace

from ..graphics.drawing import Drawing, Placed
from ..pages.content import Content
from ..pages.layout import Layout, first_row_s
from ..pages.page import draw_page
from .fitting import CLASSIC_MM_S, OVERLAP, crowding, fit_rows, gains_to_try
from .frame import Body, Document, Frame
from .job import PrintJob
from .sheet import Sheet

TITLE = "Full disclosure"
MARKED_SHARE = 0.85
"""Beats fill no more of a lane than this if words stand between the rows."""


def disclosure(job: PrintJob, sheet: Sheet) -> Document:
    traces, marks = job.single_trace("enhanced"), job.marks(beats=job.show_beat_labels)
    content = job.content(job.speed_mm_s or CLASSIC_MM_S, 10.0, traces, marks)
    tallest = MARKED_SHARE if marks.beats or marks.remarks else OVERLAP
    for gain_mm_mv in [job.gain_mm_mv] if job.gain_mm_mv else gains_to_try(content):
        content = replace(content, gain_mm_mv=gain_mm_mv)
        frame = Frame(job, sheet, TITLE, content)
        layout = fit_rows(content, frame.width_mm, frame.height_mm, page_length_s(job))
        if crowding(content, layout) <= tallest:
            break
    return in_rows(frame, content, layout)


def page_length_s(job: PrintJob) -> float | None:
    return job.minutes_per_page and 60 * job.minutes_per_page


def in_rows(frame: Frame, content: Content, layout: Layout) -> Document:
    """Return the ordered range as pages of one layout."""
    start_s, stop_s = range_s = frame.job.range_s
    first_s = first_row_s(content.clock, start_s, layout.row_s)
    spare_mm = max(frame.width_mm - layout.right_mm - 4, 0)
    layout = replace(layout, width_mm=frame.width_mm - spare_mm / 2)

    def body(index: int) -> Body:
        origin_s = first_s + index * layout.page_s
        rows = Placed(spare_mm / 2, 0, draw_page(content, layout, origin_s, range_s))
        span_s = (max(origin_s, start_s), min(origin_s + layout.page_s, stop_s))
        return Body(Drawing(frame.width_mm, layout.height_mm, [rows]), span_s)

    advice = ""
    if crowding(content, layout) > 1.3 * OVERLAP:
        advice = (
            f"At {content.gain_mm_mv:g} mm/mV the rows run into each other; "
            "a lower gain, or fewer minutes or leads a page, would part them."
        )
    count = max(math.ceil((stop_s - first_s) / layout.page_s - 1e-9), 1)
    # A finer grid shows nothing more of so slow a trace, and makes the file larger.
    return Document(frame, count, body, advice, 600 if content.speed_mm_s < 25 else 1200)
