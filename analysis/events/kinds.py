"""An event, its kinds, and the thresholds that define them."""

from dataclasses import dataclass, field, fields


@dataclass(frozen=True)
class EventKind:
    label: str
    plural: str


BEAT_KINDS = {
    "ventricular_run": EventKind("Ventricular", "Ventricular runs"),
    "ventricular": EventKind("Ventricular", "Ventricular singles, pairs"),
    "supraventricular_run": EventKind("Supraventricular", "Supraventricular runs"),
    "supraventricular": EventKind("Supraventricular", "Supraventricular singles, pairs"),
    "fusion": EventKind("Fusion", "Fusion episodes"),
    "paced": EventKind("Paced", "Paced stretches"),
    "unclassified": EventKind("Unclassified", "Unclassified episodes"),
}
"""The kinds that come from a file's beat labels."""
EVENT_KINDS = {
    "pause": EventKind("Pause", "Pauses"),
    "bradycardia": EventKind("Bradycardia", "Bradycardia episodes"),
    "tachycardia": EventKind("Tachycardia", "Tachycardia episodes"),
    "slowest": EventKind("Slowest rate", "Slowest rate"),
    "fastest": EventKind("Fastest rate", "Fastest rate"),
    "wide_qrs": EventKind("Wide QRS", "Wide QRS episodes"),
    "dropped_beat": EventKind("Likely dropped beat", "Likely dropped beats"),
    "flutter": EventKind("Ventricular flutter", "Ventricular flutter episodes"),
    **BEAT_KINDS,
    "unreadable": EventKind("Unreadable signal", "Unreadable stretches"),
    "unlabelled": EventKind("Labels miss beats", "Gaps in the labels"),
    "rhythm": EventKind("Rhythm label", "Rhythm labels"),
    "annotation": EventKind("Annotation", "Other annotations"),
}


@dataclass(frozen=True, slots=True)
class Event:
    """One finding, or an episode of neighbouring findings."""

    kind: str
    """A key of `EVENT_KINDS`."""
    start_s: float
    """The onset, which is the time that lists and summaries give."""
    stop_s: float
    focus_s: float
    """The moment to show."""
    text: str
    value: float
    """To sort events of one kind by: seconds, bpm, milliseconds or a count."""


def _setting(label: str, unit: str, minimum: float, maximum: float) -> dict[str, object]:
    return {"label": label, "unit": unit, "minimum": minimum, "maximum": maximum}


@dataclass(frozen=True)
class EventThresholds:
    """The metadata of each field gives its label, unit, minimum and maximum."""

    pause_s: float = field(default=2.0, metadata=_setting("Pause from", "s", 1.0, 30.0))
    bradycardia_bpm: float = field(
        default=50.0, metadata=_setting("Bradycardia under", "bpm", 20.0, 120.0)
    )
    tachycardia_bpm: float = field(
        default=100.0, metadata=_setting("Tachycardia over", "bpm", 60.0, 300.0)
    )
    wide_qrs_ms: float = field(default=120.0, metadata=_setting("Wide QRS from", "ms", 80.0, 250.0))
    dropped_within_pct: float = field(
        default=12.0, metadata=_setting("Dropped beat: twice the RR, within", "%", 1.0, 25.0)
    )
    merge_s: float = field(
        default=10.0, metadata=_setting("Merge findings within", "s", 0.0, 600.0)
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            about = setting.metadata
            if not about["minimum"] <= getattr(self, setting.name) <= about["maximum"]:
                raise ValueError(
                    f"“{about['label']}” must be from {about['minimum']:g} "
                    f"to {about['maximum']:g} {about['unit']}."
                )
