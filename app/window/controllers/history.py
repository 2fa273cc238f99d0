"""One order of undo and redo for everything that the reader changes."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from ....viewer.screen.state import ViewState


@dataclass(frozen=True, eq=False)
class Undoable:
    """Its store keeps what was changed. If a way fails, it calls `History.put_back` or `drop`."""

    undo: Callable[["Undoable"], object]
    redo: Callable[["Undoable"], object]


class History(QObject):
    changed = Signal()

    def __init__(self, state: ViewState, parent: QObject) -> None:
        super().__init__(parent)
        self.done: list[Undoable] = []
        self.undone: list[Undoable] = []
        state.watch("record", self._forget)

    def push(self, entry: Undoable) -> None:
        self.done.append(entry)
        self.undone.clear()
        self.changed.emit()

    def undo(self) -> None:
        if self.done:
            self.put_back(entry := self.done[-1])
            entry.undo(entry)

    def redo(self) -> None:
        if self.undone:
            self.put_back(entry := self.undone[-1])
            entry.redo(entry)

    def put_back(self, entry: Undoable) -> None:
        """Count a change that is undone as done, or the other way round."""
        for source, target in ((self.done, self.undone), (self.undone, self.done)):
            if entry in source:
                source.remove(entry)
                target.append(entry)
                break
        self.changed.emit()

    def drop(self, entry: Undoable) -> None:
        """Forget a change that came to nothing."""
        for entries in (self.done, self.undone):
            if entry in entries:
                entries.remove(entry)
        self.changed.emit()

    def _forget(self) -> None:
        self.done, self.undone = [], []
        self.changed.emit()
