"""Small neural networks, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats

FURTHEST = 4.0
"""Features are cut off at so many standard deviations, so that none can outvote the rest."""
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
        """Return for each row of features the chance of each class."""
        tiles = np.zeros((-(-len(rows) // ROWS_A_TILE), ROWS_A_TILE, rows.shape[1]), np.float32)
        standardise(
            rows, self.means, self.deviations, tiles.reshape(-1, rows.shape[1])[: len(rows)]
        )
        scores = np.zeros((*tiles.shape[:2], self.last.shape[2]), np.float32)
        for at in range(len(self.first)):
            x = tiles
            for weights, bias in (self.first, self.first_bias), (self.second, self.second_bias):
                x = x @ weights[at]
                np.maximum(np.add(x, bias[at], out=x), 0, out=x)
            scores += x @ self.last[at] + self.last_bias[at]
        by_class = scores.reshape(-1, scores.shape[2])[: len(rows)].T.copy() / len(self.first)
        odds = np.exp(np.maximum(by_class - by_class.max(axis=0), -12))
        return np.asarray((odds / odds.sum(axis=0)).T)


def standardise(rows: Floats, means: Floats, deviations: Floats, out: Floats) -> None:
    np.subtract(rows, means, out=out)
    out *= 1 / deviations
    np.clip(out, -FURTHEST, FURTHEST, out=out)
