"""What is drawn in the lanes: a thinned trace, every sample, or a comparison."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from ...algorithms.subsampling import METHODS
from ..graphics.drawing import Item, Medium
from .rows import LeadRows
from .signal import Points

LEAST_RATE_HZ = 18.0
"""Hargittai's limit. Below it, ever more beats lose their main wave."""


class Traces(Protocol):
    """A frozen, hashable way of drawing a lead."""

    @property
    def tags(self) -> Sequence[tuple[str, str]]:
        """Tag and name of each lane that a lead needs; empty for a single lane."""

    @property
    def clearance_mm(self) -> float:
        """Room between the beats of neighbouring lanes."""

    def footroom_mm(self, speed_mm_s: float) -> float:
        """Further room, all of it under the beats."""

    def caption(self, fs: float, speed_mm_s: float, medium: Medium) -> str:
        """Name method, N and rate."""

    def draw(self, lead: LeadRows) -> list[Item]: ...


def fitting_factor(fs: float, speed_mm_s: float, medium: Medium) -> int:
    """Return the largest N that leaves a point for each dot of the medium, and 18 a second."""
    rate_hz = max(speed_mm_s * medium.points_per_mm, LEAST_RATE_HZ)
    return max(math.floor(fs / rate_hz + 1e-9), 1)


@dataclass(frozen=True)
class SingleTrace:
    """One trace a lead, thinned by `method` to suit the medium, or every sample for None."""

    method: str | None = "enhanced"
    tags: tuple[tuple[str, str], ...] = ()
    clearance_mm: float = 1.2

    def footroom_mm(self, speed_mm_s: float) -> float:
        return 0.0

    def caption(self, fs: float, speed_mm_s: float, medium: Medium) -> str:
        if self.method is None:
            return f"every sample ({fs:.4g} Hz)"
        fitting = fitting_factor(fs, speed_mm_s, medium)
        factor = METHODS[self.method].usable_factor(fitting)
        note = f", the power of two below {fitting}" if factor != fitting else ""
        return f"{self.method}, N = {factor:g} ({fs / factor:.1f} Hz){note}"

    def draw(self, lead: LeadRows) -> list[Item]:
        lane, points = lead.lanes[0], self._points(lead)
        return lead.curves(lane, points, lead.rows.trace_pen) + lead.ectopic_curves(lane, points)

    def _points(self, lead: LeadRows) -> Points:
        rows, signal = lead.rows, lead.signal
        factor = fitting_factor(signal.fs, rows.layout.speed_mm_s, rows.medium)
        if self.method is None or factor == 1:
            return signal.points(rows.start_s, rows.stop_s)
        return signal.thinned(rows.start_s, rows.stop_s, self.method, factor)
