"""Small neural networks, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats

FURTHEST = 4.0
"""Features are cut off at so many standard deviations, so that none can outvote the rest."""
SURE = 0.98
ROWS_A_TILE = 16
"""BLAS starts no threads of its own for a product this small."""


@dataclass(frozen=True, eq=False)
class Committee:
    """Networks of two hidden layers that vote. Each array but the first two runs over them."""

    means: Floats
    deviations: Floats
    first: Floats
    first_bias: Floats
    second: Floats
    second_bias: Floats
    last: Floats
    last_bias: Floats

    @classmethod
    def named(cls, name: str, weights: Mapping[str, NDArray[Any]]) -> "Committee":
        return cls(*(weights[f"{name}.{each.name}"].astype(np.float32) for each in fields(cls)))

    def arrays(self, name: str) -> dict[str, NDArray[Any]]:
        """Return what `named` takes."""
        return {f"{name}.{key}": array.astype(np.float16) for key, array in vars(self).items()}

    def member(self, index: int) -> "Committee":
        means, deviations, *layers = vars(self).values()
        return Committee(means, deviations, *(layer[index : index + 1] for layer in layers))

    def chances(self, rows: Floats) -> Floats:
        """Return for each row of features the chance of each class.

        Where the first member is sure of the first class, the others are not asked.
        """
        x = np.empty_like(rows)
        standardise(rows, self.means, self.deviations, x)
        scores = self._scores(0, _tiled(x))[: len(x)]
        is_open = _softmax(scores)[:, 0] < SURE
        tiles = _tiled(x[is_open])
        for member in range(1, len(self.first)):
            scores[is_open] += self._scores(member, tiles)[: is_open.sum()]
        scores[is_open] /= len(self.first)
        return _softmax(scores)

    def _scores(self, member: int, x: Floats) -> Floats:
        for weights, bias in (self.first, self.first_bias), (self.second, self.second_bias):
            x = x @ weights[member]
            np.maximum(np.add(x, bias[member], out=x), 0, out=x)
        scores = x @ self.last[member] + self.last_bias[member]
        return np.asarray(scores.reshape(-1, self.last.shape[2]))


def _tiled(rows: Floats) -> Floats:
    tiles = np.zeros((-(-len(rows) // ROWS_A_TILE), ROWS_A_TILE, rows.shape[1]), np.float32)
    tiles.reshape(-1, rows.shape[1])[: len(rows)] = rows
    return tiles


def _softmax(scores: Floats) -> Floats:
    by_class = scores.T.copy()
    odds = np.exp(np.maximum(by_class - by_class.max(axis=0), -12))
    return np.asarray((odds / odds.sum(axis=0)).T)


def standardise(rows: Floats, means: Floats, deviations: Floats, out: Floats) -> None:
    np.subtract(rows, means, out=out)
    out *= 1 / deviations
    np.clip(out, -FURTHEST, FURTHEST, out=out)
