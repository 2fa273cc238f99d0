"""Watch exports that hold a whole strip in one cell or on one line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...algorithms.arrays import Floats
from ..limits import MAX_SIGNALS, check_leads
from ..options import MissingFacts, OpenOptions
from ..record import Details, Record
from ..units import millivolts_in
from . import words
from .cells import Grammar, parse_rows
from .dates import parse_moment
from .describe import details_of, header_warnings
from .facts import Facts, read_facts
from .kinds import split_cells
from .scales import Signal, voltage_signal
from .source import Line, TextSource, preview_of

_LIST = re.compile(
    r'"\[?([-+\d.,;eE ]{1000,}+)\]?"|\[([-+\d.,;eE ]{1000,}+)\]|^([-+\d.,;eE \t]++)$'
)
_WITHINGS_TITLES = {"date", "frequency", "wearposition", "signal"}
_WITHINGS_WRISTS = ("0", "1")
_FITBIT_COUNTS_PER_MV = 10_922  # to draw at a sensible size; the export does not vouch for it


@dataclass(frozen=True)
class Strip:
    values: Floats
    cells: dict[str, str]
    """The other cells of its row, by title."""
    above: list[str]
    has_more: bool


class StripRecord(Record):
    def __init__(self, details: Details, signal: Signal, fs: float, values: Floats) -> None:
        super().__init__(details, [signal.lead(fs, len(values))])
        self._samples = np.empty(len(values))
        signal.convert(values, self._samples)

    def _read_into(self, out: Floats, lead: int, start: int) -> None:
        out[:] = self._samples[start : start + len(out)]


def find_strip(head: Sequence[Line]) -> Strip | None:
    """Return the first list of samples that is too long to be a row of signals."""
    texts = [line.text for line in head if line.text.strip()]
    for index, text in enumerate(texts[:50]):
        if len(text) < 1000 or not (match := _LIST.search(text)):
            continue
        listed = (match[1] or match[2] or match[3]).strip()
        separator = next((mark for mark in (";", "\t", ",") if mark in listed), " ")
        cells = listed.split(None if separator == " " else separator)
        has_more = any(len(later) >= 1000 for later in texts[index + 1 :])
        if match[3] and (has_more or len(cells) <= MAX_SIGNALS):
            return None
        values = parse_rows(
            "\n".join([*cells, ""]).encode(), Grammar(";", ("",)), (0,), None
        ).values
        if match[3] or not index:
            return Strip(values[:, 0], {}, texts[:index], has_more)
        separator = max(",;\t", key=texts[index - 1].count)
        titles = split_cells(texts[index - 1].lower(), separator)
        row = split_cells(text[: match.start()] + text[match.end() :], separator)
        return Strip(
            values[:, 0], dict(zip(titles, row, strict=False)), texts[: index - 1], has_more
        )
    return None


def read_strip(
    source: TextSource, head: Sequence[Line], strip: Strip, options: OpenOptions
) -> Record:
    lines = [f"{title}={cell}" for title, cell in strip.cells.items() if cell]
    facts = read_facts([*strip.above, *lines], day_first=False)
    maker, signal = _signal_of(strip, facts)
    needs_unit = signal.lacks_unit and not options.unit
    fs = facts.fs or options.fs
    if not fs or needs_unit:
        name = source.path.name
        raise MissingFacts(
            name, preview_of(head), strip.values[:4000], needs_fs=not fs, needs_unit=needs_unit
        )
    if "reading_time" in strip.cells:
        facts.start = parse_moment(strip.cells["reading_time"])
    record = StripRecord(
        details_of(source.path, maker, facts.start, facts), signal, fs, strip.values
    )
    check_leads(source.path.name, record.leads)
    record.warnings += [*facts.warnings, *header_warnings(facts.start, [signal])]
    if strip.has_more:
        record.warnings.append("The file holds several recordings; only the first is shown.")
    return record


def _signal_of(strip: Strip, facts: Facts) -> tuple[str | None, Signal]:
    name = facts.lead or "ECG"
    if strip.cells.keys() >= _WITHINGS_TITLES:
        # Watches write µV. Blood-pressure monitors write mV, and no strip spans 40 of those.
        is_small = np.ptp(strip.values[np.isfinite(strip.values)].tolist() or [0]) < 40
        is_on_arm = strip.cells["wearposition"] not in _WITHINGS_WRISTS
        return "Withings", voltage_signal(name, "mV" if is_small and is_on_arm else "uV")
    if "waveform_samples" in strip.cells:
        signal = Signal(name, scale=1 / _FITBIT_COUNTS_PER_MV, calibrated=False)
        if re.fullmatch(r"[1-9]\d{0,8}", factor := strip.cells.get("scaling_factor", "")):
            signal = replace(signal, scale=1 / int(factor), calibrated=True)
        return "Fitbit", signal
    titled = [words.split_unit(title)[1] for title, cell in strip.cells.items() if not cell]
    unit = next(filter(millivolts_in, titled), facts.unit)
    return None, voltage_signal(name, unit)
