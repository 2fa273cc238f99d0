"""The event list, to filter, sort and step through."""

from bisect import bisect_left
from collections.abc import Sequence

from PySide6.QtCore import QModelIndex, Qt, QTimer, Signal
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ....analysis.events.kinds import EVENT_KINDS, Event, Verdict
from ....analysis.findings import Findings
from ....viewer.screen.state import ViewState
from ...widgets.controls import Choice, button, label
from ...widgets.tables import Table
from ..controllers.review import Review
from .event_list import EVERYTHING, EXTREMES, FINDINGS, ORDERS, EventGroups, Heading, Listing

REST_MS = 150
"""The list follows the page only once that rests: repainting it would slow a held key."""
HEADER = ("Time", "Event")
VERDICT_MARKS = {Verdict.UNCHECKED: "", Verdict.CONFIRMED: "✓ ", Verdict.CORRECTED: "✎ "}


def moment_s(event: Event) -> float:
    """Return the middle of a strip that shows the event's onset, which is the time listed."""
    return min(event.focus_s, event.start_s + 3)


class EventsPanel(QWidget):
    visited = Signal(object)
    """An `Event` has been chosen in the list, and the view has gone there."""

    def __init__(self, state: ViewState, review: Review) -> None:
        super().__init__()
        self._state = state
        self._review = review
        self._chosen = FINDINGS
        self._opened: frozenset[str] = frozenset()
        self._groups = EventGroups(Findings())
        self._listing = Listing()
        self._is_filling = False
        self._rest = QTimer(self, singleShot=True, interval=REST_MS)
        self._rest.timeout.connect(self._follow_page)
        self.kind = Choice("Kind of event", "List and step through one kind only", [], self._choose)
        tip = "Sort by severity, by time, or within each kind by length, rate or width"
        self.order = Choice("Order of the events", tip, ORDERS, lambda _: self._fill())
        self.table = Table("Events", "Click one to see it; N and Shift+N step through them")
        self.table.horizontalHeader().hide()
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.selectionModel().currentRowChanged.connect(self._visit)
        self.table.clicked.connect(self._press)
        self.table.return_pressed.connect(self._press)
        self.note = label(wrap=True)
        self.resume = button("Resume", "Go on with the analysis", review.resume)
        self.kind.setMinimumWidth(120)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 6, 0, 0)
        for left, right in ((self.kind, self.order), (self.note, self.resume)):
            row = QHBoxLayout()
            row.addWidget(left, 1)
            row.addWidget(right)
            column.addLayout(row)
        column.addWidget(self.table, 1)
        self._offer_kinds()
        state.watch("record", self._fold_all)
        state.watch("findings", self._take_events)
        state.watch("position_s", self._rest.start)
        review.changed.connect(self._explain)

    @property
    def shown(self) -> list[Event]:
        """The events in the order in which the keys step through them."""
        return list(self._listing.steps)

    @property
    def current(self) -> Event | None:
        row = self.table.currentIndex().row()
        entry = self._listing.rows[row] if row >= 0 else None
        return entry if isinstance(entry, Event) else None

    def step(self, direction: int) -> None:
        """Go to the next entry of the list, or from elsewhere to the next one in time."""
        view, steps, current = self._state.view, self._listing.steps, self.current
        start_s, stop_s = view.page_s
        is_on_page = start_s <= view.selection_s <= stop_s
        is_there = current and is_on_page and abs(moment_s(current) - view.selection_s) < 1e-3
        if current and (is_there or self.order.value != "time"):
            place = _place_of(current, steps) + direction
            # Pass over entries for the very same beat, so that each key press shows something new.
            while (
                0 <= place < len(steps) and abs(moment_s(steps[place]) - moment_s(current)) < 0.01
            ):
                place += direction
            if not is_there and not 0 <= place < len(steps):
                place = _place_of(current, steps)
        elif self.order.value != "time":
            place = self._place_beside_heading(direction)
        else:
            from_s = view.selection_s if is_on_page else start_s if direction > 0 else stop_s
            place = self._first_from(from_s) - (direction < 0)
        if 0 <= place < len(steps):
            self._select(steps[place])
        else:
            self._state.announced.emit(f"No {'further' if direction > 0 else 'earlier'} event")

    def _place_beside_heading(self, direction: int) -> int:
        if (row := self.table.currentIndex().row()) < 0:
            return 0
        above = {entry.kind for entry in self._listing.rows[:row]}
        return sum(event.kind in above for event in self._listing.steps) - (direction < 0)

    def _select(self, event: Event) -> None:
        if _place_of(event, self._listing.rows) < 0:
            self._opened |= {event.kind}
            self._fill()
        if event is self.current:
            self._visit(self.table.currentIndex())
        self.table.selectRow(_place_of(event, self._listing.rows))

    def _first_from(self, time_s: float) -> int:
        return bisect_left(self._listing.steps, time_s, key=lambda event: event.start_s)

    def _follow_page(self) -> None:
        """Scroll a list in order of time to the page, unless its own entry has led there."""
        (start_s, stop_s), current = self._state.view.page_s, self.current
        if self.order.value == "time" and not (current and start_s <= moment_s(current) < stop_s):
            row = min(self._first_from(start_s), len(self._listing.rows) - 1)
            first = self.table.model().index(row, 0)
            self.table.scrollTo(first, self.table.ScrollHint.PositionAtTop)

    def _fold_all(self) -> None:
        self._opened = frozenset()

    def _take_events(self) -> None:
        events = self._state.view.findings.events
        if events is not self._groups.events and events != self._groups.events:
            is_first, self._groups = not self._listing.rows, EventGroups(self._state.view.findings)
            self._offer_kinds()
            self._fill()
            if is_first:
                self._rest.start()
        self._explain()

    def _offer_kinds(self) -> None:
        groups = self._groups
        findings = sum(len(groups.findings_of(kind)) for kind in EVENT_KINDS)
        kinds = [kind for kind, alike in groups.by_kind.items() if alike or kind == self._chosen]
        self.kind.replace_options(
            [
                (FINDINGS, f"Findings ({findings:,})"),
                (EVERYTHING, f"All events ({len(groups.events):,})"),
                *((kind, groups.title(kind)) for kind in kinds),
            ],
            self._chosen,
        )

    def _choose(self, chosen: str) -> None:
        self._chosen = chosen
        self._fill()
        self._explain()

    def _fill(self) -> None:
        row = self.table.currentIndex().row()
        before = self._listing.rows[row] if row >= 0 else None
        # If the kind being judged sank with its worst event, the next step would skip others.
        ranks = self._listing.ranks
        is_held = isinstance(before, Event) and before.kind in ranks
        held = {before.kind: ranks[before.kind]} if before and is_held else {}
        self._listing = self._groups.listing(self._chosen, self.order.value, self._opened, held)
        rows, view = self._listing.rows, self._state.view
        self._is_filling = True
        headings = [row for row, entry in enumerate(rows) if isinstance(entry, Heading)]
        self.table.show_cells(HEADER, len(rows), self._cell, self._colour, headings)
        times = (
            view.clock.short_text(view.duration_s * day / 7, view.duration_s) for day in range(8)
        )
        self.table.setColumnWidth(0, max(map(self.fontMetrics().horizontalAdvance, times)) + 28)
        for row, entry in enumerate(rows if before else ()):
            if before and entry.kind == before.kind and _onset_s(entry) == _onset_s(before):
                self.table.selectRow(row)
                break
        self._is_filling = False

    def _cell(self, row: int, column: int) -> str:
        entry, view = self._listing.rows[row], self._state.view
        if isinstance(entry, Heading):
            return "" if column else entry.text
        if column == 0:
            return view.clock.short_text(entry.start_s, view.duration_s)
        is_named = self._is_under_heading(entry) or entry.kind in (self._chosen, "rhythm")
        return VERDICT_MARKS[entry.verdict] + (entry.text if is_named else entry.words)

    def _colour(self, row: int) -> str:
        entry = self._listing.rows[row]
        is_plain = isinstance(entry, Event) and self._is_under_heading(entry)
        return "" if is_plain else EVENT_KINDS[entry.kind].colour

    def _is_under_heading(self, event: Event) -> bool:
        is_grouped = self.order.value == "severity" and self._chosen not in EVENT_KINDS
        return is_grouped and event.kind not in EXTREMES

    def _press(self, index: QModelIndex) -> None:
        if index.isValid() and isinstance(entry := self._listing.rows[index.row()], Heading):
            self._opened ^= {entry.kind}
            self._fill()
        else:
            self._visit(index)

    def _visit(self, index: QModelIndex) -> None:
        if not index.isValid() or self._is_filling:
            return
        if isinstance(event := self._listing.rows[index.row()], Event):
            steps = self._listing.steps
            self._state.go_to(moment_s(event))
            self.visited.emit(event)
            self._state.announced.emit(
                f"{_place_of(event, steps) + 1} of {len(steps)}: {event.words}"
            )

    def _explain(self) -> None:
        findings, text = self._state.view.findings, ""
        if self._review.is_stopped:
            text = "The analysis was stopped."
        elif findings.summary is None:
            text = "Events are listed when the analysis ends." if findings.source else ""
        elif not self._listing.rows:
            text = "None found." if len(findings.beats or ()) else "No beats were found."
        elif any(event.verdict for event in findings.events):
            text = "✓ confirmed, ✎ corrected; the rest unreviewed."
        elif not findings.summary.from_labels:
            text = "Found by the program, not reviewed."
        self.note.setText(text)
        self.note.setVisible(bool(text))
        self.resume.setVisible(self._review.is_stopped)


def _place_of(event: Event, entries: Sequence[Event | Heading]) -> int:
    return next((place for place, entry in enumerate(entries) if entry is event), -1)


def _onset_s(entry: Event | Heading) -> float | None:
    return entry.start_s if isinstance(entry, Event) else None
