"""All that the first lines of a file tell, gathered for the pass over the rest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...algorithms.arrays import Floats
from ..leads import distinct_names
from ..record import RecordError
from . import words
from .cells import Grammar, Rows, TimeCells, parse_rows
from .columns import Column, Role, find_columns
from .dates import parse_moment
from .devices import DEVICES, Header
from .facts import Facts, read_facts
from .kinds import Kind
from .scales import Signal, scale_signals
from .source import Line, TextSource
from .table import Table, find_table

_NO_DATA = (Kind.EMPTY, Kind.WORDS)
_PACKET_SLOT = re.compile(r"(samples?|values?|data)[ \[]*\d+\]?")


@dataclass(frozen=True)
class Layout:
    source: TextSource
    maker: str | None
    grammar: Grammar
    offset: int
    """Where the first row begins, in bytes."""
    columns: Sequence[Column]
    clocks: Sequence[TimeCells]
    signals: Sequence[Signal]
    signal_columns: tuple[int, ...]
    """One for each signal, or several for one signal where a row is a packet."""
    facts: Facts
    day_first: bool
    first_values: Floats
    """Raw values of the column that is most likely the ECG."""

    @property
    def samples_per_row(self) -> int:
        return len(self.signal_columns) // len(self.signals)

    def parse(self, raw: bytes, time: TimeCells | None) -> Rows:
        return parse_rows(self.source.as_utf8(raw), self.grammar, self.signal_columns, time)

    def samples(self, rows: Rows) -> Floats:
        """Return a row of calibrated samples for each signal."""
        values = rows.values.reshape(-1, len(self.signals))
        samples = np.empty(values.shape[::-1], np.float32)
        for index, signal in enumerate(self.signals):
            signal.convert(values[:, index], samples[index])
        return samples


def find_layout(source: TextSource, head: Sequence[Line]) -> Layout:
    table = find_table(source.path.name, head)
    # No locale that writes the month first has decimal commas; rdsamp brackets its dates.
    day_first = "," in table.grammar.decimal_marks or table.rows[0][0].startswith("[")
    above = [line.text for line in head if line.offset < table.offset]
    width = len(table.titles)
    while width > 1 and not table.titles[width - 1] and table.kinds[width - 1] in _NO_DATA:
        width -= 1  # a separator or a comment at the end of the rows
    facts = read_facts(table.preamble, day_first=day_first)
    header = Header(above, list(table.titles[:width]), list(table.units[:width]), facts)
    maker = next(filter(None, (device(header) for device in DEVICES)), None)
    if header.counts_samples:
        table = _without_counts(table, head)

    raw = "\n".join(line.text for line in head if line.offset >= table.offset).encode() + b"\n"
    numeric = tuple(index for index in range(width) if table.kinds[index] == Kind.NUMBER)
    parsed = parse_rows(raw, table.grammar, numeric, None).values
    values = np.full((len(parsed), width), np.nan)
    values[:, numeric] = parsed
    columns = find_columns(header.titles, header.units, table.kinds[:width], values)
    chosen = [column for column in columns if column.role == Role.SIGNAL]
    if not chosen:
        row = ", ".join(f"“{cell}”" for cell in table.rows[0][:4])
        raise RecordError(f"{source.path.name} has no column of samples; its first row is {row}.")

    packet = [column for column in chosen if _PACKET_SLOT.fullmatch(words.spaced(column.name))]
    leads = [replace(packet[0], name="")] if len(packet) >= 4 else chosen
    if len(leads) == 1 and (header.facts.lead or not leads[0].name):
        leads = [replace(leads[0], name=header.facts.lead or "ECG")]
    names = distinct_names([lead.name for lead in leads])
    leads = [replace(lead, name=name) for lead, name in zip(leads, names, strict=True)]
    signals = scale_signals(leads, header.facts.unit, header.zeros)
    likely = max(
        zip(leads, signals, strict=True),
        key=lambda pair: (pair[1].lacks_unit, words.names_ecg(pair[0].name), pair[1].unit == "mV"),
    )[0]
    used = tuple(column.index for column in (packet if len(packet) >= 4 else chosen))
    return Layout(
        source,
        maker,
        table.grammar,
        table.offset,
        columns,
        [_clock_cells(table, column.index) for column in columns if column.role == Role.CLOCK],
        signals,
        used,
        header.facts,
        day_first,
        values[:, used if len(packet) >= 4 else [likely.index]].ravel(),
    )


def _without_counts(table: Table, head: Sequence[Line]) -> Table:
    """AcqKnowledge gives the length of each channel in a row that looks like the others."""
    counts = set(filter(None, table.rows[0]))
    later = [line.offset for line in head if line.offset > table.offset]
    if later and len(counts) == 1 and re.fullmatch(r"[1-9]\d+", counts.pop()):
        return replace(table, offset=later[0], rows=table.rows[1:] or table.rows)
    return table


def _clock_cells(table: Table, column: int) -> TimeCells:
    row = next(row for row in table.rows if ":" in row[column])
    beside = tuple(
        index
        for index, cell in enumerate(row)
        if table.kinds[index] == Kind.WORDS
        and abs(index - column) <= 2
        and (parse_moment(cell).days or cell.strip("[]").lower() in ("am", "pm"))
    )
    is_dated = beside or parse_moment(row[column]).days
    has_hours = any(row[column].count(":") > 1 for row in table.rows[:100])
    return TimeCells(column, True, not is_dated and not has_hours, beside)
