"""A file's own annotations and rhythm labels as events."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...algorithms.beats.episodes import episodes
from ...common.wording import duration_text
from ...records.annotations import Annotations, is_button_press
from ..labels import FLUTTER_OFF, FLUTTER_ON, FLUTTER_RHYTHMS, FLUTTER_WAVE, RHYTHM
from .kinds import Event

# The meanings of the codes are WFDB's.
MARK_NAMES = {
    "x": "non-conducted P wave",
    "~": "change in signal quality",
    "|": "QRS-like artefact",
    "s": "ST change",
    "T": "T-wave change",
    "^": "non-captured pacing spike",
    "=": "measurement",
    "@": "link",
    '"': "comment",
}
RHYTHM_NAMES = {
    "AB": "atrial bigeminy",
    "AFIB": "atrial fibrillation",
    "AFL": "atrial flutter",
    "B": "ventricular bigeminy",
    "BII": "second-degree block",
    "IVR": "idioventricular rhythm",
    "N": "normal sinus rhythm",
    "NOD": "junctional rhythm",
    "P": "paced rhythm",
    "PREX": "pre-excitation",
    "SBR": "sinus bradycardia",
    "SVTA": "supraventricular tachyarrhythmia",
    "T": "ventricular trigeminy",
    "VFL": "ventricular flutter",
    "VT": "ventricular tachycardia",
}
# Marks on the waves of every beat are no events, and flutter has its own.
UNLISTED = frozenset(("(", ")", "p", "t", "u", "*", "D", FLUTTER_ON, FLUTTER_OFF, FLUTTER_WAVE))


def file_events(annotations: Annotations, end_s: float, merge_s: float) -> Iterator[Event]:
    """Yield rhythm labels, and the other annotations that are no beats."""
    rhythms = []
    alike: defaultdict[str, list[int]] = defaultdict(list)
    for index in np.flatnonzero(~annotations.is_beat).tolist():
        label, note = annotations.labels[index], annotations.notes[index].strip("\0 ")
        if label == RHYTHM:
            rhythms.append((float(annotations.times[index]), note.removeprefix("(")))
        elif label not in UNLISTED:
            alike[_mark_text(label, note)].append(index)
    for (start_s, code), (stop_s, _) in zip(rhythms, [*rhythms[1:], (end_s, "")], strict=False):
        if f"({code}" in FLUTTER_RHYTHMS:
            continue
        length_s = max(stop_s - start_s, 0.0)
        name = f"{code} ({RHYTHM_NAMES[code]})" if code in RHYTHM_NAMES else code or "unnamed"
        text = f"{name}, {duration_text(length_s)}"
        yield Event("rhythm", start_s, start_s + length_s, start_s, text, length_s)
    for text, indexes in alike.items():
        # Each press is an entry in the patient's diary, however close to the last.
        merged = episodes(np.array(indexes), annotations.times, merge_s)
        for run in np.array(indexes)[:, None] if is_button_press(text) else merged:
            start_s = float(annotations.times[run[0]])
            stop_s = float((annotations.times[run] + annotations.durations_s[run]).max())
            yield Event("annotation", start_s, stop_s, start_s, _times(len(run), text), len(run))


def _mark_text(label: str, note: str) -> str:
    if label == '"' and note:
        return note
    name = MARK_NAMES.get(label, label)
    return f"{name}: {note}" if note else name


def _times(count: int, text: str) -> str:
    return text if count == 1 else f"{text}, {count:,} times"
