"""Hargittai's enhanced turning-point algorithm, section 2.1 of the paper.

The paper leaves three things open. The earliest sample wins a tie. The slope must change sign
strictly. Before a gap, which has no next window, both extremes of the last one are kept.
"""

from typing import Any

import numpy as np

from ..arrays import Indexes
from ..jit import intrinsic, kernel_with
from .extremes import window_extremes
from .method import Method, Span
from .trace import Samples, Trace

_NO_MINIMUM, _NO_MAXIMUM = 2**63 - 1, -(2**63)  # levels that every sample beats


@intrinsic
def _pick(_: Any, condition: Any, yes: Any, no: Any) -> tuple[Any, Any]:
    """`yes if condition else no`. As a branch, noise would mispredict it."""
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return types.int64(types.boolean, types.int64, types.int64), emit


def _choose_plainly(
    x: Samples, origin: int, extremes: Indexes, state: Indexes, positions: Indexes, values: Samples
) -> None:
    reference, memorised_at, memorised_low, memorised_high = state[:4].tolist()
    memorised_at -= origin
    kept = []
    for low_at, high_at, low, high in zip(*extremes.T.tolist(), strict=True):
        if memorised_low <= low:
            low_at, low = memorised_at, memorised_low
        if memorised_high >= high:
            high_at, high = memorised_at, memorised_high
        if low_at < high_at:
            middle_at, middle, memorised_at, third = low_at, low, high_at, high
        else:
            middle_at, middle, memorised_at, third = high_at, high, low_at, low
        valley, peak = reference > middle < third, reference < middle > third
        kept.append(middle_at if valley or peak else memorised_at)
        reference = middle if valley or peak else third
        memorised_low = third if peak else _NO_MINIMUM
        memorised_high = third if valley else _NO_MAXIMUM
    state[:4] = reference, origin + memorised_at, memorised_low, memorised_high
    positions[:] = kept
    values[:] = x[positions]
    positions += origin


@kernel_with(stand_in=_choose_plainly)
def _choose(
    x: Samples, origin: int, extremes: Indexes, state: Indexes, positions: Indexes, values: Samples
) -> None:
    """Keep a point of each window. Names that end in `_at` are indexes, and the rest levels."""
    reference, memorised_at = state[0], state[1] - origin
    memorised_low, memorised_high = state[2], state[3]
    for window in range(len(extremes)):
        low_at, high_at = extremes[window, 0], extremes[window, 1]
        low, high = extremes[window, 2], extremes[window, 3]
        # The memorised point enters first, so it wins a tie.
        low_at = _pick(memorised_low <= low, memorised_at, low_at)
        high_at = _pick(memorised_high >= high, memorised_at, high_at)
        low = _pick(memorised_low <= low, memorised_low, low)
        high = _pick(memorised_high >= high, memorised_high, high)

        # The middle point is kept if the slope turns there, and then the third is memorised.
        rises = low_at < high_at  # so the minimum is the middle point
        middle_at, third_at = _pick(rises, low_at, high_at), _pick(rises, high_at, low_at)
        middle, third = _pick(rises, low, high), _pick(rises, high, low)
        valley = middle < min(reference, third)
        peak = middle > max(reference, third)
        kept_at = _pick(valley | peak, middle_at, third_at)
        reference = _pick(valley | peak, middle, third)
        positions[window], values[window] = origin + kept_at, reference
        memorised_at = third_at
        memorised_low = _pick(peak, third, _NO_MINIMUM)
        memorised_high = _pick(valley, third, _NO_MAXIMUM)
    state[0], state[1] = reference, origin + memorised_at
    state[2], state[3] = memorised_low, memorised_high
    if x.itemsize > 2:  # only an int16 is its own level; in the loop above, these loads would stall
        for window in range(len(extremes)):
            values[window] = x[np.uint64(positions[window] - origin)]


def _first_state(x: Samples) -> Indexes:
    return np.array((window_extremes(x, 0, 1, 1)[0, 2], 0, _NO_MINIMUM, _NO_MAXIMUM))


def enhanced_without_gaps(x: Samples, factor: int) -> Trace:
    """Return what `subsample` does for contiguous, finite samples, without its checks and state.

    A page thins dozens of short blocks, for which those take longer than the kernels.
    """
    x = x.view()
    x.flags.writeable = False  # as `Run` hands it to the kernels
    extremes = window_extremes(x, 1, len(x), factor)
    positions, values = np.empty(len(extremes) + 1, np.int64), np.empty(len(extremes) + 1, x.dtype)
    positions[0], values[0] = 0, x[0]
    _choose(x, 0, extremes, _first_state(x), positions[1:], values[1:])
    return Trace(positions, values)


def _thin(span: Span) -> None:
    state = span.memory.view(np.int64)
    if span.is_first:
        state[:4] = _first_state(span.x)
    extremes = window_extremes(span.x, span.start, span.stop, span.factor)
    positions, values = span.out.room(len(extremes))
    _choose(span.x, span.origin, extremes, state, positions, values)
    if span.before_gap:
        last = np.array(sorted({positions[-1] - span.origin, *extremes[-1, :2]}))
        positions[-1], values[-1] = span.origin + last[0], span.x[last[0]]
        span.keep(last[1:])


ENHANCED = Method(
    "enhanced",
    "Enhanced",
    "Hargittai's enhanced turning-point method: a peak or a valley of every N samples.",
    _thin,
)
