"""Writing a range and some leads of any recording in a format that other programs read."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...common.files import refuse_to_replace
from ...common.progress import Progress, no_progress
from ..record import Record
from .excerpt import Excerpt
from .to_csv import write_samples
from .to_edf import write_edf
from .to_wfdb import write_wfdb

__all__ = ["EXPORTERS", "Exporter", "export", "exporter_for"]


@dataclass(frozen=True)
class Exporter:
    name: str
    label: str
    suffix: str
    write: Callable[[Excerpt, Path, Progress], list[str]]
    """Returns warnings."""


EXPORTERS = {
    exporter.name: exporter
    for exporter in (
        Exporter("wfdb", "WFDB", ".hea", write_wfdb),
        Exporter("edf", "EDF+", ".edf", write_edf),
        Exporter("csv", "CSV", ".csv", write_samples),
    )
}


def exporter_for(target: Path) -> Exporter | None:
    """Return the exporter that a file name asks for."""
    suffix = target.suffix.lower().replace(".dat", ".hea")
    return next((each for each in EXPORTERS.values() if each.suffix == suffix), None)


def export(
    record: Record,
    target: str | os.PathLike[str],
    format_name: str,
    *,
    leads: Sequence[int] | None = None,
    start_s: float = 0.0,
    stop_s: float = math.inf,
    anonymous: bool = False,
    progress: Progress = no_progress,
) -> list[str]:
    """Write the samples with their gaps, start time and annotations, whole or not at all.

    By default that is all of every lead. `anonymous` leaves out the patient, the date and all free
    text. What cannot be done, such as replacing a file of `record`, raises ValueError.
    Returns a warning for each lead that had to be coarsened.
    """
    if format_name not in EXPORTERS:
        raise ValueError(f"There is no format “{format_name}”; choose {', '.join(EXPORTERS)}.")
    path = Path(target)
    refuse_to_replace(path, record.all_files())
    indexes = range(len(record.leads)) if leads is None else leads
    excerpt = Excerpt.of(record, indexes, start_s, stop_s, anonymous=anonymous)
    warnings = EXPORTERS[format_name].write(excerpt, path, progress)
    progress(1.0)
    return warnings
