"""Measures of waveforms that hold in any lead, of either polarity and at any gain."""

import numpy as np

from ..arrays import Floats, Indexes
from .groups import Groups
from .shapes import BEFORE, LENGTH, TINY, WAVE_FS, energies, fast_kernel, levelled

P_FIRST, P_LENGTH = BEFORE - 36, 28
T_FIRST, T_LENGTH = BEFORE + 12, 36
REACH = 20
"""A QRS complex lies within so many samples of its middle."""
OUTLINE = ("size", "slowness", "smoothness", "spread", "skew", "core", "width", "rise", "tail")

Features = dict[str, Floats]
"""A value for each beat, under the name of what it measures."""


def outline(waves: Floats, weights: Floats) -> Floats:
    """Return a row for each wave, of the measures in `OUTLINE`. Most are logarithms."""
    return _outline(waves, weights, BEFORE - REACH, T_FIRST, T_LENGTH)


def likeness(name: str, ones: Floats, others: Floats, weights: Floats, reach: int = 0) -> Features:
    """Compare levelled parts of waves, pair by pair, at the best shift within `reach`."""
    products = _products(ones, others, weights, reach) * weights
    own, other = energies(ones) * weights + TINY, energies(others) * weights + TINY
    apart = np.maximum(own + other - 2 * products, 0)
    product, own_sum, other_sum = (pooled(each) for each in (products, own, other))
    return {
        f"{name} angle": np.arccos(np.clip(product / np.sqrt(own_sum * other_sum), -1, 1)),
        f"{name} apart": np.log(pooled(apart) / (own_sum + other_sum) + 0.003),
        f"{name} size": np.log(own_sum / other_sum),
        f"{name} most": np.log(np.maximum.reduce(list(apart.T)) + 0.1),
        f"{name} least": np.log(np.minimum.reduce(list(apart.T)) + 0.1),
    }


def onset_misfit(slopes: Floats, normal: Floats, weights: Floats) -> Floats:
    """Return how badly the first half of each normal complex fits anywhere early in the other."""
    half = normal.shape[2] // 2
    start = normal[:, :, half - 8 : half]
    misfits = [
        pooled(energies(slopes[:, :, at : at + 8] - start) * weights) for at in range(half - 5)
    ]
    return np.asarray(
        np.log(np.min(misfits, axis=0) / (pooled(energies(start) * weights) + TINY) + 0.02)
    )


def pooled(values: Floats) -> Floats:
    """Return the mean over the leads."""
    return np.asarray(np.add.reduce(list(values.T)) / values.shape[1])


def p_waves(groups: Groups, rr_s: Floats) -> Floats:
    """Return what precedes each complex, less the usual T wave of the beat before it."""
    # The end of a group's mean wave is left alone, as it holds the next P wave.
    usual = groups.means(np.append(rr_s[1:], rr_s[-1])) * WAVE_FS
    ends = np.minimum(BEFORE + usual - 22, LENGTH)
    taper = np.clip((ends[:, None] - np.arange(LENGTH)) / 10, 0, 1).astype(np.float32)
    rest = groups.mean_waves[:, :, -8:].mean(axis=2, keepdims=True)
    tails = (groups.mean_waves - rest) * taper[:, None] * (groups.counts > 2)[:, None, None]
    parts = np.ascontiguousarray(groups.waves[:, :, P_FIRST - 1 : P_FIRST + P_LENGTH + 1])
    _cancel(parts, tails, groups.numbers, groups.centres, P_FIRST - 1)
    return levelled(parts[:, :, :-2] + parts[:, :, 1:-1] + parts[:, :, 2:], 0, P_LENGTH)


@fast_kernel
def _cancel(parts: Floats, tails: Floats, numbers: Indexes, centres: Floats, first: int) -> None:
    for beat in range(1, len(parts)):
        start = first + max(int(centres[beat] - centres[beat - 1] + 0.5), 0)
        for lead in range(parts.shape[1]):
            for at in range(min(parts.shape[2], tails.shape[2] - start)):
                parts[beat, lead, at] -= tails[numbers[beat - 1], lead, start + at]


@fast_kernel
def _products(ones: Floats, others: Floats, weights: Floats, reach: int) -> Floats:
    count, leads, length = ones.shape
    best, products = np.zeros((count, leads), np.float32), np.empty(leads, np.float32)
    for beat in range(count):
        highest = -1e30
        for shift in range(-reach, reach + 1):
            total, one, other = 0.0, np.uint64(max(shift, 0)), np.uint64(max(-shift, 0))
            for lead in range(leads):
                product = np.float32(0)
                for step in range(length - abs(shift)):
                    at = np.uint64(step)
                    product += ones[beat, lead, one + at] * others[beat, lead, other + at]
                products[lead] = product
                total += weights[beat, lead] * product
            if total > highest:
                highest = total
                for lead in range(leads):
                    best[beat, lead] = products[lead]
    return best


@fast_kernel
def _outline(waves: Floats, weights: Floats, first: int, t_first: int, t_length: int) -> Floats:
    rows = np.empty((len(waves), 9), np.float32)
    slopes = np.empty(2 * REACH, np.float32)
    for beat in range(len(waves)):
        slopes[:] = 1e-9
        size = bends = tail = np.float32(1e-9)
        for lead in range(waves.shape[1]):
            x, weight = waves[beat, lead, first - 1 :], weights[beat, lead]
            level = (x[0] + x[2] + x[4] + x[6]) / np.float32(4)
            for at in range(2 * REACH):
                slopes[at] += weight * (x[at + 2] - x[at]) ** 2
                bends += weight * (x[at + 2] - x[at + 1] - x[at + 1] + x[at]) ** 2
            for at in range(6, 2 * REACH - 6):
                size += weight * (x[at + 1] - level) ** 2
            x = waves[beat, lead, t_first:]
            for at in range(t_length):
                tail += weight * (x[at] - level) ** 2
        total = second = third = steepest = np.float32(0)
        for at in range(2 * REACH):
            away, slope = np.float32(at - REACH), slopes[at]
            total, steepest = total + slope, max(steepest, slope)
            second, third = second + slope * away * away, third + slope * away * away * away
        core, width, rise = np.float32(0), np.float32(0), np.float32(0)
        for at in range(2 * REACH):  # soft counts of the steep samples, which noise hardly moves
            core += slopes[at] / (slopes[at] + np.float32(0.15) * steepest)
            share = slopes[at] / (slopes[at] + np.float32(0.015) * steepest)
            width += share * share
            rise += share * share * np.float32(at < REACH)
        rows[beat, 0], rows[beat, 1] = np.log(size), np.log(size / total)
        rows[beat, 2], rows[beat, 3] = np.log(total / bends), np.log(second / total + 1)
        rows[beat, 4], rows[beat, 5] = third / (second + total) / REACH, np.log(core)
        rows[beat, 6], rows[beat, 7] = np.log(width), np.log(rise + 1)
        rows[beat, 8] = np.log(tail / size + 0.01)
    return rows
