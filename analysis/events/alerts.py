"""Which findings of a growing recording are new to the person who watches it."""

import math
from collections.abc import Sequence

from .kinds import EVENT_KINDS, Event, Severity

ALERT_KINDS = frozenset(("bradycardia", "tachycardia", "av_block")).union(
    kind for kind, about in EVENT_KINDS.items() if about.severity >= Severity.MAJOR
)
REVISED_S = 0.5
"""The next look at the signal may move an event's ends so far."""


class Alerts:
    """An episode grows at each look, and is one alert however often it is found.

    It waits until it is acknowledged, even if a later look no longer finds it, and comes back
    only if it turns more severe.
    """

    def __init__(self) -> None:
        self.since_s = math.inf
        """What ended before this was there when the watching began."""
        self.waiting: tuple[Event, ...] = ()
        """The most severe first."""
        self._acknowledged: list[Event] = []

    def take(self, events: Sequence[Event]) -> None:
        waiting = list(self.waiting)
        for event in events:
            if event.stop_s < self.since_s or not event.is_any_of(ALERT_KINDS):
                continue
            if any(
                _is_same(event, old) and event.severity <= old.severity
                for old in self._acknowledged
            ):
                continue
            same = [old for old in waiting if _is_same(event, old)]
            waiting = [old for old in waiting if old not in same]
            waiting.append(max((event, *same), key=lambda each: each.severity))
        self.waiting = tuple(sorted(waiting, key=lambda event: event.precedence))

    def acknowledge(self) -> None:
        """Take the first off those that wait."""
        self._acknowledged += self.waiting[:1]
        self.waiting = self.waiting[1:]


def _is_same(event: Event, other: Event) -> bool:
    """Two pauses in a row share a beat, and are two."""
    common_s = min(event.stop_s, other.stop_s) - max(event.start_s, other.start_s)
    is_together = common_s > REVISED_S or abs(event.start_s - other.start_s) < REVISED_S / 2
    return event.kind == other.kind and is_together
