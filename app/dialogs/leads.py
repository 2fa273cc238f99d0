"""Choosing, reordering and inverting the leads of the page."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...records.record import Record
from ..shared import Shared
from ..widgets.controls import button, described
from .form import FormDialog

INDEX = Qt.ItemDataRole.UserRole


class LeadList(QListWidget):
    """Every lead with a tick box, the chosen ones first."""

    def __init__(self, record: Record, chosen: Sequence[int]) -> None:
        super().__init__()
        described(self, "Leads", "Tick the leads to use (Space)")
        for index in (*chosen, *(i for i in range(len(record.leads)) if i not in chosen)):
            item = QListWidgetItem(record.leads[index].name, self)
            item.setData(INDEX, index)
            item.setCheckState(
                Qt.CheckState.Checked if index in chosen else Qt.CheckState.Unchecked
            )
        self.setCurrentRow(0)

    def chosen(self) -> tuple[int, ...]:
        """Return the ticked leads in their order, or raise ValueError if there are none."""
        items = (self.item(row) for row in range(self.count()))
        leads = tuple(
            item.data(INDEX) for item in items if item.checkState() == Qt.CheckState.Checked
        )
        if not leads:
            raise ValueError("Tick at least one lead.")
        return leads


class LeadsDialog(FormDialog):
    def __init__(self, shared: Shared, parent: QWidget) -> None:
        super().__init__("Leads", "Apply", parent)
        self._state = shared.state
        view = shared.state.view
        self._inverted = set(view.inverted)
        self.list = LeadList(view.record, view.leads)
        self.list.setDragDropMode(QAbstractItemView.DragDropMode.InternalMove)
        self.up = button("&Up", "Move this lead up", lambda: self._move(-1))
        self.down = button("&Down", "Move this lead down", lambda: self._move(1))
        self.invert = button("&Invert", "Turn this lead over, on screen and on paper", self._invert)
        controls = QVBoxLayout()
        for control in (self.up, self.down, self.invert):
            controls.addWidget(control)
        controls.addStretch()
        row = QHBoxLayout()
        row.addWidget(self.list)
        row.addLayout(controls)
        self.form.addRow(row)
        self._name_leads()

    def apply(self) -> None:
        self._state.update(leads=self.list.chosen(), inverted=frozenset(self._inverted))

    def _move(self, direction: int) -> None:
        row = self.list.currentRow()
        if 0 <= row + direction < self.list.count():
            self.list.insertItem(row + direction, self.list.takeItem(row))
            self.list.setCurrentRow(row + direction)

    def _invert(self) -> None:
        self._inverted ^= {self.list.currentItem().data(INDEX)}
        self._name_leads()

    def _name_leads(self) -> None:
        for row in range(self.list.count()):
            item = self.list.item(row)
            name = self._state.view.record.leads[item.data(INDEX)].name
            item.setText(f"{name} (inverted)" if item.data(INDEX) in self._inverted else name)
