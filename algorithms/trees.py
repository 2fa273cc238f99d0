"""Boosted decision trees, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats
from .jit import kernel

ROWS_A_BLOCK = 256
"""So many rows stay in the processor's cache while every tree goes over them."""


@dataclass(frozen=True, eq=False)
class Trees:
    """Complete binary trees of one depth, one in each row. Node n has children 2n+1 and 2n+2.

    A value over the threshold goes right. NaN goes left, so fit with NaN as the lowest value.
    """

    features: NDArray[np.int16]
    thresholds: NDArray[np.float32]
    leaves: NDArray[np.float32]
    outputs: NDArray[np.int16]
    """The score that each tree adds to."""

    @classmethod
    def named(cls, name: str, weights: Mapping[str, NDArray[Any]]) -> "Trees":
        return cls(*(weights[f"{name}.{each.name}"] for each in fields(cls)))

    def arrays(self, name: str) -> dict[str, NDArray[Any]]:
        """Return what `named` takes."""
        return {f"{name}.{each.name}": getattr(self, each.name) for each in fields(self)}

    def scores(self, rows: ArrayLike) -> Floats:
        """Return a row of summed leaves, such as log odds, for each row of features."""
        values = np.ascontiguousarray(rows, np.float32)
        if values.ndim != 2 or values.shape[1] <= self.features.max():
            raise ValueError(f"The trees need rows of {self.features.max() + 1} features.")
        sums = np.zeros((len(values), self.outputs.max() + 1))
        _add_leaves(sums, values, self.features, self.thresholds, self.leaves, self.outputs)
        return sums


@kernel
def _add_leaves(
    sums: Floats,
    rows: NDArray[np.float32],
    features: NDArray[np.int16],
    thresholds: NDArray[np.float32],
    leaves: NDArray[np.float32],
    outputs: NDArray[np.int16],
) -> None:
    """Take a block of rows down one level at a time: no branch, and no row waits for another."""
    inner = features.shape[1]
    nodes = np.empty(ROWS_A_BLOCK, np.uint32)
    for first in range(0, len(rows), ROWS_A_BLOCK):
        block = rows[first : first + ROWS_A_BLOCK]
        for tree in range(len(features)):
            feature, threshold = features[tree], thresholds[tree]
            nodes[:] = 0
            passed = 0
            while passed < inner:
                for row in range(len(block)):
                    node = nodes[row]
                    is_over = block[row, np.uint16(feature[node])] > threshold[node]
                    nodes[row] = 2 * node + 1 + is_over
                passed = 2 * passed + 1
            for row in range(len(block)):
                sums[first + row, outputs[tree]] += leaves[tree, nodes[row] - inner]
