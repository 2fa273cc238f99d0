"""Which beats a pacemaker starts, also where the recorder has blunted its spikes.

By rule, because too few paced patients are public to learn from.
"""

import numpy as np

from ..arrays import Flags, Floats
from .groups import Groups
from .outline import OUTLINE, REACH, outline
from .shapes import BEFORE, TINY, WAVE_FS, complexes_of, levelled
from .templates import unlikeness

SPIKE_MS = 150
"""A spike longer before the complex than this has paced the atria."""
FEWEST_BEATS, SHORTEST_S = 30, 120
INTERVALS_S = (0.62, 1.25)
"""Faster, a steady wide rhythm is tachycardia until shown otherwise; slower, it is an escape."""
# Where each sign begins to speak for pacing. Paced groups lie at half these, or less.
P_SHARE, ONSET_SHARE, DRIFT = 0.035, 0.06, 0.06
WIDTH, WIDTH_STEP = 2.62, 0.15
"""In the terms of `outline`. Bundle branch blocks reach about 2.8, and paced beats 3."""
LATE_SHARE = 0.22
"""Of its height, what a paced complex still has 100 ms after its onset."""
AKIN = 0.5


def paced_beats(groups: Groups, is_timed: Flags, spike_ms: Floats) -> Flags:
    """Return the beats that are paced, or are fusions of a paced and a conducted beat."""
    has_spike = spike_ms <= SPIKE_MS
    is_paced = has_spike | (groups.means(has_spike.astype(np.float32)) > 0.5)[groups.numbers]
    rr_s = np.where(is_timed, np.diff(groups.centres, prepend=np.nan) / WAVE_FS, np.nan)
    large = np.flatnonzero(groups.counts >= FEWEST_BEATS)
    outlines = outline(groups.mean_waves[large], groups.mean_weights[large])
    widths = outlines[:, OUTLINE.index("width")]
    seeds = [
        number for number in range(len(large)) if _looks_paced(groups, number, widths[number], rr_s)
    ]
    # Beside wide ones the narrower are fusions, which conducted beats resemble.
    seeds = [number for number in seeds if widths[number] > WIDTH] or seeds
    return is_paced | _in_step(groups, seeds, rr_s) if seeds else is_paced


def _looks_paced(groups: Groups, number: int, width: float, rr_s: Floats) -> bool:
    """Whether a wide complex rises at once from a flat line, at a rate that never drifts."""
    p_share, onset_share, is_stepped = _beginning(groups, number)
    breadth = max(min((width - WIDTH) / WIDTH_STEP, 1), 0 if is_stepped else -1)
    if breadth < 0 or p_share > 2 * P_SHARE:
        return False
    beats = np.flatnonzero((groups.numbers == number) & (rr_s > 0))
    if len(beats) < FEWEST_BEATS or np.ptp(groups.centres[beats]) < SHORTEST_S * WAVE_FS:
        return False
    rr = np.log(rr_s[beats])
    low, usual, high = np.percentile(rr, (25, 50, 75))
    is_early = np.mean(rr_s[beats - 1] > 1.15 * rr_s[beats]) > 0.3
    is_early |= np.mean(rr_s.take(beats + 1, mode="clip") > 1.15 * rr_s[beats]) > 0.3
    if is_early or high - low > 0.15 or not INTERVALS_S[0] < np.exp(usual) < INTERVALS_S[1]:
        return False
    if np.mean(rr_s > 1.2 * np.exp(usual)) > 0.03:  # a pacemaker would not have waited
        return False
    # Eight at a time, because a tape's speed wavers by a few percent from beat to beat.
    drift = np.ptp(
        np.percentile(np.median(rr[: len(rr) // 8 * 8].reshape(-1, 8), axis=1), (15, 85))
    )
    signs = np.log2(np.divide((P_SHARE, ONSET_SHARE, DRIFT), (p_share, onset_share, drift + TINY)))
    total = np.minimum(signs, 1).sum() + breadth
    return bool(total > 2 and signs.min() > -0.7)


def _beginning(groups: Groups, number: int) -> tuple[float, float, bool]:
    """Return a group's P wave and its slope just before the complex, as shares of the complex's.

    And whether it is a blunted spike with a slow wave, which is wide though little of it is steep.
    """
    wave = groups.mean_waves[number] * np.sqrt(groups.mean_weights[number])[:, None]
    slopes, first = np.linalg.norm(np.diff(wave), axis=0), BEFORE - REACH
    steepest = slopes[first : BEFORE + REACH].max() + TINY
    onset = first + int(np.argmax(slopes[first:] > 0.25 * steepest))
    p = levelled(wave[None], onset - first, first - 2)[0]
    swings = (np.linalg.norm(np.ptp(part, axis=1)) + TINY for part in (p, wave[:, first:-42]))
    heights = np.linalg.norm(wave[:, onset : onset + REACH] - wave[:, onset - 3, None], axis=0)
    is_stepped = slopes[onset : onset + REACH].argmax() <= 1
    is_stepped &= heights[10:16].mean() > LATE_SHARE * heights.max()
    onset_share = slopes[onset - 5 : onset - 2].max() / steepest + TINY
    return float(np.divide(*swings)), float(onset_share), bool(is_stepped)


def _in_step(groups: Groups, seeds: list[int], rr_s: Floats) -> Flags:
    """Return the beats that come when the pacemaker is due: the heart's own must come sooner."""
    numbers, is_seed = groups.numbers, np.isin(groups.numbers, seeds)
    late = np.nan_to_num(np.log(rr_s / np.nanmedian(rr_s[is_seed])))
    means = complexes_of(groups.mean_waves)
    apart = [unlikeness(means, groups.mean_weights, means, np.full(len(means), at)) for at in seeds]
    is_akin = np.min(apart, axis=0) < AKIN
    # A group is judged as a whole, the more strictly the larger it is.
    bounded = np.clip(late, -0.15, 0.15)
    mean, spread = groups.means(bounded), groups.means(np.abs(bounded))
    is_due = (mean > -0.022 - 0.07 / np.sqrt(groups.counts)) & (spread < 0.09)
    return np.asarray(np.where((is_akin | is_due)[numbers], late > -0.15, False) | is_seed)
