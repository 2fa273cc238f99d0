"""The side panel: events, notes and summary in read mode, and the methods in compare mode."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Signal
from PySide6.QtWidgets import QStackedWidget, QTabWidget, QVBoxLayout, QWidget

from ...shared import Shared
from ...widgets.controls import described
from ..controllers.notebook import Notebook
from ..controllers.review import Review
from .beat_source import BeatSourceBar
from .events import EventsPanel
from .notes import NotesPanel
from .summary import SummaryPanel

if TYPE_CHECKING:
    from ...compare.panel import ComparePanel

WIDTH_PX = 336


class SidePanel(QStackedWidget):
    visibility_changed = Signal(bool)
    compare_actions_made = Signal(list)

    def __init__(self, shared: Shared, review: Review, notebook: Notebook) -> None:
        super().__init__()
        self._shared = shared
        self._compare: ComparePanel | None = None
        self._guest: QWidget | None = None
        self.events = EventsPanel(shared.state, review)
        self.notes = NotesPanel(shared.state, notebook)
        self.summary = SummaryPanel(shared.state)
        self.source = BeatSourceBar(shared.state, review)
        self.tabs = QTabWidget(documentMode=True)
        described(self.tabs.tabBar(), "Events, notes or summary", "Ctrl+Tab switches, after F6")
        for panel, title in (
            (self.events, "Events"),
            (self.notes, "Notes"),
            (self.summary, "Summary"),
        ):
            self.tabs.addTab(panel, title)
        self._read = QWidget()
        column = QVBoxLayout(self._read)
        column.setContentsMargins(2, 4, 4, 0)
        column.addWidget(self.source)
        column.addWidget(self.tabs, 1)
        self.addWidget(self._read)
        shared.state.watch("notes", self._count_notes)
        shared.state.watch("comparison", self._follow_mode)

    def sizeHint(self) -> QSize:
        return QSize(WIDTH_PX, 400)

    def setVisible(self, visible: bool) -> None:
        super().setVisible(visible)
        self.visibility_changed.emit(visible)

    def compare_panel(self) -> "ComparePanel":
        """Return the controls of compare mode, which are built on first use."""
        if self._compare is None:
            from ...compare.panel import ComparePanel

            self._compare = ComparePanel(self._shared)
            self.addWidget(self._compare)
            self.compare_actions_made.emit(self._compare.menu_actions())
        return self._compare

    def set_comparing(self, on: bool) -> None:
        self.compare_panel().set_active(on)

    def show_instead(self, guest: QWidget | None) -> None:
        """Show another mode's panel, which has been added, or the usual one again."""
        self._guest = guest
        self._follow_mode()

    def step(self, direction: int) -> None:
        """Go to the next or previous entry of whatever the panel lists."""
        if self._shared.state.view.comparison:
            self.compare_panel().step(direction)
        elif self.tabs.currentWidget() is self.notes:
            self.notes.step(direction)
        else:
            self.events.step(direction)

    def take_focus(self) -> None:
        if self.currentWidget() is self._read:
            (self.events, self.notes, self.summary)[self.tabs.currentIndex()].table.setFocus()
        elif self.currentWidget() is not self._guest:
            self.compare_panel().setFocus()
            self.focusNextChild()

    def _follow_mode(self) -> None:
        is_comparing = self._shared.state.view.comparison is not None
        shown = self.compare_panel() if is_comparing else self._guest or self._read
        if shown is not self.currentWidget():
            self.setCurrentWidget(shown)
            if is_comparing:
                self.show()  # it holds the legend

    def _count_notes(self) -> None:
        count = len(self._shared.state.view.notes)
        self.tabs.setTabText(1, f"Notes ({count})" if count else "Notes")
