"""The notes file: its JSON, and how two copies of it merge."""

import json
import math
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from .note import Calipers, Note

FORMAT = "holterview-notes"
VERSION = 1

Fields = dict[str, Any]
"""A note as it is stored, with whatever fields another program has added."""


class NewerVersion(Exception):
    """A later release wrote the file, so this one must not."""


@dataclass(frozen=True)
class NotesContents:
    """Every note and removal has a revision, so that copies merge in any order."""

    notes: dict[str, Fields] = field(default_factory=dict)
    removed: dict[str, int] = field(default_factory=dict)
    extras: Fields = field(default_factory=dict)
    """All other fields of the top level."""

    def revision(self, note_id: str) -> int:
        stored = self.notes.get(note_id)
        return int(stored.get("revision", 0)) if stored else self.removed.get(note_id, -1)

    def merged(self, other: "NotesContents") -> "NotesContents":
        """Return the later revision of each note. `other` wins a tie, as after an edit by hand."""
        merged = NotesContents(extras=self.extras | other.extras)
        for note_id in self.notes | self.removed | other.notes | other.removed:
            later = self if self.revision(note_id) > other.revision(note_id) else other
            if note_id in later.notes:
                merged.notes[note_id] = later.notes[note_id]
            else:
                merged.removed[note_id] = later.removed[note_id]
        return merged

    def changed(self, note_id: str, stored: Fields | None) -> "NotesContents":
        """Return the document with one note set, or removed for None."""
        revision = max(time.time_ns() // 10**6, self.revision(note_id) + 1)  # clocks go back
        if stored is None:
            return self.merged(NotesContents(removed={note_id: revision}))
        return self.merged(NotesContents({note_id: stored | {"revision": revision}}))

    def to_bytes(self) -> bytes:
        notes = sorted(self.notes.values(), key=lambda stored: stored["start_s"])
        whole = {"format": FORMAT, "version": VERSION, **self.extras, "notes": notes}
        text = json.dumps(whole | {"removed": self.removed}, ensure_ascii=False, indent=1)
        return f"{text}\n".encode(errors="backslashreplace")  # a lone surrogate as JSON spells it

    @classmethod
    def parse(cls, data: bytes) -> "NotesContents":
        """Raise ValueError for a damaged file, or NewerVersion."""
        try:
            whole = json.loads(data)
            version = whole.pop("version")
            if version > VERSION:
                raise NewerVersion
            notes = {to_note(stored).id: stored for stored in whole["notes"]}
            removed = whole.pop("removed", {})
            if whole.pop("format") != FORMAT or len(notes) != len(whole.pop("notes")):
                raise ValueError("not a notes file, or one id twice")
            return cls(notes, {key: _count(at) for key, at in removed.items()}, whole)
        except (AttributeError, KeyError, TypeError, RecursionError) as error:
            raise ValueError("not a notes file") from error

    @classmethod
    def salvage(cls, data: bytes) -> "NotesContents":
        """Return the notes that are still whole in a damaged file."""
        return cls({stored["id"]: stored for stored in _whole_notes(data.decode(errors="replace"))})


def to_note(stored: Fields) -> Note:
    """Raise ValueError unless the fields make a note."""
    try:
        _count(stored.get("revision", 0))
        note = Note(
            _number(stored["start_s"]), _number(stored["stop_s"]), stored["text"], id=stored["id"]
        )
        if not isinstance(note.text, str) or not isinstance(note.id, str):
            raise ValueError("A note's text and id must be text.")
        if (points := stored.get("calipers")) is None:
            return note
        first_s, second_s = _number(points["first_s"]), _number(points["second_s"])
        difference = points.get("difference_mv")
        difference_mv = None if difference is None else _number(difference)
        return replace(
            note, calipers=Calipers(_count(points["lead"]), first_s, second_s, difference_mv)
        )
    except (AttributeError, KeyError, TypeError, OverflowError) as error:
        raise ValueError("A note lacks one of its fields.") from error


def to_fields(note: Note, earlier: Fields | None) -> Fields:
    """Return a note as it is stored, keeping the unknown fields of its earlier form."""
    # JSON has no NaN, and knows no numpy numbers.
    known: Fields = json.loads(
        json.dumps({"id": note.id} | asdict(note), default=lambda number: number.item()),
        parse_constant=lambda _: None,
    )
    earlier = earlier or {}
    if known["calipers"] and earlier.get("calipers"):
        known["calipers"] = earlier["calipers"] | known["calipers"]
    to_note(known)
    return earlier | known


def _whole_notes(text: str) -> Iterator[Fields]:
    for opening in re.finditer(r'\{\s*"id"', text):
        with suppress(ValueError, RecursionError):
            stored, _ = json.JSONDecoder().raw_decode(text, opening.start())
            to_note(stored)
            yield stored


def _number(value: object) -> float:
    if isinstance(value, int | float) and math.isfinite(value):
        return float(value)
    raise ValueError("A note's times and voltages must be numbers.")


def _count(value: object) -> int:
    if isinstance(value, int) and value >= 0:
        return value
    raise ValueError("A lead or revision must be a whole number.")
