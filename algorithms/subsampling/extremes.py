"""Where each window of a signal has its minimum and its maximum."""

from typing import Any

import numpy as np

from ..arrays import Indexes
from ..jit import intrinsic, kernel_with
from .trace import Samples


@intrinsic
def _search(_: Any, x: Any, start: Any, width: Any, found: Any) -> tuple[Any, Any]:
    from .extremes_llvm import search_code

    return search_code(x, found)


def _search_plainly(x: Samples, start: int, width: int, found: Indexes) -> None:
    windows = x[start : start + len(found) * width].reshape(-1, width)
    firsts = start + width * np.arange(len(found))
    found[:, 0], found[:, 1] = firsts + windows.argmin(axis=1), firsts + windows.argmax(axis=1)
    values = x[found[:, :2]]
    if x.dtype.kind == "f":
        sizes = np.abs(values).view(f"i{x.itemsize}")
        values = np.where(values < 0, -sizes, sizes)
    found[:, 2:] = values


@kernel_with(stand_in=_search_plainly)
def search_windows(x: Samples, start: int, width: int, found: Indexes) -> None:
    _search(x, start, width, found)


def window_extremes(x: Samples, start: int, stop: int, width: int) -> Indexes:
    """Return a row of (low_at, high_at, low, high) for each window of `x[start:stop]`.

    Those are the indexes of its extremes, and levels: integers that order exactly as they do.
    The earliest sample wins a tie. The last window may be short. `x` holds no NaN.
    """
    if not (0 <= start <= stop <= len(x) and width > 0 and x.flags.c_contiguous):
        raise ValueError("The windows must lie within one contiguous array.")
    whole, rest = divmod(stop - start, width)
    found = np.empty((whole + (rest > 0), 4), np.int64)
    search_windows(x, start, width, found[:whole])
    if rest:
        search_windows(x, stop - rest, rest, found[whole:])
    return found
