"""Findings and notes as marks to draw."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from ...analysis.classes import ECTOPIC_LABELS, has_label
from ...analysis.events.kinds import Event
from ...analysis.findings import Findings
from ...analysis.labels import FLUTTER_WAVE
from ...analysis.notes.note import Note
from ...records.annotations import Annotations
from ...resources import colours
from .marks import BeatMarks, Marks, Remarks

URGENT_KINDS = ("pause", "flutter", "ventricular_run")
WRITTEN_KINDS = (
    *URGENT_KINDS,
    "bradycardia",
    "tachycardia",
    "slowest",
    "fastest",
    "dropped_beat",
    "supraventricular_run",
    "unreadable",
    "unlabelled",
)
"""The file's own words are drawn one by one instead, and odd beats speak for themselves."""

_prepared: WeakKeyDictionary[Findings, Marks] = WeakKeyDictionary()


def marks_of(findings: Findings, notes: Sequence[Note] = ()) -> Marks:
    """Return the marks. Only the first call for `findings` costs time: make it off the window."""
    if (marks := _prepared.get(findings)) is None:
        marks = _prepared[findings] = Marks(_beats(findings), _remarks(findings))
    return with_notes(marks, notes)


def with_notes(marks: Marks, notes: Sequence[Note]) -> Marks:
    """Return marks with these notes in place of any others."""
    noted = [(note.start_s, note.stop_s, note.text or "Kept strip") for note in notes]
    return Marks(marks.beats, (Remarks.of(noted, colours.ACCENT), *marks.remarks[1:]))


def event_words(event: Event) -> str:
    """Return kind and detail. The file's own annotations speak for themselves."""
    return event.words


def _beats(findings: Findings) -> BeatMarks | None:
    beats, annotations = findings.beats, findings.annotations
    if beats is not None and (findings.summary is not None or not beats.from_labels):
        return BeatMarks(beats.times_s, beats.labels, beats.is_ectopic, beats.rr_s)
    if annotations is None or not annotations.is_beat.any():
        return None
    # Until the signal has been checked, nobody knows which intervals may be taken.
    labels = annotations.labels[annotations.is_beat]
    is_ectopic = has_label(labels, ECTOPIC_LABELS)
    unknown_s = np.full(len(labels), np.nan)
    return BeatMarks(annotations.times[annotations.is_beat], labels, is_ectopic, unknown_s)


def _remarks(findings: Findings) -> tuple[Remarks, ...]:
    """Return an empty set for the notes, the urgent events, the others, and the file's own."""
    urgent: list[tuple[float, float, str]] = []
    others: list[tuple[float, float, str]] = []
    for event in findings.events:
        if event.kind in WRITTEN_KINDS:
            entry = (event.start_s, event.stop_s, event_words(event))
            (urgent if event.kind in URGENT_KINDS else others).append(entry)
    own = () if findings.annotations is None else (_file_remarks(findings.annotations),)
    events = Remarks.of(urgent, colours.ALERT), Remarks.of(others, colours.EVENT)
    return (Remarks.of([], colours.ACCENT), *events, *own)


def _file_remarks(annotations: Annotations) -> Remarks:
    chosen = np.flatnonzero(~annotations.is_beat)
    chosen = chosen[annotations.labels[chosen] != FLUTTER_WAVE]  # their episode is an event
    starts_s = annotations.times[chosen]
    texts = [
        f"rhythm {note.removeprefix('(')}" if label == "+" and note else note or label
        for label, note in zip(annotations.labels[chosen], annotations.notes[chosen], strict=True)
    ]
    spans_s = np.column_stack((starts_s, starts_s + annotations.durations_s[chosen]))
    return Remarks(spans_s, texts, colours.MUTED)
