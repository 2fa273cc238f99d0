"""Neighbouring findings as one episode."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Flags, Floats, Indexes

ADJACENT_S = 5.0
"""Beats that follow each other belong together up to this far apart, whatever the setting."""
SHORTEST_RUN = 3


def episodes(chosen: Indexes, times_s: Floats, merge_s: float) -> Iterator[Indexes]:
    """Split indexes into `times_s` wherever two are neither adjacent nor within `merge_s`."""
    if not len(chosen):
        return
    is_near = (np.diff(times_s[chosen]) <= merge_s) | _are_adjacent(chosen, times_s)
    first = 0
    for last in np.append(np.flatnonzero(~is_near), len(chosen) - 1):
        yield chosen[first : last + 1]
        first = last + 1


def run_lengths(chosen: Indexes, times_s: Floats) -> Indexes:
    """Return how many of the chosen beats come in a row, for each such row."""
    lasts = np.flatnonzero(~_are_adjacent(chosen, times_s))
    return np.diff(np.concatenate(([-1], lasts, [len(chosen) - 1])))


def _are_adjacent(chosen: Indexes, times_s: Floats) -> Flags:
    at_s = times_s[chosen]
    return np.asarray((chosen[1:] - chosen[:-1] == 1) & (at_s[1:] - at_s[:-1] <= ADJACENT_S))
