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
        self._done: list[Undoable] = []
        self._undone: list[Undoable] = []
        state.watch("record", self._forget)

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def push(self, entry: Undoable) -> None:
        self._done.append(entry)
        self._undone.clear()
        self.changed.emit()

    def undo(self) -> None:
        if self._done:
            self.put_back(entry := self._done[-1])
            entry.undo(entry)

    def redo(self) -> None:
        if self._undone:
            self.put_back(entry := self._undone[-1])
            entry.redo(entry)

    def put_back(self, entry: Undoable) -> None:
        """Count a change that is undone as done, or the other way round."""
        for source, target in ((self._done, self._undone), (self._undone, self._done)):
            if entry in source:
                source.remove(entry)
                target.append(entry)
                break
        self.changed.emit()

    def drop(self, entry: Undoable) -> None:
        """Forget a change that came to nothing."""
        for entries in (self._done, self._undone):
            if entry in entries:
                entries.remove(entry)
        self.changed.emit()

    def _forget(self) -> None:
        self._done, self._undone = [], []
        self.changed.emit()
