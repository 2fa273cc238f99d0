"""A comparison of methods: the legend, the traces, and the table of what is on that page."""

from dataclasses import replace

from ..compare.comparison import Comparison
from ..compare.legend import draw_legend, draw_table
from ..graphics.drawing import Drawing, Placed
from ..pages.layout import STRIP_SPEEDS_MM_S
from ..pages.marks import Marks
from .disclosure import in_rows, page_length_s
from .fitting import fit_rows, gains_to_try
from .frame import Body, Document, Frame
from .job import PrintJob
from .privacy import without_annotators
from .sheet import Sheet
from .strips import SPEED_MM_S, Strips, of_range

BETWEEN_MM = 2.0
LEAST_TRACES_MM = 40.0


def comparison(job: PrintJob, sheet: Sheet) -> Document:
    """At the speeds of a strip the traces lie on the grid; slower, they run in rows."""
    traces = job.comparison or Comparison()
    if isinstance(traces, Comparison):
        traces = replace(traces, focus_s=None)
    content = job.content(job.speed_mm_s or SPEED_MM_S, 10.0, traces, Marks())
    content = replace(content, gain_mm_mv=job.gain_mm_mv or gains_to_try(content)[0])
    frame = Frame(job, sheet, "Comparison", content)
    legend, start_s = draw_legend(content, frame.width_mm), job.range_s[0]
    sample = draw_table(content, start_s, min(start_s + 5, job.range_s[1]), frame.width_mm)
    top_mm = legend.height_mm + BETWEEN_MM
    room_mm = frame.height_mm - top_mm - sample.height_mm - 2 * BETWEEN_MM
    if room_mm < LEAST_TRACES_MM:
        raise ValueError(
            "The table leaves no room for the traces; "
            "compare fewer methods or leads, or use taller paper."
        )
    if content.speed_mm_s >= STRIP_SPEEDS_MM_S[0] and job.minutes_per_page is None:
        traced = of_range(Strips(frame, content, room_mm), room_mm)
    else:
        layout = fit_rows(content, frame.width_mm, room_mm, page_length_s(job), by_beats=True)
        traced = in_rows(frame, content, layout)

    def body(index: int) -> Body:
        inner = traced.body(index)
        table = draw_table(content, *inner.span_s, frame.width_mm)
        if job.anonymous:
            table = without_annotators(table, job.record.annotators)
        items = [
            Placed(0, BETWEEN_MM / 2, legend),
            Placed(0, top_mm, inner.drawing),
            Placed(0, top_mm + inner.drawing.height_mm + BETWEEN_MM, table),
        ]
        return Body(Drawing(frame.width_mm, frame.height_mm, items), inner.span_s)

    return replace(traced, body=body)
