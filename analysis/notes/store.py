"""A recording's notes, saved at every change and shared with other windows."""

import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...records.record import Record
from .contents import Fields, NotesContents, to_fields, to_note
from .note import Note
from .sidecar import Sidecar, exclusively


@dataclass(frozen=True)
class _Change:
    note_id: str
    before: Fields | None
    after: Fields | None

    def reversed(self) -> "_Change":
        return _Change(self.note_id, self.after, self.before)


class NoteStore:
    """Each change is merged into the file under a lock before the call returns.

    A change that cannot be saved raises OSError, and leaves the notes and their history as
    they were. Opening and reloading never raise: trouble is added to `warnings`.
    """

    def __init__(self, record: Record) -> None:
        self.notes: tuple[Note, ...] = ()
        self.warnings: list[str] = []
        self._sidecar = Sidecar(record, self._warn)
        self._document = NotesContents()
        self._state = self._sidecar.state()
        self._done: list[_Change] = []
        self._undone: list[_Change] = []
        self._start = record.start.isoformat(timespec="seconds") if record.start else None
        if any(self._state):
            self._load()
        noted_start = self._document.extras.get("recording_start")
        if self.notes and self._start and noted_start not in (None, self._start):
            self._warn("The notes were made on a recording of this name with another start time.")

    @property
    def path(self) -> Path:
        """The file that holds the notes, or will."""
        return self._sidecar.path

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def add(self, note: Note) -> None:
        self.replace(note)

    def replace(self, note: Note) -> None:
        """Save the note under its id. If another window edited it meanwhile, both are kept."""
        self._edit(note.id, note)

    def remove(self, note_id: str) -> None:
        """Remove a note, unless another window has edited it meanwhile."""
        self._edit(note_id, None)

    def undo(self) -> None:
        """Take back this window's last change, unless another window has built on it."""
        self._step(self._done, self._undone)

    def redo(self) -> None:
        self._step(self._undone, self._done)

    def reload(self) -> bool:
        """Take in other windows' changes and return whether there were any. Cheap to poll."""
        before = self.notes
        if self._sidecar.state() != self._state:
            self._load()
        return self.notes != before

    def _load(self) -> None:
        try:
            with exclusively():
                self._state = self._sidecar.state()
                stored, current = self._read()
                self._show(current)
                if current != stored:  # the file was damaged, or replaced by an older copy
                    with suppress(OSError):
                        self._save(current)
        except OSError as error:
            self._warn(f"The notes cannot be read at present: {error.strerror}.")

    def _edit(self, note_id: str, note: Note | None) -> None:
        with exclusively():
            _, current = self._read()
            before = current.notes.get(note_id)
            after = to_fields(note, before) if note else None
            if _same(before, after):
                self._show(current)
                return
            if before and not _same(before, self._document.notes.get(note_id)):
                self._warn("Another window has edited that note, so its version was kept.")
                if after is None:
                    self._show(current)
                    return
                note_id = uuid.uuid4().hex
                before, after = None, after | {"id": note_id}
            self._save(current.changed(note_id, after))
        self._done.append(_Change(note_id, before, after))
        self._undone.clear()

    def _step(self, source: list[_Change], target: list[_Change]) -> None:
        if not source:
            return
        change = source[-1]
        with exclusively():
            _, current = self._read()
            if _same(current.notes.get(change.note_id), change.after):
                self._save(current.changed(change.note_id, change.before))
                target.append(change.reversed())
            else:
                self._warn("Another window has changed that note since, so it was left as it is.")
                self._show(current)
        source.pop()

    def _read(self) -> tuple[NotesContents, NotesContents]:
        """Return what is safely on disk, and that together with all else that is known."""
        stored, salvaged = self._sidecar.read()
        return stored, salvaged.merged(self._document).merged(stored)

    def _save(self, document: NotesContents) -> None:
        document = NotesContents(extras={"recording_start": self._start}).merged(document)
        self._sidecar.write(document)
        self._state = self._sidecar.state()
        self._show(document)

    def _show(self, document: NotesContents) -> None:
        self._document = document
        notes = map(to_note, document.notes.values())
        self.notes = tuple(sorted(notes, key=lambda note: (note.start_s, note.stop_s, note.id)))

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


def _same(one: Fields | None, other: Fields | None) -> bool:
    return (one and to_note(one)) == (other and to_note(other))
