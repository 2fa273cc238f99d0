"""A small convolutional network over sequences, as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..jit import kernel_with

Singles = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class ConvNet:
    """A linear entry, residual layers of three dilated taps on rectified values, a linear exit.

    Each layer sees zeros beyond the ends of a sequence. The width is a multiple of four.
    """

    entry: Singles
    """Inputs by width. A constant input serves as its bias."""
    taps: Singles
    """Layers by three taps by width in by width out."""
    biases: Singles
    dilations: NDArray[np.int64]
    exit: Singles
    """Width by outputs."""

    @classmethod
    def of(cls, weights: Mapping[str, NDArray[Any]]) -> "ConvNet":
        return cls(*(weights[each.name] for each in fields(cls)))

    def outputs(self, inputs: NDArray[Any]) -> Singles:
        """From sequences by inputs by positions to sequences by outputs by positions."""
        values = np.ascontiguousarray(inputs, np.float32)
        if values.ndim != 3 or values.shape[1] != len(self.entry):
            raise ValueError(f"The network needs sequences of {len(self.entry)} inputs.")
        found = np.zeros((len(values), self.exit.shape[1], values.shape[2]), np.float32)
        _forward(found, values, self.entry, self.taps, self.biases, self.dilations, self.exit)
        return found


@kernel_with(fastmath=True)
def _forward(
    found: Singles,
    inputs: Singles,
    entry: Singles,
    taps: Singles,
    biases: Singles,
    dilations: NDArray[np.int64],
    exit: Singles,
) -> None:
    """Not by matrix products, whose library starts threads of its own within ours."""
    width, length, pad = entry.shape[1], inputs.shape[2], dilations.max()
    state = np.empty((width, length), np.float32)
    active = np.zeros((width, length + 2 * pad), np.float32)
    for sequence in range(len(inputs)):
        state[:] = 0
        _mix(state, inputs[sequence], entry, 0)
        for layer in range(len(taps) + 1):
            for channel in range(width):
                values, rectified = state[channel], active[channel, pad:]
                bias = biases[min(layer, len(taps) - 1), channel]
                for at in range(length):
                    rectified[at] = max(values[at], np.float32(0))
                    values[at] += bias
            if layer < len(taps):
                _convolve(state, active, taps[layer], pad, dilations[layer])
        _mix(found[sequence], active, exit, pad)


@kernel_with(fastmath=True)
def _mix(sums: Singles, rows: Singles, weights: Singles, first: int) -> None:
    for source in range(len(weights)):
        row = rows[source, first:]
        for target in range(len(sums)):
            total, weight = sums[target], weights[source, target]
            for at in range(len(total)):
                total[at] += weight * row[at]


@kernel_with(fastmath=True)
def _convolve(state: Singles, active: Singles, taps: Singles, pad: int, dilation: int) -> None:
    """Four channels in at a time, so that their twelve weights stay in registers."""
    first, length = np.uint64(pad - dilation), np.uint64(state.shape[1])
    middle, last = np.uint64(pad), np.uint64(pad + dilation)
    for target in range(len(state)):
        for i in range(0, len(state), 4):
            a0, a1, a2 = taps[0, i, target], taps[1, i, target], taps[2, i, target]
            b0, b1, b2 = taps[0, i + 1, target], taps[1, i + 1, target], taps[2, i + 1, target]
            c0, c1, c2 = taps[0, i + 2, target], taps[1, i + 2, target], taps[2, i + 2, target]
            d0, d1, d2 = taps[0, i + 3, target], taps[1, i + 3, target], taps[2, i + 3, target]
            for at in range(length):
                x, y, z = first + at, middle + at, last + at
                state[target, at] += (
                    (a0 * active[i, x] + a1 * active[i, y] + a2 * active[i, z])
                    + (b0 * active[i + 1, x] + b1 * active[i + 1, y] + b2 * active[i + 1, z])
                    + (c0 * active[i + 2, x] + c1 * active[i + 2, y] + c2 * active[i + 2, z])
                    + (d0 * active[i + 3, x] + d1 * active[i + 3, y] + d2 * active[i + 3, z])
                )
