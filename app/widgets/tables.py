"""Tables of plain text, which cost the same for ten rows as for a hundred thousand."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from .controls import plain_tip

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_DISPLAY, _TIP = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole


class _Model(QAbstractTableModel):
    header: Sequence[str] = ()
    count = 0
    cell: Callable[[int, int], str]

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self.count

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.header)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY
    ) -> str | None:
        is_heading = role == _DISPLAY and orientation == Qt.Orientation.Horizontal
        return self.header[section] if is_heading and section < len(self.header) else None

    def data(self, index: Index, role: int = _DISPLAY) -> str | None:
        if role == _DISPLAY:
            return self.cell(index.row(), index.column())
        if role == _TIP:
            cells = (self.cell(index.row(), column) for column in range(len(self.header)))
            return plain_tip("  ·  ".join(cell for cell in cells if cell))
        return None


class Table(QTableView):
    def __init__(self, name: str, tip: str = "") -> None:
        super().__init__()
        self._model = _Model(self)
        self.setModel(self._model)
        self.setAccessibleName(name)
        self.setToolTip(plain_tip(tip or name))
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerItem)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        rows, columns = self.verticalHeader(), self.horizontalHeader()
        rows.hide()
        rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        rows.setMinimumSectionSize(10)
        rows.setDefaultSectionSize(self.fontMetrics().height() + 6)
        columns.setStretchLastSection(True)
        columns.setHighlightSections(False)
        columns.setMinimumSectionSize(24)
        columns.setResizeContentsPrecision(40)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)

    def show_cells(
        self, header: Sequence[str], count: int, cell: Callable[[int, int], str]
    ) -> None:
        """Show `count` rows. `cell` is asked only for those in sight."""
        scrolled = self.verticalScrollBar().value()
        self._model.beginResetModel()
        self._model.header, self._model.count, self._model.cell = header, count, cell
        self._model.endResetModel()
        self.verticalScrollBar().setValue(scrolled)

    def show_rows(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Show a few rows, in columns that fit them."""
        self.show_cells(header, len(rows), lambda row, column: rows[row][column])
        metrics = self.fontMetrics()
        for column, heading in enumerate(header):
            longest = sorted({heading, *(row[column] for row in rows)}, key=len)[-6:]
            self.setColumnWidth(column, max(map(metrics.horizontalAdvance, longest)) + 14)

    def texts(self) -> list[list[str]]:
        model = self._model
        return [[model.cell(r, c) for c in range(len(model.header))] for r in range(model.count)]
