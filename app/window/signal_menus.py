"""The menus of leads and filters, which the menu bar and the toolbar share."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from ...algorithms.filters import FILTERS
from ...viewer.screen.state import ViewState
from ..widgets.actions import command, menu_text, switch

MOST_LISTED = 24


class LeadsMenu(QMenu):
    def __init__(self, state: ViewState, arrange: Callable[[], object], parent: QWidget) -> None:
        super().__init__("&Leads", parent)
        self._state = state
        self._listed: list[QAction] = []
        command(self, "&Next lead", "L", partial(self._cycle, 1))
        command(self, "&Previous lead", "Shift+L", partial(self._cycle, -1))
        command(self, "&Choose, reorder and invert…", "Ctrl+Shift+L", arrange)
        self.addSeparator()
        state.watch("record", self._list)
        state.watch("leads", self._tick)

    def _list(self) -> None:
        for action in self._listed:
            self.removeAction(action)
            action.deleteLater()
        self._listed = [
            switch(self, menu_text(lead.name), "", partial(self._set_shown, index))
            for index, lead in enumerate(self._state.view.record.leads[:MOST_LISTED])
        ]
        self._tick()

    def _tick(self) -> None:
        for index, action in enumerate(self._listed):
            action.setChecked(index in self._state.view.leads)

    def _set_shown(self, lead: int, on: bool) -> None:
        leads = self._state.view.leads
        others = tuple(other for other in leads if other != lead)
        self._state.update(leads=(*others, lead) if on else others or leads)
        self._tick()

    def _cycle(self, direction: int) -> None:
        view = self._state.view
        count = len(view.record.leads)
        self._state.update(leads=tuple((lead + direction) % count for lead in view.leads))


class FiltersMenu(QMenu):
    def __init__(self, state: ViewState, parent: QWidget) -> None:
        super().__init__("&Filters", parent)
        self._state = state
        self.setToolTipsVisible(True)
        self._switches = {
            name: switch(
                self,
                entry.label[0].upper() + entry.label[1:],
                "",
                partial(self._set, name),
                entry.summary,
            )
            for name, entry in FILTERS.items()
        }
        self.addSeparator()
        command(self, "All &off", "", lambda: state.update(filters=()), "Show the raw signal")
        state.watch("record leads filters", self._tick)

    def _set(self, name: str, on: bool) -> None:
        others = tuple(other for other in self._state.view.filters if other != name)
        self._state.update(filters=(*others, name) if on else others)

    def _tick(self) -> None:
        view = self._state.view
        rates = [view.record.leads[lead].fs for lead in view.leads]
        for name, action in self._switches.items():
            action.setChecked(name in view.filters)
            action.setEnabled(name in view.filters or any(map(FILTERS[name].suits, rates)))
