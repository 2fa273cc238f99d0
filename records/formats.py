"""The table of formats, and the way from what a user picks to an open recording."""

import importlib
import os
import re
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, cast

from ..common.progress import Progress, no_progress
from .folder import Folder
from .options import OpenOptions
from .record import Record, RecordError
from .rescaling import with_unit

DEMO = "demo"
HEAD_BYTES = 4096
_FOREIGN = {
    b"PK\x03\x04": "a ZIP archive or a workbook; unpack it, or save the sheet as CSV",
    b"\x1f\x8b\x08": "a gzip archive; unpack it first",
    b"%PDF-": "a PDF document, which holds no samples",
    b"\x89PNG\r\n": "a picture, which holds no samples",
    b"\x89HDF\r\n": "an HDF5 file; export it as EDF or CSV",
    b"MATLAB ": "a MATLAB file without a WFDB header (.hea) beside it",
}


class Reader(Protocol):
    """What the module of each format provides."""

    def recognises(self, path: Path, head: bytes) -> bool: ...

    def read(self, path: Path, options: OpenOptions) -> Record: ...


@dataclass(frozen=True)
class Format:
    label: str
    module: str
    suffixes: tuple[str, ...]
    """For file dialogs only: a file is recognised by its content."""

    def reader(self) -> Reader:
        return cast(Reader, importlib.import_module(f".{self.module}", __package__))


FORMATS = (
    Format("EDF", "edf", (".edf", ".bdf", ".rec")),
    Format("ISHNE", "ishne", (".ecg", ".ann")),
    Format("WFDB", "wfdb", (".hea", ".dat", ".atr", ".mat")),
    Format("Holterview compressed", "compressed", (".hvz",)),
    Format("Text", "text", (".csv", ".tsv", ".txt")),
)
"""In the order they are tried: the common ones first, and text, which has no signature, last."""


def open_record(
    path: str | os.PathLike[str],
    fs: float | None = None,
    unit: str | None = None,
    *,
    progress: Progress = no_progress,
) -> Record:
    """Open any file of a recording, a WFDB record by its name, or "demo".

    `fs` serves files that state no rate. `unit` says what the numbers of the ECG leads are,
    whatever the file states. Raises RecordError.
    """
    name = os.fspath(path)
    if name == DEMO:
        from .demo import DemoRecord

        return DemoRecord()
    try:
        file = _existing_file(name)
        with file.open("rb") as opened:
            head = opened.read(HEAD_BYTES)
        record = _reader_of(file, head).read(file, OpenOptions(fs, unit, progress))
        return with_unit(record, unit)
    except OSError as error:
        culprit = Path(error.filename or name).name
        raise RecordError(f"{culprit} cannot be read: {error.strerror or error}.") from error


def _existing_file(name: str) -> Path:
    if not name or "\0" in name:
        raise RecordError("That is not the name of a file.")
    path = Path(name).absolute()
    if not path.is_file() and (header := Folder(path.parent).find(f"{path.name}.hea")):
        return header
    if not path.exists():
        if re.match(r"[A-Za-z][\w+.-]+:/", name):
            raise RecordError(f"{name} is an address; only files on this computer can be opened.")
        raise RecordError(f"There is no file {name}.")
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        raise RecordError(f"{name} is a folder; choose a recording inside it.")
    if not stat.S_ISREG(mode):
        raise RecordError(f"{path.name} is a pipe or a device; save its data to a file first.")
    return path


def _reader_of(path: Path, head: bytes) -> Reader:
    for format_ in FORMATS:
        if format_ is FORMATS[-1]:
            _refuse_foreign(path, head)
        if (reader := format_.reader()).recognises(path, head):
            return reader
    if path.suffix.lower() in (".dat", ".atr", ".mat"):
        raise RecordError(f"{path.name} needs its WFDB header, {path.stem}.hea, beside it.")
    known = ", ".join(format_.label for format_ in FORMATS)
    raise RecordError(f"{path.name} is in none of the formats that can be read ({known}).")


def _refuse_foreign(path: Path, head: bytes) -> None:
    if not head:
        raise RecordError(f"{path.name} is empty (0 bytes).")
    for signature, kind in _FOREIGN.items():
        if head.startswith(signature):
            raise RecordError(f"{path.name} is {kind}.")
