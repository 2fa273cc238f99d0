"""Finding the quantiser step that just meets a target.

The search stops within 0.5% of it, or a few percent where the error jumps from one step to the
next. A method that is inside the target at its coarsest setting stays there.
"""

import math
from collections.abc import Callable

_CLOSE_ENOUGH = 0.005
_TOO_FAR = 0.015
_MAX_TRIES = 24
_NEARBY = (2, -2, 4, 7, -5, 11, 16)


def search(
    load: Callable[[int], float], first: int, safest: int, boldest: int, slope: float
) -> int:
    """Return a setting whose `load` is just at most 1, or `safest` if even that is above 1.

    The logarithm of the load rises from `safest` to `boldest` by about `slope` for each setting,
    but need not do so smoothly: the answer is always one that was tried.
    """
    toward = 1 if boldest > safest else -1
    last = abs(boldest - safest)
    passed = {0: -math.inf}  # the logarithm of the load, by place counted from `safest`

    def try_at(place: int) -> float:
        log = math.log(min(max(load(safest + toward * place), 1e-12), 1e12))
        if log <= 0:
            passed[place] = log
        return log

    under, over = -1, last + 1
    place, previous = min(max((first - safest) * toward, 0), last), None
    for tries in range(_MAX_TRIES):
        log = try_at(place)
        under, over = (place, over) if log <= 0 else (under, place)
        if -_CLOSE_ENOUGH <= log <= 0 or over - under <= 1:
            break
        local = slope
        if previous:
            local = min(max((log - previous[1]) / (place - previous[0]), slope / 50), slope * 4)
        previous = place, log
        place -= round((log + _CLOSE_ENOUGH / 2) / local)
        is_bracketed = under >= 0 and over <= last
        if is_bracketed and (not under < place < over or (tries > 5 and tries % 2)):
            place = (under + over) // 2
        place = min(max(place, under + 1), over - 1)

    if under >= 0 and over <= last:  # a rough load may cross the target again close by
        for offset in _NEARBY:
            if max(passed.values()) < -_TOO_FAR:
                try_at(min(max(under + offset, 0), last))
    return safest + toward * max(passed, key=lambda place: (passed[place], place))
