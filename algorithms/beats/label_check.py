"""A file's beat labels, held against its signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .lead_window import OWN_BEAT_S, LeadReader, are_double
from .sequence import GAP_S
from .spans import clipped, spans_of, united, without

DOUBTED_GAP_S = 4.0
UNLABELLED_BEATS = 2
"""So many plain beats between two labels show that the labels are missing, not the beats.
So does a single one, if it is the twin of its neighbour."""


@dataclass(frozen=True, eq=False)
class LabelCheck:
    times_s: Floats
    qrs_ms: Floats
    unreadable_s: Floats
    borrowed_s: Floats
    """Where the first lead is dead, and another is not."""
    unlabelled_s: Floats
    """Where the signal shows beats that the labels leave out."""


def check_labels(
    leads: Sequence[LeadReader], start_s: float, stop_s: float, all_s: Floats, duration_s: float
) -> LabelCheck:
    """Measure the labelled beats between two times, and check the gaps between their labels."""
    window = leads[0](start_s, stop_s)
    first, last = np.searchsorted(all_s, (start_s, stop_s))
    times_s = all_s[first:last]
    edges_s = np.r_[all_s[first - 1] if first else 0.0, times_s, all_s[last : last + 1]]
    if last == len(all_s):
        edges_s = np.r_[edges_s, duration_s]
    intervals_s = spans_of(edges_s[:-1], edges_s[1:])
    lengths_s = np.diff(edges_s)

    dead_s = unreadable_s = window.dead_s()
    # Labels that go on through a dead lead were made in another, if there is one.
    gaps_s = united(intervals_s[lengths_s >= GAP_S])
    for other in leads[1:]:
        if len(doubts_s := without(unreadable_s, gaps_s)):
            beside = other(start_s, stop_s)
            doubts_s = clipped(doubts_s, start_s, beside.stop_s)
            unreadable_s = without(unreadable_s, without(doubts_s, beside.dead_s()))
    borrowed_s = without(dead_s, unreadable_s)

    unlabelled_s = spans_of()
    is_double = are_double(lengths_s)
    if (is_long := is_double | (lengths_s >= GAP_S)).any():
        # A margin of a quarter leaves room for a beat between two labels at any rate.
        margins_s = np.minimum(OWN_BEAT_S, lengths_s / 4)[is_long, None]
        long_s = intervals_s[is_long] + margins_s * np.array([1, -1])
        seen = window.beats()
        firm_s = seen.times_s[seen.is_firm]
        firsts, lasts = np.searchsorted(firm_s, long_s).T
        is_missed = (lasts - firsts >= UNLABELLED_BEATS) & (lengths_s[is_long] >= GAP_S)
        for gap in np.flatnonzero((lasts > firsts) & is_double[is_long] & ~is_missed).tolist():
            beside_s = np.r_[firm_s[: firsts[gap]][-1:], firm_s[lasts[gap] :][:1]]
            is_missed[gap] = window.has_twin(firm_s[firsts[gap]], beside_s)
        unlabelled_s = long_s[is_missed]
        # Whoever labelled the beats saw the noise too, so only a long gap in it is doubted.
        doubted_s = long_s[np.diff(long_s).ravel() >= DOUBTED_GAP_S]
        noisy_s = without(seen.unreadable_s, without(seen.unreadable_s, doubted_s))
        unreadable_s = united(unreadable_s, noisy_s)
    return LabelCheck(times_s, window.qrs_ms(times_s), unreadable_s, borrowed_s, unlabelled_s)
