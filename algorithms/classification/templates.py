"""The templates of a whole recording: a bounded number, each of one class."""

from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Floats, Indexes
from .groups import Groups, means_by
from .shapes import QRS_LENGTH, fast_kernel

SAME = 0.05
"""Sure templates that lie closer than this are one, however much room there is."""
SURE_WORTH = 0.03
"""Times the root of its count, what a template without doubtful beats is worth keeping apart."""
LEANING_WORTH = 2.0
DOUBT_STEPS = (0.02, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95)
"""A group is parted at these chances of being ventricular, so that its errors lie together."""
NEVER = 1e30


@dataclass(frozen=True, eq=False)
class Templates:
    """One entry for each template, all of them means over its beats but the count."""

    complexes: Floats
    classes: Indexes
    counts: Indexes
    doubts: Floats
    """The chance that a beat's class is wrong."""
    leanings: Floats
    """The chance that a beat is ventricular."""

    @classmethod
    def none(cls, leads: int) -> "Templates":
        whole, real = np.empty(0, np.int64), np.empty(0, np.float32)
        return cls(np.empty((0, leads, QRS_LENGTH), np.float32), whole, whole, real, real)

    def rows(self, chosen: Indexes) -> "Templates":
        return Templates(*(getattr(self, each.name)[chosen] for each in fields(self)))


def drafted(
    groups: Groups, own: slice, classes: Indexes, doubts: Floats, leanings: Floats
) -> tuple[Templates, Indexes]:
    """Return a template for each shape and class among some beats, and each beat's number."""
    steps = np.searchsorted(DOUBT_STEPS, leanings)
    keys = (groups.numbers[own] * (len(DOUBT_STEPS) + 1) + steps) * (classes.max() + 1) + classes
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    complexes, doubt, leaning = (
        means_by(numbers, values) for values in (groups.complexes[own], doubts, leanings)
    )
    return Templates(complexes, classes[firsts], np.bincount(numbers), doubt, leaning), numbers


def merged(old: Templates, new: Templates, weights: Floats, most: int) -> tuple[Templates, Indexes]:
    """Return at most so many templates, and where each old and then each new one has gone.

    Those are joined first whose union a reader would least regret: small, sure and alike.
    Two classes are never joined. `weights` are those of the leads.
    """
    both = Templates(
        *(
            np.concatenate((getattr(old, each.name), getattr(new, each.name)))
            for each in fields(old)
        )
    )
    seats = max(most, len(np.unique(both.classes))) + 1
    seated, costs = np.full(seats, -1), np.full((seats, seats), NEVER)
    homes = np.arange(len(both.counts))
    columns = both.complexes, both.classes, both.counts, both.doubts, both.leanings
    # Taken in from the largest down, so that the cost grows only with their number.
    for newcomer in np.argsort(-both.counts, kind="stable").tolist():
        seated[free := int(seated.argmin())] = newcomer
        _price(costs, seated, free, weights, *columns)
        while costs.flat[cheapest := costs.argmin()] < 0 or seated.min() >= 0:
            seat, emptied = divmod(int(cheapest), seats)
            _join(both, seated[seat], seated[emptied])
            homes[homes == seated[emptied]] = seated[seat]
            seated[emptied], costs[emptied], costs[:, emptied] = -1, NEVER, NEVER
            _price(costs, seated, seat, weights, *columns)
    kept, numbers = np.unique(homes, return_inverse=True)
    return both.rows(kept), numbers


@fast_kernel
def unlikeness(complexes: Floats, weights: Floats, means: Floats, numbers: Indexes) -> Floats:
    """Return how far each complex lies from the mean that its number names, from 0 to 4."""
    distances = np.empty(len(complexes), np.float32)
    for beat in range(len(complexes)):
        distances[beat] = _distance(complexes[beat], means[numbers[beat]], weights[beat])
    return distances


@fast_kernel
def _distance(one: Floats, other: Floats, weights: Floats) -> float:
    """Return the squared difference over the mean energy, at the best of three shifts."""
    early = level = late = energy = np.float32(0)
    for lead in range(len(one)):
        weight = weights[lead]
        for at in range(one.shape[1] - 2):
            value = one[lead, at + 1]
            early += weight * (value - other[lead, at]) ** 2
            level += weight * (value - other[lead, at + 1]) ** 2
            late += weight * (value - other[lead, at + 2]) ** 2
            energy += weight * (value**2 + other[lead, at + 1] ** 2)
    return float(2 * min(early, level, late) / (energy + 1e-9))


def _join(templates: Templates, one: int, other: int) -> None:
    templates.counts[one] += templates.counts[other]
    share = templates.counts[other] / templates.counts[one]
    for means in (templates.complexes, templates.doubts, templates.leanings):
        means[one] += share * (means[other] - means[one])


@fast_kernel
def _price(
    costs: Floats,
    seated: Indexes,
    seat: int,
    weights: Floats,
    complexes: Floats,
    classes: Indexes,
    counts: Indexes,
    doubts: Floats,
    leanings: Floats,
) -> None:
    """Enter what joining one template to each other would cost, much as Ward's method does."""
    one = seated[seat]
    for other_seat, other in enumerate(seated):
        if other >= 0 and other != one and classes[other] == classes[one]:
            apart = _distance(complexes[one], complexes[other], weights)
            apart += LEANING_WORTH * (leanings[one] - leanings[other]) ** 2
            apart += (np.sqrt(doubts[one]) - np.sqrt(doubts[other])) ** 2
            # Sure beats among doubtful ones would be relabelled with them.
            doubt = max(doubts[one], doubts[other])
            a = SURE_WORTH * np.sqrt(counts[one]) + doubt * counts[one]
            b = SURE_WORTH * np.sqrt(counts[other]) + doubt * counts[other]
            is_same = apart < SAME and doubt < SAME
            cost = apart - SAME if is_same else np.sqrt(apart) * a * b / (a + b)
            costs[seat, other_seat] = costs[other_seat, seat] = cost
