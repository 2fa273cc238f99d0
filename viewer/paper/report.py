"""The Holter report: summary, trend and histogram, the hourly table, and example strips."""

import textwrap
from dataclasses import replace

from ...analysis.beats import Beats
from ...analysis.events.kinds import EVENT_KINDS, EventThresholds
from ...analysis.summary import Summary
from ...analysis.summary_text import hourly_table, summary_lines
from ...analysis.warning_texts import analysis_warnings
from ...resources import colours
from ..graphics.drawing import PAPER, Item, Lines, Pen, Placed, Text
from ..pages.trend import TrendLayout, draw_trend
from .examples import examples
from .flow import Block, Flow
from .frame import Document, Frame, span_text
from .histogram import draw_histogram
from .job import PrintJob
from .lettering import SMALL_MM, TEXT_MM, width_mm
from .sheet import Sheet
from .strips import Strips, kept_speeds_mm_s, notes_within, strip_content
from .tables import add_table, figures, heading

GUTTER_MM = 7.0
LEAST_CONCLUSION_MM = 32.0
SIGNATURE_MM = 15.0
MOST_PATIENT_CHARACTERS = 600


def report(job: PrintJob, sheet: Sheet) -> Document:
    findings = job.shown_findings
    if findings.summary is None or findings.beats is None:
        raise ValueError("A report needs the analysis of the whole recording.")
    job = replace(job, range_s=(0.0, job.record.duration_s))
    content = strip_content(job)
    flow = Flow(Frame(job, sheet, "Holter report", content, kept_speeds_mm_s(job, sheet, content)))
    maker = Strips(flow.frame, content)
    _add_summary(flow, findings.summary)
    _add_charts(flow, findings.beats)
    _add_conclusion(flow)
    key = "slowest and fastest are 8-beat averages, in bpm"
    key += "; V, SV: ventricular and supraventricular beats" * findings.summary.from_labels
    title = heading("Hour by hour", key)
    add_table(flow, title, *hourly_table(findings.summary, job.clock))
    flow.skip(4.0)
    for excerpt in examples(maker, findings.summary, findings.beats, findings.events):
        maker.add(flow, excerpt)
    for note in notes_within(job):
        maker.add_kept(flow, note)
    return flow.document()


def _add_summary(flow: Flow, summary: Summary) -> None:
    job, room_mm = flow.frame.job, flow.frame.width_mm
    lines = summary_lines(summary, job.clock)
    plurals = {kind.plural for kind in EVENT_KINDS.values() if kind.plural != kind.label}
    variability = ("SDNN", "RMSSD", "pNN50")
    events = [line for line in lines if line[0] in plurals]
    shapes = [line for line in lines if line[0] in variability]
    beats = [line for line in lines if line not in events and line not in shapes]
    is_timed = job.clock.offset_s is not None
    recorded = span_text(job.clock, *job.range_s) if is_timed else "at no stated time"
    beats.insert(0, ("Recorded", recorded))
    split_mm = 0.62 * room_mm
    columns = [
        figures(beats, 0, split_mm - GUTTER_MM),
        figures(events + shapes, split_mm, room_mm - split_mm),
    ]
    items = [item for column in columns for item in column.draw()]
    if width_mm(job.patient_text, TEXT_MM) > 0.4 * room_mm:  # the head may have cut it short
        words = textwrap.shorten(job.patient_text, MOST_PATIENT_CHARACTERS, placeholder=" …")
        flow.add(heading("From the file"), *flow.paragraph(words, TEXT_MM, colours.INK))
    flow.add(heading("Summary"), Block.of(max(column.height_mm for column in columns), items))
    flow.skip(1.5)
    flow.add(*flow.paragraph(_definitions(job, summary), SMALL_MM, colours.MUTED))
    for warning in _warnings(job):
        flow.add(*flow.paragraph(warning, SMALL_MM, colours.ALERT))


def _definitions(job: PrintJob, summary: Summary) -> str:
    limits = job.findings.thresholds or EventThresholds()
    is_edited = job.findings.corrections and job.findings.corrections.steps
    checked = (
        ""
        if summary.from_labels or is_edited
        else " Beats were detected by the program and not edited."
    )
    return (
        f"Pause: RR of {limits.pause_s:g} s or more. Bradycardia: under "
        f"{limits.bradycardia_bpm:g} bpm, and tachycardia: over {limits.tachycardia_bpm:g} bpm, "
        f"as 8-beat averages, like the slowest and fastest rate. Wide QRS: {limits.wide_qrs_ms:g} "
        f"ms or more. SDNN, RMSSD and pNN50 are over {summary.nn_intervals:,} normal-to-normal "
        f"intervals.{checked} The findings describe the trace and are no diagnosis."
    )


def _warnings(job: PrintJob) -> list[str]:
    warnings = [*job.record.warnings, *job.findings.warnings]
    if not job.anonymous:
        return [f"Warning: {warning}" for warning in warnings]
    # The others may quote names and dates.
    shown = analysis_warnings(job.findings.beats) if job.findings.beats is not None else ()
    lines = [f"Warning: {warning}" for warning in shown]
    if withheld := len(set(warnings) - set(shown)):
        lines.append(f"Warnings about the file, withheld from this anonymous report: {withheld}.")
    return lines


def _add_charts(flow: Flow, beats: Beats) -> None:
    job, room_mm = flow.frame.job, flow.frame.width_mm
    trend_mm, histogram_mm = (max(share * flow.frame.height_mm, 24) for share in (0.19, 0.14))
    layout = TrendLayout(room_mm, trend_mm, *job.range_s, replace(PAPER, text_mm=3.1))
    key = "bpm, mean and range of the 8-beat average; ticks above: events; grey: unreadable"
    flow.add(
        heading("Heart rate", key),
        Block(trend_mm, lambda: draw_trend(layout, job.shown_findings, job.clock).items),
    )
    flow.add(
        heading("RR intervals", "count in each 25 ms, on a logarithmic scale"),
        Block(
            histogram_mm,
            lambda: [Placed(0, 0, draw_histogram(beats.rr_s, room_mm, histogram_mm))],
        ),
    )


def _add_conclusion(flow: Flow) -> None:
    """Leave the rest of the page, within reason, for a hand to write on."""
    title, right_mm = heading("Conclusion"), flow.frame.width_mm - 0.1
    height_mm = min(flow.room_mm - title.height_mm - 0.01, 3 * LEAST_CONCLUSION_MM)
    if height_mm < LEAST_CONCLUSION_MM:  # it opens the next page
        height_mm = 2 * LEAST_CONCLUSION_MM
    ruled_mm = [7.0 * row for row in range(1, int((height_mm - SIGNATURE_MM) // 7) + 1)]
    items: list[Item] = [Lines.of(0.1, ruled_mm, right_mm, ruled_mm, Pen(colours.FAINT, 0.15))]
    y_mm, pen = height_mm - 6.5, Pen(colours.INK, 0.2)
    for name, left, right in (("Read by", 0, 0.36), ("Date", 0.4, 0.58), ("Signature", 0.62, 1)):
        items.append(Lines.of(left * right_mm + 0.1, y_mm, right * right_mm, y_mm, pen))
        items.append(Text(left * right_mm, y_mm + 2.4, name, TEXT_MM, colours.MUTED))
    flow.add(title, Block.of(height_mm, items))
