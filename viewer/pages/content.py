"""What a page or a strip shows, and the lanes that both have in common."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...records.clock import Clock
from ...records.record import Record
from ...resources import colours
from ..graphics.drawing import CHARACTER_WIDTH, Item, Lines, Medium, Pen, Text
from .amplitude import has_true_scale
from .layout import Lane, Layout
from .marks import Marks
from .rows import LeadRows, Rows
from .signal import Signal, SignalSource
from .traces import SingleTrace, Traces


@dataclass(frozen=True)
class Content:
    """Everything about a picture of ECG but its size and its place in time."""

    source: SignalSource
    clock: Clock
    leads: tuple[int, ...]
    speed_mm_s: float
    gain_mm_mv: float
    medium: Medium
    traces: Traces = field(default_factory=SingleTrace)
    marks: Marks = field(default_factory=Marks)

    @property
    def record(self) -> Record:
        return self.source.record

    def gain_text(self) -> str:
        """Name the gain, and each lead that it does not apply to."""
        unscaled = [lead for lead in self.leads if not has_true_scale(self.record, lead)]
        parts = [f"{self.gain_mm_mv:g} mm/mV"] if len(unscaled) < len(self.leads) else []
        for calibrated, words in ((False, "uncalibrated"), (True, "fitted to the row")):
            leads = [self.record.leads[lead] for lead in unscaled]
            if names := [lead.name for lead in leads if lead.calibrated == calibrated]:
                parts.append(f"{', '.join(names)} {words}")
        return "; ".join(parts)

    def settings_texts(self) -> list[str]:
        """Name speed, gain, method with N, and filters."""
        rates = dict.fromkeys(self.record.leads[lead].fs for lead in self.leads)
        captions = (self.traces.caption(fs, self.speed_mm_s, self.medium) for fs in rates)
        return [
            f"{self.speed_mm_s:g} mm/s",
            self.gain_text(),
            "; ".join(dict.fromkeys(captions)),
            self.source.filters_text(self.leads),
        ]

    def rows(self, layout: Layout, origin_s: float, range_s: tuple[float, float] | None) -> Rows:
        first_s, last_s = range_s or (0.0, self.record.duration_s)
        start_s = max(origin_s, first_s, 0.0)
        stop_s = max(min(origin_s + layout.page_s, last_s, self.record.duration_s), start_s)
        ectopic_s = self.marks.ectopic_s(start_s, stop_s)
        return Rows(layout, self.medium, origin_s, start_s, stop_s, ectopic_s)


def lane_items(content: Content, rows: Rows, remarks: list[Item]) -> list[Item]:
    """Return grey where there is no signal, then `remarks`, then the traces, always on top."""
    under: list[Item] = []
    over: list[Item] = []
    for index in dict.fromkeys(lane.lead for lane in rows.layout.lanes):
        lead = LeadRows(rows, Signal(content.source, index))
        over += content.traces.draw(lead)
        under += _gap_items(lead)
        if not lead.lanes[0].true_scale:
            over += _level_texts(lead)
    return under + remarks + over


def calibration_pulses(rows: Rows, right_mm: float, width_mm: float, colour: str) -> Lines:
    """Return a 1 mV pulse that ends at `right_mm` in every lane with a true scale."""
    layout = rows.layout
    foot_mm = min(width_mm / 3, 1.0)
    x = right_mm - np.array(
        [width_mm + 2 * foot_mm, *[width_mm + foot_mm] * 2, foot_mm, foot_mm, 0]
    )
    raised = np.array([0, 0, 1, 1, 0, 0])
    tops_mm = layout.top_mm + np.arange(len(rows.edges_s) - 1)[:, None] * layout.row_mm
    levels, lane_top_mm = [np.empty((0, len(x)))], 0.0
    for lane in layout.lanes:
        # A lead that points down has its baseline high in the lane; its pulse stands lower.
        low_mm = max(lane.baseline_mm, lane_top_mm + lane.mm_per_unit + 0.5)
        lane_top_mm += lane.height_mm
        if lane.true_scale:
            every = math.ceil((lane.mm_per_unit + 0.5) / layout.row_mm)  # lest tall pulses merge
            levels.append(tops_mm[::every] + low_mm - raised * lane.mm_per_unit)
    y = np.vstack(levels)
    return Lines.of(x[:-1], y[:, :-1], x[1:], y[:, 1:], Pen(colour, rows.medium.trace_mm))


def names_width_mm(lanes: tuple[Lane, ...], size_mm: float) -> float:
    """Return the room that the names of these lanes take, within reason."""
    return min(max(len(lane.name) for lane in lanes), 16) * CHARACTER_WIDTH * size_mm + 1.5


def _gap_items(lead: LeadRows) -> list[Item]:
    rows, signal = lead.rows, lead.signal
    gaps_s = signal.gaps_s(rows.start_s, rows.stop_s)
    if (ends_s := signal.n_samples / signal.fs) < rows.stop_s - 1 / signal.fs:
        gaps_s = np.vstack((gaps_s, (ends_s, rows.stop_s)))
    if len(gaps_s) == 0:
        return []
    apart = (gaps_s[1:, 0] - gaps_s[:-1, 1]) * rows.layout.speed_mm_s > 0.3
    gaps_s = np.column_stack((gaps_s[np.r_[True, apart], 0], gaps_s[np.r_[apart, True], 1]))
    items: list[Item] = []
    size_mm = 0.85 * rows.medium.text_mm
    for lane in lead.lanes:
        boxes = rows.boxes(gaps_s, lane.baseline_mm - 1.8, lane.baseline_mm + 1.8, colours.GAP)
        items.append(boxes)
        items += [
            Text((left + right) / 2, top + 1.8, "no signal", size_mm, colours.MUTED, "centre")
            for left, top, right, _ in boxes.edges_mm.tolist()
            if right - left > 7 * size_mm
        ]
    return items


def _level_texts(lead: LeadRows) -> list[Item]:
    """Say, in place of a calibration pulse, what each baseline stands for and what scale holds."""
    rows, layout, lane = lead.rows, lead.rows.layout, lead.lanes[0]
    about = lead.signal.source.record.leads[lane.lead]
    sign = -1 if lane.lead in lead.signal.source.inverted else 1
    items: list[Item] = []
    for row in range(len(rows.edges_s) - 1):
        level, per_mm = sign * lead.levels[row] + 0.0, 1 / lane.mm_per_unit
        scale = f"median {level:.4g} {about.unit}, {per_mm:.2g} {about.unit}/mm"
        y_mm = layout.top_mm + row * layout.row_mm + max(lane.baseline_mm - lane.peak_mm - 0.6, 1.0)
        text = scale if about.calibrated else "uncalibrated"
        size_mm = 0.75 * rows.medium.text_mm
        items.append(
            Text(
                layout.right_mm,
                y_mm,
                text,
                size_mm,
                colours.MUTED,
                "right",
                background=colours.VEIL,
            )
        )
    return items
