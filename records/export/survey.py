"""A first pass over an excerpt, which finds the integer scale that it needs."""

from dataclasses import dataclass

import numpy as np

from ...algorithms.arrays import Floats, runs
from ...common.progress import Progress
from .excerpt import Excerpt

MOST_GAPS_LISTED = 10_000


@dataclass(frozen=True)
class Survey:
    ranges: list[tuple[float, float]]
    """Lowest and highest value of each lead; zeros if it has none."""
    gaps_s: list[tuple[float, float]]
    """Start and stop of the stretches in which no lead has signal."""


def survey(excerpt: Excerpt, progress: Progress) -> Survey:
    low, high = np.full((2, len(excerpt.leads)), np.nan)
    gaps: list[tuple[int, int]] = []
    done = 0
    for block in excerpt.blocks(progress):
        low = np.fmin(low, [np.fmin.reduce(x) for x in block])
        high = np.fmax(high, [np.fmax.reduce(x) for x in block])
        blank = [
            np.isnan(x).reshape(-1, n).all(axis=1)
            for x, n in zip(block, excerpt.per_frame, strict=True)
        ]
        for start, stop in (runs(np.logical_and.reduce(blank)) + done)[:MOST_GAPS_LISTED].tolist():
            if gaps and gaps[-1][1] == start:
                gaps[-1] = gaps[-1][0], stop
            elif len(gaps) < MOST_GAPS_LISTED:
                gaps.append((start, stop))
        done += len(block[0]) // excerpt.per_frame[0]
    return Survey(
        list(zip(np.nan_to_num(low).tolist(), np.nan_to_num(high).tolist(), strict=True)),
        [(start / excerpt.frame_hz, stop / excerpt.frame_hz) for start, stop in gaps],
    )


def quantise(x: Floats, gain: float, baseline: float, invalid: int, highest: int) -> Floats:
    """Return whole numbers above `invalid`, which stands for NaN."""
    stored: Floats = np.clip(np.rint(x * gain + baseline), invalid + 1, highest)
    stored[np.isnan(stored)] = invalid
    return stored
