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
from .trace import Doubles, Samples

_NO_MINIMUM, _NO_MAXIMUM = 2**63 - 1, -(2**63)  # levels that every sample beats
_BLOCKS_TOGETHER = 3  # whose extremes stay in the cache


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


def enhanced_in_blocks(
    x: Samples, origin: int, firsts: range, margin: int, factor: int, fs: float
) -> tuple[Doubles, Samples]:
    """Thin each block afresh from `margin` before it, and return the times and values within it.

    That is what `subsample` gives block by block, in one pass. `x` has no gap, begins at sample
    `origin`, and holds the margins. `origin`, blocks and margin are whole windows.
    """
    x = x.view()
    x.flags.writeable = False  # as `Run` hands it to the kernels
    starts = np.maximum(np.array(firsts) - margin, 0) - origin
    heads = x[starts]
    heads.flags.writeable = False
    blocks = np.column_stack((starts, window_extremes(heads, 0, len(heads), 1)[:, 2], firsts))
    room, count = len(x) // factor + 2 * len(firsts), 0
    times_s, values = np.empty(room), np.empty(room, x.dtype)
    sizes = (origin, firsts.step, margin, factor)
    for index in range(0, len(blocks), _BLOCKS_TOGETHER):
        some = blocks[index : index + _BLOCKS_TOGETHER]
        stop = min(int(some[-1, 2]) - origin + firsts.step + margin + 1, len(x))
        extremes = window_extremes(x, int(some[0, 0]) + 1, stop, factor)
        out = (times_s[count:], values[count:])
        count += _choose_in_blocks(x, extremes, some, sizes, float(fs), *out)
    return times_s[:count], values[:count]


@kernel_with(error_model="numpy")
def _choose_in_blocks(
    x: Samples,
    extremes: Indexes,
    blocks: Indexes,
    sizes: tuple[int, int, int, int],
    fs: float,
    times_s: Doubles,
    values: Samples,
) -> int:
    """A block is a row: where its run starts in `x`, the level there, and its first sample."""
    origin, block, margin, factor = sizes
    positions = np.empty((block + 2 * margin) // factor + 1, np.int64)
    kept, count, skipped = np.empty(len(positions), x.dtype), 0, blocks[0, 0]
    for start, level, first in blocks:
        stop = first - origin + block + margin
        windows = extremes[(start - skipped) // factor : (stop - skipped) // factor]
        positions[0], kept[0] = origin + start, x[start]
        state = np.array((level, origin, _NO_MINIMUM, _NO_MAXIMUM))
        _choose(x, origin, windows, state, positions[1:], kept[1:])
        run = positions[: len(windows) + 1]
        own = slice(np.searchsorted(run, first), np.searchsorted(run, first + block))
        own_at, own_values, to_s, to_values = run[own], kept[own], times_s[count:], values[count:]
        for i in range(len(own_at)):
            to_s[i], to_values[i] = own_at[i] / fs, own_values[i]
        count += len(own_at)
    return count


def _thin(span: Span) -> None:
    state = span.memory.view(np.int64)
    if span.is_first:
        state[:4] = window_extremes(span.x, 0, 1, 1)[0, 2], 0, _NO_MINIMUM, _NO_MAXIMUM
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
