"""An event, its kinds, and the thresholds that define them."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from enum import IntEnum

from ...resources import colours


class Severity(IntEnum):
    """How soon a reader should look. It ranks findings, and says nothing about the patient."""

    DETAIL = 0
    """Counted, and listed only on request: single beats, a file's own words."""
    MINOR = 1
    NOTABLE = 2
    MAJOR = 3
    CRITICAL = 4


class Verdict(IntEnum):
    """What the reader has said of a beat or an event."""

    UNCHECKED = 0
    """Nothing: it is the program's, or the file's."""
    CONFIRMED = 1
    CORRECTED = 2
    """The reader has made or changed it."""


@dataclass(frozen=True)
class EventKind:
    label: str
    plural: str
    severity: Severity
    colour: str


def _kinds(severity: Severity, **kinds: tuple[str, str, str]) -> dict[str, EventKind]:
    return {
        key: EventKind(label, plural, severity, colour)
        for key, (label, plural, colour) in kinds.items()
    }


_V, _S = colours.VENTRICULAR, colours.SUPRAVENTRICULAR
EVENT_KINDS = {
    **_kinds(
        Severity.CRITICAL,
        flutter=("Ventricular flutter", "Ventricular flutter episodes", colours.CRITICAL),
    ),
    **_kinds(
        Severity.MAJOR,
        ventricular_run=("Ventricular run", "Ventricular runs", _V),
        pause=("Pause", "Pauses", colours.CRITICAL),
        no_capture=("Spike without complex", "Spikes without a complex", colours.PACED),
        oscillation=("Fast oscillation", "Fast oscillations", colours.CRITICAL),
        af=("Atrial fibrillation", "Atrial fibrillation episodes", colours.ATRIAL_FIBRILLATION),
        av_block=("AV block", "AV block episodes", colours.SLOW),
    ),
    **_kinds(
        Severity.NOTABLE,
        supraventricular_run=("Supraventricular run", "Supraventricular runs", _S),
        dropped_beat=("Likely dropped beat", "Likely dropped beats", colours.SLOW),
    ),
    **_kinds(
        Severity.MINOR,
        ventricular_couplet=("Ventricular couplet", "Ventricular couplets", _V),
        ventricular_bigeminy=("Ventricular bigeminy", "Ventricular bigeminy", _V),
        ventricular_trigeminy=("Ventricular trigeminy", "Ventricular trigeminy", _V),
        bradycardia=("Bradycardia", "Bradycardia episodes", colours.SLOW),
        tachycardia=("Tachycardia", "Tachycardia episodes", colours.FAST),
        supraventricular_couplet=("Supraventricular couplet", "Supraventricular couplets", _S),
        supraventricular_bigeminy=("Supraventricular bigeminy", "Supraventricular bigeminy", _S),
        supraventricular_trigeminy=("Supraventricular trigeminy", "Supraventricular trigeminy", _S),
        slowest=("Slowest rate", "Slowest rate", colours.SLOW),
        fastest=("Fastest rate", "Fastest rate", colours.FAST),
        unreadable=("Unreadable signal", "Unreadable stretches", colours.MUTED),
        misfit=("Edit fits no beat", "Edits that fit no beat", colours.ACCENT),
        unlabelled=("Labels miss beats", "Gaps in the labels", colours.MUTED),
    ),
    **_kinds(
        Severity.DETAIL,
        ventricular=("Ventricular", "Ventricular singles", _V),
        supraventricular=("Supraventricular", "Supraventricular singles", _S),
        fusion=("Fusion", "Fusion beats", colours.FUSION),
        paced=("Paced", "Paced beats", colours.PACED),
        unclassified=("Unclassified", "Unclassified beats", colours.UNCLASSIFIED),
        wide_qrs=("Wide QRS", "Wide QRS episodes", colours.UNCLASSIFIED),
        rhythm=("Rhythm label", "Rhythm labels", colours.MUTED),
        annotation=("Annotation", "Other annotations", colours.MUTED),
    ),
}
"""The most severe first. Lists, colours, flags and the report are all built from it."""
KIND_ORDER = {kind: place for place, kind in enumerate(EVENT_KINDS)}
LOWER_IS_WORSE = ("bradycardia", "slowest")


@dataclass(unsafe_hash=True, slots=True)
class Event:
    """One finding, or an episode of neighbouring findings.

    Treat it as frozen. To declare it so would make each edit of a long recording a fifth slower.
    """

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
    rank: Severity | None = None
    """Where length or rate makes it more or less severe than its kind."""
    also: tuple[str, ...] = ()
    """A finding has one row, but answers to these kinds too: a fast run to "tachycardia"."""
    bpm: float | None = None
    """The mean rate of a run or an episode."""
    verdict: Verdict = Verdict.UNCHECKED

    @property
    def severity(self) -> Severity:
        return EVENT_KINDS[self.kind].severity if self.rank is None else self.rank

    @property
    def precedence(self) -> tuple[int, int, float, float]:
        """Sorts the event that a reader should see first to the front."""
        size = self.value if self.kind in LOWER_IS_WORSE else -self.value
        return -self.severity, KIND_ORDER[self.kind], size, -(self.bpm or 0)

    @property
    def words(self) -> str:
        """Kind and detail. The file's own annotations speak for themselves."""
        if self.kind == "annotation":
            return self.text
        return f"{EVENT_KINDS[self.kind].label}: {self.text}"

    def is_any_of(self, kinds: Collection[str]) -> bool:
        return self.kind in kinds or any(kind in kinds for kind in self.also)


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
