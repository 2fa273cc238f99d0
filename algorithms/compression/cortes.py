"""CORTES: AZTEC's plateaus where they are long, and turning points everywhere else.

It shares the departures of `aztec.plateaus`, and stores which sample of each two was kept.
Like `turning-point` it always drops samples, so it has a least PRD.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Floats, Indexes
from ..jit import kernel
from . import segments, turning_point
from .aztec import plateaus
from .method import Compressor, Draft, Encoder
from .rhythm import Rhythm

_APERTURE_STEPS = 2.0
_SHORTEST_PLATEAU = 10


@kernel
def _add_turning_points(x: Floats, kinds: Indexes, levels: Indexes, lengths: Indexes) -> None:
    i = reference = 0
    while i < len(x):
        if lengths[i]:
            i += lengths[i]
            reference = levels[i - 1]
            continue
        kept = i
        if i + 1 < len(x) and not lengths[i + 1]:
            first, second = np.rint(x[i]), np.rint(x[i + 1])
            closes = i + 2 == len(x) or lengths[i + 2] > 0
            i += 1
            if (first - reference) * (second - first) >= 0:
                kept = i
            elif closes:  # a plateau does not reach back to the last point
                kinds[i], levels[i] = 1, int(second)
        reference = round(x[kept])
        kinds[kept], levels[kept] = 1, reference
        i += 1


def _encode(x: Floats, rhythm: Rhythm, step: float) -> Draft:
    x = x / step
    kinds, levels, lengths = plateaus(x, _APERTURE_STEPS, _SHORTEST_PLATEAU)
    _add_turning_points(x, kinds, levels, lengths)
    return segments.draft(kinds, levels, rhythm)


def _prepare(x: Floats, rhythm: Rhythm) -> Sequence[Encoder]:
    return turning_point.unthinned(x, rhythm) or [partial(_encode, x, rhythm)]


CORTES = Compressor(
    "cortes",
    "CORTES",
    "AZTEC's plateaus between the waves, and turning points within them",
    code=2,
    prepare=_prepare,
    decode=segments.decode,
    usual_step=0.125,
    coarsest_step=4.0,
)
