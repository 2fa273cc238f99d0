"""CSV and other text, as spreadsheets, watches, chest straps and lab recorders write it."""

import re
from dataclasses import replace
from pathlib import Path

from ..caveat import caveat_of_csv
from ..formats import HEAD_BYTES
from ..limits import check_rate
from ..options import MissingFacts, OpenOptions
from ..record import Record, RecordError
from .layout import find_layout
from .record import TextRecord
from .source import encoding_of, open_source, preview_of
from .strips import find_strip, read_strip
from .table import is_quoted_whole
from .timing import find_timing

__all__ = ["MissingFacts", "read", "recognises"]


def recognises(path: Path, head: bytes) -> bool:
    """Whether a file is text at all. It has no signature, so this format is tried last."""
    text = head.decode(encoding_of(head), "replace").rstrip("\0")
    return bool(text) and 100 * len(re.findall("[\0-\x08\x0e-\x19\x1c-\x1f]", text)) < len(text)


def read(path: Path, options: OpenOptions) -> Record:
    """Raise MissingFacts if the rate or the unit must come from the user."""
    source = open_source(path)
    head = source.head()
    if options.fs is not None:
        check_rate("--fs", options.fs)
    if head and head[0].text.lstrip().startswith(("<", '{"')):
        raise RecordError(f"{path.name} is XML or JSON, not a table; export it as CSV.")
    if strip := find_strip(head):
        return read_strip(source, head, strip, options)
    if is_quoted_whole(head):
        source = replace(source, drops_quotes=True)
        head = source.head()
    layout = find_layout(source, head)
    if layout.facts.fs:
        check_rate(path.name, layout.facts.fs)
    timing = find_timing(layout, options.fs)
    needs_unit = not options.unit and any(signal.lacks_unit for signal in layout.signals)
    if timing is None or needs_unit:
        raise MissingFacts(
            path.name,
            preview_of(head),
            layout.first_values,
            needs_fs=timing is None,
            needs_unit=needs_unit,
        )
    record = TextRecord(layout, timing, options)
    # Our CSV export has it among the annotations, which are not read from text.
    if caveat := caveat_of_csv(source.bytes_at(0, HEAD_BYTES).decode(errors="replace")):
        record.details = replace(record.details, caveat=caveat)
    return record
