"""The class of each beat, in rounds: each learns from the last what this patient's normal is."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...resources.weights import load_weights
from ..arrays import Flags, Floats
from ..network import Committee
from .features import CODES, N, Traits, as_rows, relative_features

ROUNDS = 3


@cache
def committees() -> tuple[Committee, ...]:
    weights = load_weights("classes")
    return tuple(Committee.named(f"round {number}", weights) for number in range(ROUNDS))


def class_chances(traits: Traits, rounds: Sequence[Committee]) -> Floats:
    """Return for each beat a chance for each of `CODES`. A paced beat counts as normal."""
    chances = None
    for committee in rounds:
        chances = committee.chances(rows_after(traits, chances))
        chances[traits.is_paced] = np.arange(len(CODES)) == N
    assert chances is not None
    return chances


def rows_after(traits: Traits, chances: Floats | None) -> Floats:
    """Return what a round is shown, given the outcome of the one before it."""
    relative = {} if chances is None else relative_features(traits, chances)
    return as_rows(traits.features | relative)
