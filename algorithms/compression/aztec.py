"""AZTEC: plateaus where the signal stays within an aperture, and slopes between them.

Departures from the papers: a plateau lies at the mean of its samples, not the middle of their
range, and may be longer than 50 samples; a slope also ends before it strays from the signal by
about the aperture, without which the error cannot be bounded. The aperture varies by a fifth,
so that a target can be met closely.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Floats, Indexes
from ..jit import kernel
from . import segments
from .method import Compressor, Draft, Encoder
from .rhythm import Rhythm

_APERTURE_STEPS = 2.2
_SHORTEST_PLATEAU = 4
_STRAY_STEPS = 1.5


def plateaus(x: Floats, aperture: float, shortest: int) -> tuple[Indexes, Indexes, Indexes]:
    """Return a drawing that holds only the plateaus of `x`, and the length of each at its start."""
    kinds, levels, lengths = np.zeros((3, len(x)), np.int64)
    _find_plateaus(x, aperture, shortest, kinds, levels, lengths)
    return kinds, levels, lengths


@kernel
def _find_plateaus(
    x: Floats, aperture: float, shortest: int, kinds: Indexes, levels: Indexes, lengths: Indexes
) -> None:
    start = 0
    while start < len(x):
        # A converter's samples differ by whole steps, so one fixed aperture would make the
        # error jump past its target. The golden ratio varies it evenly by a fifth either way.
        allowed = aperture * (0.8 + 0.4 * (start * 0.6180339887 % 1))
        highest = lowest = total = x[start]
        stop = start + 1
        while stop < len(x) and max(highest, x[stop]) - min(lowest, x[stop]) <= allowed:
            highest, lowest = max(highest, x[stop]), min(lowest, x[stop])
            total += x[stop]
            stop += 1
        if stop - start >= shortest:
            lengths[start] = stop - start
            kinds[stop - 1], levels[stop - 1] = 2, round(total / (stop - start))
            start = stop
        else:
            start += 1


@kernel
def _add_slopes(x: Floats, stray: float, kinds: Indexes, levels: Indexes, lengths: Indexes) -> None:
    origin, height = -1, 0
    while origin < len(x) - 1:
        end = origin + max(lengths[origin + 1], 1)
        if not lengths[origin + 1]:
            upper, lower = np.inf, -np.inf
            while end + 1 < len(x) and not lengths[end + 1]:
                upper = min(upper, (x[end] + stray - height) / (end - origin))
                lower = max(lower, (x[end] - stray - height) / (end - origin))
                slope = (np.rint(x[end + 1]) - height) / (end + 1 - origin)
                turns = (np.rint(x[end + 1]) - np.rint(x[end])) * (x[end] - height) < 0
                if turns or not lower <= slope <= upper:
                    break
                end += 1
            kinds[end], levels[end] = 1, round(x[end])
        origin, height = end, levels[end]


def _encode(x: Floats, rhythm: Rhythm, step: float) -> Draft:
    x = x / step
    kinds, levels, lengths = plateaus(x, _APERTURE_STEPS, _SHORTEST_PLATEAU)
    _add_slopes(x, _STRAY_STEPS, kinds, levels, lengths)
    return segments.draft(kinds, levels, rhythm)


def _prepare(x: Floats, rhythm: Rhythm) -> Sequence[Encoder]:
    return [partial(_encode, x, rhythm)]


AZTEC = Compressor(
    "aztec",
    "AZTEC",
    "Plateaus where the signal is quiet and slopes where it is not; leaves steps in the trace",
    code=1,
    prepare=_prepare,
    decode=segments.decode,
    usual_step=0.12,
    coarsest_step=4.0,
)
