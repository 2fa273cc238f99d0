"""What is written beside the traces: beat labels, annotations, events and notes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...algorithms.arrays import Flags, Floats
from ...records.annotations import Texts
from ...resources import colours
from ..graphics.drawing import CHARACTER_WIDTH, Hints, Item, Text
from .rows import Rows

LONGEST_MM = 70.0


@dataclass(frozen=True, eq=False)
class BeatMarks:
    """Parallel arrays in order of time."""

    times_s: Floats = field(default_factory=lambda: np.empty(0))
    labels: Texts = field(default_factory=lambda: np.empty(0, object))
    is_ectopic: Flags = field(default_factory=lambda: np.empty(0, bool))
    rr_s: Floats = field(default_factory=lambda: np.empty(0))
    """The interval that ends at each beat, or NaN."""

    def between(self, start_s: float, stop_s: float) -> "BeatMarks":
        part = slice(*self.times_s.searchsorted((start_s, stop_s)))
        return BeatMarks(
            self.times_s[part], self.labels[part], self.is_ectopic[part], self.rr_s[part]
        )


@dataclass(frozen=True, eq=False)
class Remarks:
    """Named stretches or moments of one colour, in order of their start."""

    spans_s: Floats
    texts: Sequence[str]
    colour: str

    @classmethod
    def of(cls, entries: Sequence[tuple[float, float, str]], colour: str) -> "Remarks":
        ordered = sorted(entries)
        spans_s = np.array([entry[:2] for entry in ordered], np.float64).reshape(-1, 2)
        return cls(spans_s, [entry[2] for entry in ordered], colour)

    def touching(self, start_s: float, stop_s: float) -> "Remarks":
        begun = self.spans_s[: self.spans_s[:, 0].searchsorted(stop_s)]
        found = np.flatnonzero(begun[:, 1] >= start_s)
        return Remarks(self.spans_s[found], [self.texts[i] for i in found.tolist()], self.colour)


@dataclass(frozen=True)
class Marks:
    beats: BeatMarks | None = None
    remarks: tuple[Remarks, ...] = ()
    """Where their words would collide, the earlier set wins."""

    def ectopic_s(self, start_s: float, stop_s: float) -> Floats:
        beats = (self.beats or BeatMarks()).between(start_s - 1, stop_s + 1)
        return beats.times_s[beats.is_ectopic]


def beat_labels(rows: Rows, beats: BeatMarks, y_mm: float, size_mm: float) -> list[Item]:
    """Return labels `y_mm` below the top of each row; only ectopic ones where room is short."""
    beats = beats.between(rows.start_s, rows.stop_s)
    step_s = 1.3 * CHARACTER_WIDTH * size_mm / rows.layout.speed_mm_s
    shown = beats.is_ectopic.copy()
    if step_s < 0.3:  # else ordinary labels would run together, and say nothing
        shown[:] = True
    x_mm, top_mm = rows.place(beats.times_s)
    items: list[Item] = []
    last_s = -np.inf
    for i in np.flatnonzero(shown).tolist():
        ectopic = bool(beats.is_ectopic[i])
        if beats.times_s[i] - last_s >= step_s:
            last_s = beats.times_s[i]
            colour = colours.ECTOPIC if ectopic else colours.MUTED
            label = str(beats.labels[i])
            items.append(Text(x_mm[i], top_mm[i] + y_mm, label, size_mm, colour, "centre", ectopic))
    return items


def remark_tints(rows: Rows, sets: Sequence[Remarks]) -> list[Item]:
    """Return a pale ground behind events and notes, which leaves no doubt about their row."""
    return [
        rows.boxes(
            remarks.touching(rows.start_s, rows.stop_s).spans_s + np.array((0, 0.01)),
            0.3,
            rows.layout.row_mm - 0.6,
            tint,
        )
        for remarks in reversed(sets)
        if remarks.texts and (tint := colours.TINTS.get(remarks.colour))
    ]


def remark_items(
    rows: Rows, sets: Sequence[Remarks], y_mm: float, size_mm: float, levels: int = 1
) -> list[Item]:
    """Return each remark as words over a bar, which lies `y_mm` below the top of its rows.

    Remarks that collide rise to further `levels`. Where none is free, only the bar is drawn.
    """
    bars: list[Item] = []
    words: list[Item] = []
    taken: dict[tuple[float, int], list[tuple[float, float]]] = defaultdict(list)
    speed_mm_s, level_mm = rows.layout.speed_mm_s, 1.45 * size_mm
    half_mm = round(0.3 * rows.medium.points_per_mm) / rows.medium.points_per_mm / 2  # whole dots
    for remarks in sets:
        shown = remarks.touching(rows.start_s, rows.stop_s)
        if not shown.texts:
            continue
        spans_s = np.maximum(shown.spans_s, rows.start_s)
        spans_s[:, 1] = np.maximum(spans_s[:, 1], spans_s[:, 0] + 0.8 / speed_mm_s)
        x_mm, top_mm = rows.place(spans_s[:, 0])
        ends_mm = x_mm + (levels > 1) * np.diff(spans_s)[:, 0] * speed_mm_s
        risen = np.zeros(len(x_mm))
        colour = colours.INK if shown.colour == colours.EVENT else shown.colour
        for i, (x, top, text) in enumerate(
            zip(x_mm.tolist(), top_mm.tolist(), shown.texts, strict=True)
        ):
            width_mm = min(len(text) * CHARACTER_WIDTH * size_mm + 1, LONGEST_MM)
            left = max(min(x, rows.layout.width_mm - width_mm), 0.0)
            right = max(left + width_mm, ends_mm[i])
            for level in range(levels if text else 0):
                if all(left >= stop or right <= start for start, stop in taken[top, level]):
                    taken[top, level].append((left, right))
                    risen[i] = level * level_mm
                    y = top + y_mm - risen[i] - 0.62 * size_mm
                    words.append(Text(left, y, text, size_mm, colour, max_width_mm=width_mm))
                    break
        words.append(Hints(x_mm, top_mm + y_mm - risen, shown.texts))
        for rise_mm in np.unique(risen).tolist():
            edges_mm = (y_mm - rise_mm - half_mm, y_mm - rise_mm + half_mm)
            bars.insert(0, rows.boxes(spans_s[risen == rise_mm], *edges_mm, shown.colour))
    return bars + words
