"""A stretch of one lead, short enough to hold in memory, and the beats that it shows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from .bounds import qrs_bounds
from .gaps import QRS_S
from .quality import dead_spans
from .reading import read_lead
from .rhythm import running_median

OWN_BEAT_S = 0.28
"""A beat is a new one if it lies this far from those already known."""
TWIN_MISFIT = 0.2
"""Twin complexes differ by less than this share of their energy."""

LeadReader = Callable[[float, float], "LeadWindow"]
"""Gives one lead between two times in seconds."""


@dataclass(frozen=True, eq=False)
class LeadWindow:
    """The samples of one lead between two times."""

    x: Floats
    fs: float
    first: int

    @property
    def stop_s(self) -> float:
        """A lead may end before the others do."""
        return (self.first + len(self.x)) / self.fs

    def seconds(self, samples: Floats) -> Floats:
        return (self.first + samples) / self.fs

    def qrs_ms(self, times_s: Floats) -> Floats:
        onsets, offsets = qrs_bounds(self.x, self.fs, np.round(times_s * self.fs) - self.first)
        return (offsets - onsets) * (1000 / self.fs)

    def has_twin(self, time_s: float, others_s: Floats) -> bool:
        """Whether the complex at one time has the shape and size of one at the others."""
        reach = round(QRS_S * self.fs)
        middles = np.round(np.r_[time_s, others_s] * self.fs).astype(np.int64) - self.first
        shapes = self.x.take(middles[:, None] + np.arange(-reach, reach + 1), mode="clip")
        shapes = shapes - shapes.mean(axis=1, keepdims=True)
        differences = np.sum((shapes[1:] - shapes[0]) ** 2, axis=1)
        return bool(np.any(differences < TWIN_MISFIT * np.sum(shapes[1:] ** 2, axis=1)))

    def dead_s(self) -> Floats:
        return self.seconds(dead_spans(self.x, self.fs))

    def beats(self) -> "LeadBeats":
        reading = read_lead(self.x, self.fs)
        times_s = self.seconds(reading.beats.astype(np.float64))
        unreadable_s = self.seconds(reading.unreadable)
        return LeadBeats(
            times_s, reading.is_firm, self.qrs_ms(times_s), reading.swings, unreadable_s
        )


@dataclass(frozen=True, eq=False)
class LeadBeats:
    """What one lead shows, or several together."""

    times_s: Floats
    is_firm: Flags
    qrs_ms: Floats
    swings_mv: Floats
    unreadable_s: Floats

    def mixed(self, is_kept: Flags, other: "LeadBeats", is_taken: Flags) -> "LeadBeats":
        times_s = np.r_[self.times_s[is_kept], other.times_s[is_taken]]
        is_firm = np.r_[self.is_firm[is_kept], other.is_firm[is_taken]]
        qrs_ms = np.r_[self.qrs_ms[is_kept], other.qrs_ms[is_taken]]
        swings_mv = np.r_[self.swings_mv[is_kept], other.swings_mv[is_taken]]
        order = np.argsort(times_s)
        return LeadBeats(
            times_s[order], is_firm[order], qrs_ms[order], swings_mv[order], self.unreadable_s
        )


def are_double(lengths_s: Floats) -> Flags:
    """Return which intervals are long enough, among those around, to hide a beat."""
    return np.asarray(lengths_s >= 1.75 * running_median(lengths_s, 6))
