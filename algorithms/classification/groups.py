"""Groups of like QRS complexes within one stretch of a recording."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indexes
from ..jit import kernel_with
from .shapes import LENGTH, QRS_FIRST, QRS_LENGTH, Shapes, complexes_of, cut, fast_kernel

ALIKE = 0.07
"""Complexes of one group differ from its mean by less than this share of their energy."""
NOISE_ALLOWED, LOOSEST = 1.5, 0.3
OPEN_GROUPS = 48
SHIFT = 3
"""A complex is tried so many samples earlier and later."""


# Counting references to its arrays would take longer than the work itself.
inner_kernel = kernel_with(fastmath=True, error_model="numpy", _nrt=False)


@dataclass(frozen=True, eq=False)
class Groups:
    """Beats aligned with their groups, which are numbered from the largest down."""

    numbers: Indexes
    centres: Floats
    waves: Floats
    weights: Floats
    noise: Floats

    @cached_property
    def counts(self) -> Indexes:
        return np.bincount(self.numbers)

    @cached_property
    def complexes(self) -> Floats:
        return complexes_of(self.waves)

    @cached_property
    def mean_waves(self) -> Floats:
        return self.means(self.waves)

    @cached_property
    def mean_weights(self) -> Floats:
        return self.means(self.weights)

    def means(self, values: Floats) -> Floats:
        """Return the mean of each group, of values that run over the beats."""
        return means_by(self.numbers, values)


def grouped(shapes: Shapes) -> Groups:
    wide = cut(shapes.signal, shapes.centres, QRS_FIRST - SHIFT, QRS_LENGTH + 2 * SHIFT)
    numbers, shifts = _gather(wide, shapes.weights, shapes.noise)
    _, numbers, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    numbers = np.argsort(np.argsort(-counts, kind="stable"))[numbers]
    centres = shapes.centres + shifts
    waves = cut(shapes.signal, centres, 0, LENGTH)
    return Groups(numbers, centres, waves, shapes.weights, shapes.noise)


def means_by(numbers: Indexes, values: Floats) -> Floats:
    """Return the mean of the values that bear each number, from 0 to the highest."""
    rows = np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
    return _means(numbers, rows).reshape(-1, *values.shape[1:])


@fast_kernel
def _means(numbers: Indexes, rows: Floats) -> Floats:
    counts = np.bincount(numbers)
    means = np.zeros((len(counts), rows.shape[1]), np.float32)
    for index, number in enumerate(numbers):
        mean, row, share = means[number], rows[index], np.float32(1 / counts[number])
        for at in range(len(row)):
            mean[at] += share * row[at]
    return means


@fast_kernel
def _gather(wide: Floats, weights: Floats, noise: Floats) -> tuple[Indexes, Floats]:
    """Return a group for each beat, and the shift that fits it there.

    A beat joins the nearest group or founds one. A second round, with the means held still,
    lets early beats choose among the groups that were founded after them.
    """
    count, leads, length = len(wide), wide.shape[1], wide.shape[2] - 2 * SHIFT
    means = np.zeros((OPEN_GROUPS, leads, length), np.float32)
    mean_energy = np.zeros((OPEN_GROUPS, leads), np.float32)
    sizes, founders = np.zeros(OPEN_GROUPS, np.int64), np.zeros(OPEN_GROUPS, np.int64)
    numbers, shifts = np.arange(count), np.zeros(count)
    is_settled = np.zeros(count, np.bool_)
    tried = np.empty((2 * SHIFT + 1, leads, length), np.float32)
    energy, misfits = np.empty(2 * SHIFT + 1, np.float32), np.empty(2 * SHIFT + 1, np.float32)
    ramp = (np.arange(length) - (length - 1) / 2).astype(np.float32)
    ramp /= np.sqrt(np.sum(ramp * ramp))
    for turn in range(2 * count):
        beat, is_first_round = turn % count, turn < count
        if is_settled[beat]:
            continue
        weight, allowed = weights[beat], 0.0
        _shifted(wide[beat], weight, ramp, tried, energy)
        for lead in range(leads):
            allowed += NOISE_ALLOWED * weight[lead] * noise[beat, lead] / energy[SHIFT]
        best, least, shift = -1, min(ALIKE + allowed, LOOSEST), 0.0
        fewest, likeliest, unshifted = 1 if is_first_round else 2, -1, least / 2
        for slot in range(OPEN_GROUPS):
            if sizes[slot] >= fewest:
                misfit = _misfit(tried, energy, SHIFT, means, mean_energy, slot, weight)
                if misfit < unshifted:
                    likeliest, unshifted = slot, misfit
        for slot in range(OPEN_GROUPS):
            if sizes[slot] < fewest or (likeliest >= 0 and slot != likeliest):
                continue
            for at in range(2 * SHIFT + 1):
                misfits[at] = _misfit(tried, energy, at, means, mean_energy, slot, weight)
            at = 1 + misfits[1:-1].argmin()
            bend = max(misfits[at - 1] - 2 * misfits[at] + misfits[at + 1], 1e-6)
            tilt = (misfits[at + 1] - misfits[at - 1]) / 2
            step = min(max(-tilt / bend, -0.5), 0.5)
            misfit = misfits[at] + step * (tilt + step * bend / 2)
            if misfit < least:
                best, least, shift = slot, misfit, at - SHIFT + step
        if is_first_round:
            if best < 0:  # the oldest of the smallest groups makes room
                best = (sizes * count + founders).argmin()
                sizes[best], founders[best] = 0, beat
            is_settled[beat] = sizes[best] > 20 and least < ALIKE / 2
            sizes[best] += 1
            _take_in(tried, SHIFT + shift, means[best], mean_energy[best], sizes[best])
        if best >= 0:
            numbers[beat], shifts[beat] = founders[best], shift
    return numbers, shifts


@inner_kernel
def _shifted(wide: Floats, weight: Floats, ramp: Floats, tried: Floats, energy: Floats) -> None:
    """Fill in the levelled complex at each shift, and its weighted energy."""
    for shift in range(len(tried)):
        energy[shift] = 1e-9
        for lead in range(len(wide)):
            level = tilt = total = np.float32(0)
            for at in range(len(ramp)):
                value = wide[lead, np.uint64(shift + at)]
                level, tilt = level + value, tilt + value * ramp[at]
            level /= np.float32(len(ramp))
            for at in range(len(ramp)):
                value = wide[lead, np.uint64(shift + at)] - level - tilt * ramp[at]
                tried[shift, lead, at] = value
                total += value * value
            energy[shift] += weight[lead] * total


@inner_kernel
def _misfit(
    tried: Floats,
    energy: Floats,
    shift: int,
    means: Floats,
    mean_energy: Floats,
    slot: int,
    weight: Floats,
) -> float:
    """Return the squared difference over the mean energy, forgiving half of a change in size."""
    product, other = np.float32(0), np.float32(1e-9)
    for lead in range(len(weight)):
        total = np.float32(0)
        for at in range(tried.shape[2]):
            total += tried[shift, lead, at] * means[slot, lead, at]
        product += weight[lead] * total
        other += weight[lead] * mean_energy[slot, lead]
    own = energy[shift]
    return float(2 - 2 * product / (own + other) - product / np.sqrt(own * other))


@inner_kernel
def _take_in(tried: Floats, place: float, mean: Floats, mean_energy: Floats, size: int) -> None:
    whole = int(place)
    part, share = np.float32(place - whole), np.float32(1 / size)
    for lead in range(len(mean)):
        total = np.float32(0)
        for at in range(mean.shape[1]):
            early, late = tried[whole, lead, at], tried[whole + 1, lead, at]
            mean[lead, at] += share * (early + part * (late - early) - mean[lead, at])
            total += mean[lead, at] ** 2
        mean_energy[lead] = total
