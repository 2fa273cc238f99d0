"""Groups of like QRS complexes within one stretch of a recording."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..arrays import Flags, Floats, Indexes
from ..jit import kernel_with
from .shapes import LENGTH, QRS_FIRST, QRS_LENGTH, Shapes, complexes_of, cut, ramp_of

ALIKE = 0.07
"""Complexes of one group differ from its mean by less than this share of their energy."""
NOISE_ALLOWED, LOOSEST = 1.5, 0.3
HOPELESS = 1.5
"""No shift will make up for such a misfit."""
OPEN_GROUPS = 48
SHIFT = 3
"""A complex is tried so many samples earlier and later."""


# For kernels that make no array: counting references would take longer than their work.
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
    (count, leads), tries = shapes.weights.shape, 2 * SHIFT + 1
    numbers, shifts, real = np.arange(count), np.zeros(count), partial(np.zeros, dtype=np.float32)
    sizes, founders = np.zeros((2, OPEN_GROUPS), np.int64)
    _gather(
        wide,
        shapes.weights,
        shapes.noise,
        ramp_of(QRS_LENGTH),
        (numbers, shifts, np.zeros(count, np.bool_)),
        (real((OPEN_GROUPS, leads, QRS_LENGTH)), real((OPEN_GROUPS, leads)), sizes, founders),
        (real((tries, leads, QRS_LENGTH)), real(tries), np.zeros(OPEN_GROUPS)),
    )
    _, numbers, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    numbers = np.argsort(np.argsort(-counts, kind="stable"))[numbers]
    centres = shapes.centres + shifts
    waves = cut(shapes.signal, centres, 0, LENGTH)
    return Groups(numbers, centres, waves, shapes.weights, shapes.noise)


def means_by(numbers: Indexes, values: Floats) -> Floats:
    """Return the mean of the values that bear each number, from 0 to the highest."""
    rows = np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
    counts = np.bincount(numbers)
    means = np.zeros((len(counts), rows.shape[1]), np.float32)
    _add_shares(means, numbers, counts, rows)
    return means.reshape(-1, *values.shape[1:])


@inner_kernel
def _add_shares(means: Floats, numbers: Indexes, counts: Indexes, rows: Floats) -> None:
    for index, number in enumerate(numbers):
        share = np.float32(1 / counts[number])
        for at in range(rows.shape[1]):
            means[number, at] += share * rows[index, at]


@inner_kernel
def _gather(
    wide: Floats,
    weights: Floats,
    noise: Floats,
    ramp: Floats,
    found: tuple[Indexes, Floats, Flags],
    slots: tuple[Floats, Floats, Indexes, Indexes],
    scratch: tuple[Floats, Floats, Floats],
) -> None:
    """Fill in a group for each beat, and the shift that fits it there.

    A beat joins the nearest group or founds one. A second round, with the means held still,
    lets early beats choose among the groups that were founded after them.
    """
    numbers, shifts, is_settled = found
    means, mean_energy, sizes, founders = slots
    tried, energy, unshifted = scratch
    for turn in range(2 * len(wide)):
        beat, is_first_round = turn % len(wide), turn < len(wide)
        if is_settled[beat]:
            continue
        weight, allowed, fewest = weights[beat], ALIKE, 1 if is_first_round else 2
        _shifted(wide[beat], weight, ramp, tried, energy)
        for lead in range(len(weight)):
            allowed += NOISE_ALLOWED * weight[lead] * noise[beat, lead] / energy[SHIFT]
        best, least, shift, nearest, smallest = -1, min(allowed, LOOSEST), 0.0, HOPELESS, 0
        for slot in range(OPEN_GROUPS):
            unshifted[slot] = 2 * HOPELESS
            if sizes[slot] >= fewest and nearest > ALIKE / 4:
                unshifted[slot] = _misfit(tried, energy, SHIFT, means, mean_energy, slot, weight)
                nearest = min(nearest, unshifted[slot])
            if (sizes[slot], founders[slot]) < (sizes[smallest], founders[smallest]):
                smallest = slot
        worth_trying = nearest if nearest < least / 2 else HOPELESS
        for slot in range(OPEN_GROUPS):
            if unshifted[slot] <= worth_trying:
                misfit, place = _best_shift(tried, energy, means, mean_energy, slot, weight)
                if misfit < least:
                    best, least, shift = slot, misfit, place - SHIFT
        if is_first_round:
            if best < 0:  # the oldest of the smallest groups makes room
                best, sizes[smallest], founders[smallest] = smallest, 0, beat
            is_settled[beat] = sizes[best] > 20 and least < ALIKE / 2
            sizes[best] += 1
            _take_in(tried, SHIFT + shift, means[best], mean_energy[best], sizes[best])
        if best >= 0:
            numbers[beat], shifts[beat] = founders[best], shift


@inner_kernel
def _best_shift(
    tried: Floats, energy: Floats, means: Floats, mean_energy: Floats, slot: int, weight: Floats
) -> tuple[float, float]:
    """Return the least misfit and its place in `tried`, by a parabola through three shifts."""
    early = middle = 0.0
    least, place = 1e9, 0.0
    for at in range(len(tried)):
        late = _misfit(tried, energy, at, means, mean_energy, slot, weight)
        if at >= 2:
            bend, tilt = max(early - 2 * middle + late, 1e-6), (late - early) / 2
            step = min(max(-tilt / bend, -0.5), 0.5)
            misfit = middle + step * (tilt + step * bend / 2)
            if misfit < least:
                least, place = misfit, at - 1 + step
        early, middle = middle, late
    return least, place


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
