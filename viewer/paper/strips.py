"""Strips on ECG paper: of a range, of kept notes, or of events."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...analysis.events.kinds import EVENT_KINDS, Event
from ...analysis.notes.note import Note
from ...resources import colours
from ..graphics.drawing import Item, Placed, Text
from ..pages.content import Content
from ..pages.layout import Layout
from ..pages.marks import BeatMarks
from ..pages.strip import caliper_items, draw_strip
from ..pages.traces import SingleTrace
from .excerpt import StripSubject, placement
from .flow import Block, Flow, stacked_blocks
from .frame import APART_MM, Body, Document, Frame, span_text
from .job import EVERY_SAMPLE, PrintJob
from .lettering import TEXT_MM, width_mm
from .sheet import Sheet
from .strip_fitting import BETWEEN_MM, TITLE_MM, fitted_to_beats, lead_groups

SPEED_MM_S = 25.0
GAIN_MM_MV = 10.0
LEAST_KNOWN = 0.8
"""Intervals that cover less of a strip, as at the onset of flutter, do not give its rate."""
MOST_FITTED = 200
"""More strips than this share one height, so that the page count comes at once."""
Groups = list[tuple[Content, Layout]]


class Strips:
    """Draws strips of one size. Leads too many for a page are parted into groups."""

    def __init__(self, frame: Frame, content: Content, height_mm: float | None = None) -> None:
        self.frame = frame
        self.groups = lead_groups(content, frame.width_mm, height_mm or frame.height_mm)
        self.content, self.layout = self.groups[0]
        self.row_s = self.layout.row_s

    def blocks(self, excerpt: StripSubject, origin_s: float, groups: Groups) -> list[Block]:
        """Return the strip of each group that begins at `origin_s`, cut to the excerpt."""
        span_s = (max(origin_s, excerpt.start_s), min(origin_s + self.row_s, excerpt.stop_s))
        return [
            Block(
                TITLE_MM + layout.height_mm + BETWEEN_MM,
                partial(self._draw, content, layout, excerpt, origin_s, span_s),
            )
            for content, layout in groups
        ]

    def add(self, flow: Flow, excerpt: StripSubject, *, fitted: bool = True) -> None:
        """Add an excerpt, widened to whole strips. To have it `fitted`, its samples are read."""
        first_s, count = placement(excerpt, self.content, self.row_s)
        stop_s = min(first_s + count * self.row_s, self.content.record.duration_s)
        span_s = (max(first_s, 0.0), stop_s)
        excerpt, groups = replace(excerpt, start_s=span_s[0], stop_s=stop_s), self.groups
        if fitted and excerpt.is_readable:
            room_mm = self.frame.height_mm - TITLE_MM - BETWEEN_MM
            groups = [
                (part, fitted_to_beats(part, lanes, span_s, room_mm)) for part, lanes in groups
            ]
        blocks = []
        for index in range(count):
            title = excerpt.title + f" ({index + 1} of {count})" * (count > 1)
            origin_s = first_s + index * self.row_s
            blocks += self.blocks(replace(excerpt, title=title), origin_s, groups)
        flow.add(*blocks, *flow.paragraph(excerpt.text, TEXT_MM, colours.ACCENT))
        flow.skip(1.5 if excerpt.text else 0.0)

    def of_event(self, event: Event, title: str = "") -> StripSubject:
        return StripSubject.of_event(event, title, self.row_s)

    def _draw(
        self,
        content: Content,
        layout: Layout,
        excerpt: StripSubject,
        origin_s: float,
        span_s: tuple[float, float],
    ) -> list[Item]:
        strip = draw_strip(content, layout, origin_s, grid=self.frame.job.grid, range_s=span_s)
        items = list(strip.items)
        if excerpt.calipers and excerpt.calipers.lead in content.leads:
            items += caliper_items(layout, origin_s, excerpt.calipers, content.medium)
        title = excerpt.title
        facts = _rate_text(content, *span_s) if isinstance(content.traces, SingleTrace) else ""
        times = span_text(content.clock, *span_s)
        title, facts = (title, f"{facts}  ·  {times}") if title else (times, facts)
        room_mm = layout.right_mm - width_mm(facts, TEXT_MM) - APART_MM
        y_mm = TITLE_MM - 1.9
        return [
            Text(0, y_mm, title, TEXT_MM, bold=True, max_width_mm=room_mm),
            Text(layout.right_mm, y_mm, facts, TEXT_MM, align="right"),
            Placed(0, TITLE_MM, replace(strip, items=items)),
        ]


def strip_content(job: PrintJob) -> Content:
    scales = (job.speed_mm_s or SPEED_MM_S, job.gain_mm_mv or GAIN_MM_MV)
    return job.content(*scales, job.single_trace(EVERY_SAMPLE), job.marks(beats=True))


def strips(job: PrintJob, sheet: Sheet) -> Document:
    content = strip_content(job)
    frame = Frame(job, sheet, "Strips", content)
    maker = Strips(frame, content)
    if job.strips_of == "range":
        return of_range(maker, frame.height_mm)
    flow = Flow(frame)
    excerpts = _excerpts(job, maker)
    for excerpt in excerpts:
        maker.add(flow, excerpt, fitted=len(excerpts) <= MOST_FITTED)
    return flow.document()


def of_range(maker: Strips, height_mm: float) -> Document:
    """Return the ordered range strip after strip. Any page is found by arithmetic alone."""
    frame, groups = maker.frame, maker.groups
    start_s, stop_s = frame.job.range_s
    first_s = maker.content.clock.floor(start_s, min(maker.row_s, 1.0))
    excerpt = StripSubject("", start_s, stop_s)
    total = len(groups) * max(math.ceil((stop_s - first_s) / maker.row_s - 1e-9), 1)
    tallest_mm = max(block.height_mm for block in maker.blocks(excerpt, first_s, groups))
    each = max(math.floor(height_mm / tallest_mm + 1e-9), 1)

    def body(page: int) -> Body:
        blocks = []
        for index in range(page * each, min((page + 1) * each, total)):
            strip, group = divmod(index, len(groups))
            blocks += maker.blocks(excerpt, first_s + strip * maker.row_s, [groups[group]])
        strips = np.array([page * each // len(groups), strip + 1])
        span_s = np.clip(first_s + strips * maker.row_s, start_s, stop_s).tolist()
        return Body(stacked_blocks(blocks, frame.width_mm), (span_s[0], span_s[1]))

    return Document(frame, math.ceil(total / each), body)


def notes_within(job: PrintJob) -> list[Note]:
    start_s, stop_s = job.range_s
    return [note for note in job.shown_notes if note.stop_s >= start_s and note.start_s < stop_s]


def _excerpts(job: PrintJob, maker: Strips) -> list[StripSubject]:
    start_s, stop_s = job.range_s
    if job.strips_of == "notes":
        if not (notes := notes_within(job)):
            raise ValueError("No strip has been kept in this range; keep one, or print the range.")
        return [StripSubject.of_note(note) for note in notes]
    within = [e for e in job.shown_findings.events if start_s <= e.focus_s <= stop_s]
    if chosen := [event for event in within if event.is_any_of(job.event_kinds)]:
        return [maker.of_event(event) for event in chosen]
    others = ", ".join(kind for kind in EVENT_KINDS if any(e.kind == kind for e in within))
    instead = f"it has {others}" if others else "print the range itself, or a longer one"
    raise ValueError(f"This range has no event of the chosen kinds; {instead}.")


def _rate_text(content: Content, start_s: float, stop_s: float) -> str:
    """Return the mean rate of a strip. An interval counts as far as it lies within."""
    beats = content.marks.beats or BeatMarks()
    first, last = beats.times_s.searchsorted((start_s, stop_s))
    ends_s, rr_s = beats.times_s[first : last + 1], beats.rr_s[first : last + 1]
    within_s = np.maximum(np.minimum(ends_s, stop_s) - np.maximum(ends_s - rr_s, start_s), 0)
    known_s = np.nansum(within_s)
    if known_s <= LEAST_KNOWN * (stop_s - start_s):
        return "rate not measured"
    return f"mean {60 * np.nansum(within_s / rr_s) / known_s:.0f} bpm"
