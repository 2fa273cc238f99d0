"""Markers: the waves that a method loses or shrinks, and the complexes that it widens."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from ...algorithms.arrays import Flags, Floats, Indexes
from ...algorithms.waves import WAVE_NAMES, Waves
from ...common.progress import Progress, no_progress
from ..pages.amplitude import has_true_scale
from ..pages.cancellation import cancellably
from ..pages.signal import Signal, SignalSource
from .blocks import BLOCK_S
from .costs import COST_CHUNK_SAMPLES
from .methods import STYLES
from .recipe import Recipe
from .study import Outcome, Study

MARKER_KINDS = {
    "main": ("Main wave lost", "A beat's largest wave is lost: a large filled symbol on it."),
    "lost": ("Other wave lost", "A smaller wave or a notch is lost: a small filled symbol on it."),
    "shrunk": ("Wave shrunk", "A wave is kept but is too small: a hollow symbol on it."),
    "widened": ("QRS widened", "A bracket under the complex, with its durations before and after."),
}
"""The label and the meaning of each kind."""


@dataclass(frozen=True, eq=False)
class Markers(Sequence[str]):
    """One method's markers of one kind. As a sequence, it explains each of them."""

    kind: str
    method: str
    setting: str
    waves: Waves
    """For a widened complex, its main wave."""
    figures: Floats
    """Rows of (share kept), or of (ms before, ms after, drawn onset, drawn offset)."""
    unit: str

    @classmethod
    def of(cls, outcome: Outcome, kind: str) -> "Markers":
        study = outcome.study
        limits, waves = study.recipe.thresholds, study.waves
        chosen: Flags
        if kind == "widened":
            waves = study.beats
            chosen = limits.is_widened(study.before_ms, outcome.after_ms)
            figures = np.column_stack((study.before_ms, outcome.after_ms, *outcome.bounds))
        else:
            lost = limits.is_lost(outcome.shares) & (waves["is_main"] == (kind == "main"))
            chosen = limits.is_shrunk(outcome.shares) if kind == "shrunk" else lost
            figures = outcome.shares[:, None]
        in_mv = has_true_scale(study.signal.source.record, study.signal.lead)
        setting = study.recipe.setting_text(outcome.method)
        return cls(kind, outcome.method, setting, waves[chosen], figures[chosen], " mV" * in_mv)

    @property
    def beats(self) -> Indexes:
        return self.waves["beat"]

    def only(self, chosen: Flags) -> "Markers":
        return replace(self, waves=self.waves[chosen], figures=self.figures[chosen])

    def __len__(self) -> int:
        return len(self.waves)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        return f"{STYLES[self.method].label} at {self.setting} {self.deed(index)}."

    def deed(self, index: int) -> str:
        """Say what the method did, as in "lost the Q wave: 20% of 0.15 mV kept"."""
        wave, figures = self.waves[index], self.figures[index]
        if self.kind == "widened":
            return f"widened the QRS from {figures[0]:.0f} to {figures[1]:.0f} ms"
        name = WAVE_NAMES[wave["name"]]
        what = {"notch": "a notch", "edge": "a turn at the edge of the QRS"}.get(name)
        what = what or f"the {name} wave"
        what += ", the beat's main wave" * bool(wave["is_main"])
        verb = "shrank" if self.kind == "shrunk" else "lost"
        # Rounded down, so that a lost wave never reads as having reached the threshold.
        share = f"{int(100 * figures[0] + 1e-9)}% of {abs(wave['size']):.2f}{self.unit}"
        return f"{verb} {what}: {share} kept"


def markers_of(outcomes: Sequence[Outcome], kinds: Sequence[str]) -> list[Markers]:
    """Return the markers of these kinds, the gravest kind first."""
    return [Markers.of(one, kind) for kind in MARKER_KINDS if kind in kinds for one in outcomes]


@dataclass(frozen=True)
class MarkedBeat:
    time_s: float
    lead: int
    text: str
    """What each method did to it."""


def next_marked_beat(
    source: SignalSource,
    recipes: dict[int, Recipe],
    kinds: Sequence[str],
    from_s: float,
    direction: int,
    progress: Progress = no_progress,
) -> MarkedBeat | None:
    """Return the nearest beat with a marker beyond a moment, in any lead that has a recipe."""
    signals = {lead: Signal(source, lead) for lead in recipes}
    end_s = source.record.duration_s if direction > 0 else 0.0
    longest_s = COST_CHUNK_SAMPLES / max(signal.fs for signal in signals.values())
    # Beats lie further apart than this, while one beat may peak at other times in other leads.
    near_s, length_s = from_s + direction * (0.1 if len(recipes) > 1 else 1e-4), BLOCK_S / 4

    def search() -> MarkedBeat | None:
        nonlocal near_s, length_s
        while direction * (end_s - near_s) > 0:
            far_s = near_s + direction * length_s
            studies = [Study(signals[n], recipes[n], *sorted((near_s, far_s))) for n in recipes]
            if found := [beat for one in studies if (beat := _outermost(one, kinds, direction))]:
                return min(found, key=lambda beat: direction * beat.time_s)
            near_s, length_s = far_s, min(4 * length_s, longest_s)
        return None

    return cancellably(search, lambda: progress((near_s - from_s) / (end_s - from_s or 1)))


def _outermost(study: Study, kinds: Sequence[str], direction: int) -> MarkedBeat | None:
    sets = [markers for markers in markers_of(study.outcomes(), kinds) if len(markers)]
    if not sets:
        return None
    beat = direction * min(int((direction * markers.beats).min()) for markers in sets)
    deeds: dict[str, list[str]] = {}
    for markers in sets:
        for index in np.flatnonzero(markers.beats == beat).tolist():
            deeds.setdefault(STYLES[markers.method].label, []).append(markers.deed(index))
    text = " ".join(f"{label} {'; '.join(done)}." for label, done in deeds.items())
    return MarkedBeat(beat / study.fs, study.signal.lead, text)
