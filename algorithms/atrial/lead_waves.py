"""The waves of some beats, as one lead shows them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from .averages import BEFORE, Averages, LeadSlopes, averages_of
from .delineation import Delineation, delineate
from .matching import Matches, matched, smoothed, without_averages


@dataclass(frozen=True, eq=False)
class LeadWaves:
    smooth: LeadSlopes
    averages: Averages
    bounds: Delineation
    matches: Matches

    @classmethod
    def of(
        cls,
        slopes: LeadSlopes,
        times_s: Floats,
        is_wanted: Flags,
        is_typical: Flags,
        worth: Floats,
    ) -> "LeadWaves":
        """Measure the groups whose beats have a `worth` of 1 together."""
        averages = averages_of(slopes, times_s, is_wanted, is_typical)
        averages = averages.only(np.bincount(averages.groups + 1, worth)[1:] >= 1)
        smooth, bounds = (
            LeadSlopes(smoothed(slopes.values), slopes.start_s),
            delineate(averages),
        )
        return cls(smooth, averages, bounds, matched(smooth, averages, bounds))

    def by_beat(self, by_group: Floats) -> Floats:
        return np.append(by_group, np.nan)[self.averages.groups]

    def times_s(self, bound: Floats, shifts: Floats | float = 0.0) -> Floats:
        return self.smooth.seconds(self.averages.places + self.by_beat(bound) + shifts)

    @cached_property
    def p_clarity(self) -> Floats:
        """From 0 to 1 for each beat: its group has a P wave, and the beat shows the same."""
        chance = self.by_beat(0.5 + np.tanh(self.bounds.p_odds / 2) / 2)
        return np.nan_to_num(chance * self.matches.p_likeness.clip(0, 1))

    @cached_property
    def rest(self) -> Floats:
        """The slopes without the average QRS complexes and T waves."""
        groups, starts = self.averages.groups, self.averages.places - BEFORE
        return without_averages(self.smooth.values, groups, starts, smoothed(self.averages.slopes))
