"""Which events the list shows, in what order, and under which headings."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....analysis.classes import LABEL_GROUPS
from ....analysis.events.kinds import EVENT_KINDS, KIND_ORDER, Event, Severity
from ....analysis.findings import Findings

FINDINGS, EVERYTHING = "findings", "everything"
"""Filters, beside the kinds. The first leaves single beats and routine labels to their counts."""
ORDERS = (
    ("severity", "By severity"),
    ("time", "By time"),
    ("most", "Largest first"),
    ("least", "Smallest first"),
)
EXTREMES = ("slowest", "fastest")
"""One of each needs no heading."""
PREVIEWED = 3
"""So many events show under a folded heading, if they are notable."""


@dataclass(frozen=True)
class Heading:
    kind: str
    text: str


@dataclass(frozen=True)
class Listing:
    rows: Sequence[Event | Heading] = ()
    steps: Sequence[Event] = ()
    """What the keys step through: the rows, and the findings that folded headings hide."""
    ranks: Mapping[str, Severity] = field(default_factory=dict)
    """What gave each heading its place."""


class EventGroups:
    """The events by kind. A month has 100,000, so the usual listing does not go through them."""

    def __init__(self, findings: Findings) -> None:
        self.events = findings.events
        self.by_kind = {kind: findings.ranked.get(kind, ()) for kind in EVENT_KINDS}

    def findings_of(self, kind: str) -> Sequence[Event]:
        """Return the events that are more than a detail."""
        alike = self.by_kind[kind]
        return alike[: bisect_left(alike, True, key=lambda event: not event.severity)]

    def count(self, kind: str) -> int:
        """Beats that lie near each other share a row, but each counts."""
        alike = self.by_kind[kind]
        return round(sum(event.value for event in alike)) if kind in LABEL_GROUPS else len(alike)

    def title(self, kind: str) -> str:
        return f"{EVENT_KINDS[kind].plural} ({self.count(kind):,})"

    def listing(
        self, chosen: str, order: str, opened: frozenset[str], held: Mapping[str, Severity]
    ) -> Listing:
        """A kind's heading sinks no lower than the rank at which it is `held`."""
        if order == "severity" and chosen not in EVENT_KINDS:
            return self._under_headings(opened, held, with_details=chosen == EVERYTHING)
        events: Sequence[Event] = self.events
        if chosen in EVENT_KINDS:
            events = sorted(self.by_kind[chosen], key=lambda event: event.start_s)
        if chosen == FINDINGS:
            events = [event for event in events if event.severity]
        if order == "severity":
            events = sorted(events, key=lambda event: event.precedence)
        elif sign := {"most": -1, "least": 1}.get(order):
            keys = [sign * event.value for event in events], [KIND_ORDER[e.kind] for e in events]
            events = [events[index] for index in np.lexsort(keys).tolist()]
        return Listing(events, events)

    def _under_headings(
        self, opened: frozenset[str], held: Mapping[str, Severity], with_details: bool
    ) -> Listing:
        groups = []
        for kind, alike in self.by_kind.items():
            wanted = alike if with_details or kind in opened else self.findings_of(kind)
            if alike:
                rank = wanted[0].severity if wanted else Severity.DETAIL
                groups.append((max(rank, held.get(kind, rank)), kind, wanted))
        rows: list[Event | Heading] = []
        steps: list[Event] = []
        for _, kind, events in sorted(groups, key=lambda group: -group[0]):
            if kind in EXTREMES:
                rows += events
                steps += events
                continue
            notable = [event for event in events[:PREVIEWED] if event.severity >= Severity.NOTABLE]
            shown = events if kind in opened else notable
            is_foldable = len(notable) < len(self.by_kind[kind])
            arrow = (" ▾" if kind in opened else " ▸") * is_foldable
            rows += Heading(kind, self.title(kind) + arrow), *shown
            steps += events
        return Listing(rows, steps, {kind: rank for rank, kind, _ in groups})
