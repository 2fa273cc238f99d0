"""The event list, to filter, sort and step through."""

from bisect import bisect_left
from collections import Counter

import numpy as np
from PySide6.QtCore import QModelIndex, Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ....analysis.events.kinds import EVENT_KINDS, Event
from ....viewer.pages.finding_marks import event_words
from ....viewer.screen.state import ViewState
from ...widgets.controls import Choice, button, label
from ...widgets.tables import Table
from ..controllers.review import Review

REST_MS = 150
"""The list follows the page only once that rests: repainting it would slow a held key."""
HEADER = ("Time", "Event")
ORDERS = (
    ("time", "By time"),
    ("kind", "By kind"),
    ("most", "Largest first"),
    ("least", "Smallest first"),
)


def moment_s(event: Event) -> float:
    """Return the middle of a strip that shows the event's onset, which is the time listed."""
    return min(event.focus_s, event.start_s + 3)


class EventsPanel(QWidget):
    def __init__(self, state: ViewState, review: Review) -> None:
        super().__init__()
        self._state = state
        self._review = review
        self._kind: str | None = None
        self._all: tuple[Event, ...] | None = None
        self._is_filling = False
        self._rest = QTimer(self, singleShot=True, interval=REST_MS)
        self._rest.timeout.connect(self._follow_page)
        self.shown: list[Event] = []
        self.kind = Choice(
            "Kind of event", "List and step through one kind only", [], self._choose_kind
        )
        tip = "Sort by time, by kind, or within each kind by length, rate or width"
        self.order = Choice("Order of the events", tip, ORDERS, lambda _: self._fill())
        self.table = Table("Events", "Click one to see it; N and Shift+N step through them")
        self.table.horizontalHeader().hide()
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.selectionModel().currentRowChanged.connect(self._visit)
        self.table.clicked.connect(self._visit)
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
        state.watch("findings", self._take_events)
        state.watch("position_s", self._rest.start)
        review.changed.connect(self._explain)

    def step(self, direction: int) -> None:
        """Go to the next entry of the list, or from elsewhere to the next one in time."""
        view, row = self._state.view, self.table.currentIndex().row()
        start_s, stop_s = view.page_s
        is_on_page = start_s <= view.selection_s <= stop_s
        if row >= 0 and is_on_page and abs(moment_s(self.shown[row]) - view.selection_s) < 1e-3:
            row = self._next_moment(row, direction)
        elif self.order.value != "time":
            row += direction if row >= 0 else 1
        else:
            from_s = view.selection_s if is_on_page else start_s if direction > 0 else stop_s
            row = self._first_row_from(from_s) - (direction < 0)
        if 0 <= row < len(self.shown):
            is_current = row == self.table.currentIndex().row()
            self.table.selectRow(row)
            if is_current:
                self._visit(self.table.currentIndex())
        else:
            self._state.announced.emit(f"No {'further' if direction > 0 else 'earlier'} event")

    def _next_moment(self, row: int, direction: int) -> int:
        """Pass over entries for the very same beat, so that each key press shows something new."""
        here_s = moment_s(self.shown[row])
        while 0 <= row < len(self.shown) and abs(moment_s(self.shown[row]) - here_s) < 0.01:
            row += direction
        return row

    def _first_row_from(self, time_s: float) -> int:
        return bisect_left(self.shown, time_s, key=lambda event: event.start_s)

    def _follow_page(self) -> None:
        """Scroll a list in order of time to the page, unless its own entry has led there."""
        view, row = self._state.view, self.table.currentIndex().row()
        start_s, stop_s = view.page_s
        if self.order.value == "time" and not (
            row >= 0 and start_s <= moment_s(self.shown[row]) < stop_s
        ):
            first = self.table.model().index(
                min(self._first_row_from(start_s), len(self.shown) - 1), 0
            )
            self.table.scrollTo(first, self.table.ScrollHint.PositionAtTop)

    def _take_events(self) -> None:
        events = self._state.view.findings.events
        if events != self._all:
            self._all = events
            counts = Counter(event.kind for event in events)
            kinds = [
                (kind, f"{about.plural} ({counts[kind]:,})")
                for kind, about in EVENT_KINDS.items()
                if counts[kind] or kind == self._kind
            ]
            if not self.kind.view().isVisible():
                self.kind.set_options([(None, f"All events ({len(events):,})"), *kinds])
                self.kind.show_value(self._kind)
            is_first = not self.shown
            self._fill()
            if is_first:
                self._rest.start()
        self._explain()

    def _choose_kind(self, kind: str | None) -> None:
        self._kind = kind
        self._fill()
        self._explain()

    def _fill(self) -> None:
        row = self.table.currentIndex().row()
        current = self.shown[row] if row >= 0 else None
        events = [event for event in self._all or () if self._kind in (None, event.kind)]
        ranks = {kind: rank for rank, kind in enumerate(EVENT_KINDS)}
        keys = [[event.start_s for event in events]]
        if (sign := {"most": -1, "least": 1}.get(self.order.value)) is not None:
            keys.append([sign * event.value for event in events])
        if self.order.value != "time":
            keys.append([ranks[event.kind] for event in events])
        self.shown = [events[index] for index in np.lexsort(keys).tolist()]
        self._is_filling = True
        self.table.show_cells(HEADER, len(self.shown), self._cell)
        view = self._state.view
        times = (
            view.clock.short_text(view.duration_s * day / 7, view.duration_s) for day in range(8)
        )
        self.table.setColumnWidth(0, max(map(self.fontMetrics().horizontalAdvance, times)) + 12)
        if current is not None and current in self.shown:
            self.table.selectRow(self.shown.index(current))
        self._is_filling = False

    def _cell(self, row: int, column: int) -> str:
        event, view = self.shown[row], self._state.view
        if column == 0:
            return view.clock.short_text(event.start_s, view.duration_s)
        return event.text if event.kind in (self._kind, "rhythm") else event_words(event)

    def _visit(self, index: QModelIndex) -> None:
        if index.isValid() and not self._is_filling:
            event = self.shown[index.row()]
            self._state.go_to(moment_s(event))
            self._state.announced.emit(
                f"{index.row() + 1} of {len(self.shown)}: {event_words(event)}"
            )

    def _explain(self) -> None:
        findings, text = self._state.view.findings, ""
        if self._review.is_stopped:
            text = "The analysis was stopped."
        elif findings.summary is None:
            text = "Events are listed when the analysis ends." if findings.source else ""
        elif not self.shown:
            text = "None found." if len(findings.beats or ()) else "No beats were found."
        self.note.setText(text)
        self.note.setVisible(bool(text))
        self.resume.setVisible(self._review.is_stopped)
