"""The notes of the recording in the window: keeping strips, editing, undo and export."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from ....analysis.notes.note import Note
from ....viewer.pages.finding_marks import with_notes
from ...dialogs.note import NoteDialog
from ...errors import describe
from ...shared import Shared
from ...widgets.controls import ask_save_path, tell

if TYPE_CHECKING:
    from ....analysis.notes.store import NoteStore

LOOK_EVERY_MS = 1000


class Notebook(QObject):
    def __init__(self, shared: Shared, window: QWidget) -> None:
        super().__init__(window)
        self._shared = shared
        self._window = window
        self._store: NoteStore | None = None
        self._warned = 0
        self._timer = QTimer(self, interval=LOOK_EVERY_MS)
        self._timer.timeout.connect(self._take_in_other_windows)
        shared.state.watch("record", self.close)

    @property
    def can_undo(self) -> bool:
        return self._store is not None and self._store.can_undo

    @property
    def can_redo(self) -> bool:
        return self._store is not None and self._store.can_redo

    def load(self) -> "NoteStore":
        """Read the notes of the present recording, unless that has been done."""
        if self._store is None:
            from ....analysis.notes.store import NoteStore

            self._store, self._warned = NoteStore(self._shared.state.view.record), 0
            self._timer.start()
            self._publish(self._store)
        return self._store

    def close(self) -> None:
        self._store = None
        self._timer.stop()

    def keep(self) -> None:
        """Keep the strip on view, with its calipers, and ask for some words."""
        view = self._shared.state.view
        start_s, stop_s = view.recorded(view.strip_s)
        calipers = view.calipers
        if calipers and not start_s <= (calipers.first_s + calipers.second_s) / 2 <= stop_s:
            calipers = None
        self.edit(Note(start_s, stop_s, "", calipers), "Keep this strip")

    def edit(self, note: Note, title: str = "Edit note") -> None:
        store, clock = self.load(), self._shared.state.view.clock

        def save(text: str) -> None:
            store.replace(replace(note, text=text))
            self._publish(store)
            self._shared.state.announced.emit(f"Saved in {store.path}")

        NoteDialog(title, note, clock, save, self._window).open()

    def remove(self, note: Note) -> None:
        self._change(lambda store: store.remove(note.id), "Note deleted; Ctrl+Z brings it back")

    def undo(self) -> None:
        self._change(lambda store: store.undo(), "Undone")

    def redo(self) -> None:
        self._change(lambda store: store.redo(), "Redone")

    def export(self) -> None:
        """Write notes and events to a file that the user names."""
        from ....analysis.notes.export import export_csv, export_wfdb

        view, shared = self._shared.state.view, self._shared
        kinds = {".csv": "CSV table", ".notes": "WFDB annotations"}
        stem = view.record.details.name.rsplit(".", 1)[0] + "-findings"
        if target := ask_save_path(
            self._window, shared.settings, "Export notes and events", stem, kinds
        ):
            write = export_csv if target.suffix.lower() == ".csv" else export_wfdb
            notes, events = view.notes, view.findings.events
            shared.files.submit(
                f"findings {target}",
                lambda _: write(target, view.record, notes, events),
                lambda _: shared.state.announced.emit(f"Saved {target}"),
                title="Exporting",
            )

    def _change(self, change: Callable[["NoteStore"], None], remark: str) -> None:
        store = self.load()
        try:
            change(store)
        except OSError as error:
            tell(
                self._window, f"The notes are unchanged. {describe(error)}", "Cannot save the notes"
            )
        else:
            self._shared.state.announced.emit(remark)
        self._publish(store)

    def _take_in_other_windows(self) -> None:
        if self._store is not None:
            self._store.reload()
            self._publish(self._store)

    def _publish(self, store: "NoteStore") -> None:
        state = self._shared.state
        if store is not self._store:
            return
        if store.notes != state.view.notes:
            state.update(notes=store.notes, marks=with_notes(state.view.marks, store.notes))
        for warning in store.warnings[self._warned :]:
            state.warned.emit(warning)
        self._warned = len(store.warnings)
