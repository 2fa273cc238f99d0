"""The output of each stage, kept on disk under a key of all that it depends on."""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...common.cache import EntryWriter, cache_key, load_entry
from ...records.record import Record
from ...resources.weights import WEIGHTS_FOLDER
from ..beats import BEAT_COLUMNS, BEAT_SPANS, Beats, pieces
from ..growing import GrowingBeats
from .stage import Stage, StageOutput

LAYOUT_VERSION = 3
_STATE = "state."
_OWN_FOLDERS = ("algorithms", "analysis", "resources")
"""A stage's code is what it imports from these. The others only bring it the samples."""


def stage_key(stage: Stage, record: Record, lead: int, given: Beats) -> str | None:
    inputs = hashlib.sha256()
    for name in stage.reads:
        values = getattr(given, name)
        inputs.update(ascii((name, values.shape)).encode())
        for part, _ in pieces(0, len(values)):
            inputs.update(values[part].tobytes())
    code = code_digest(Path(stage.run.__code__.co_filename))
    # A text file's rate and unit come from the user, and show only in its leads.
    facts = code, record.leads, lead, inputs.hexdigest()
    return cache_key(stage.name, LAYOUT_VERSION, record.signal_files, *facts)


@cache
def code_digest(module: Path) -> str:
    """Return a digest of a module and all that it imports, fitted weights included."""
    digest, waiting, seen = hashlib.sha256(), [module], {module}
    while waiting:
        file = waiting.pop()
        digest.update(file.read_bytes())
        for other in _needed_by(file):
            if other not in seen:
                seen.add(other)
                waiting.append(other)
    return digest.hexdigest()


@cache
def _needed_by(file: Path) -> tuple[Path, ...]:
    if file.suffix != ".py":
        return ()
    names = re.findall(rb'load_weights\("(\w+)"\)', file.read_bytes())
    weights = [WEIGHTS_FOLDER / f"{name.decode()}.npz" for name in names]
    return tuple(other for other in (*_imported_by(file), *weights) if other.is_file())


def _imported_by(file: Path) -> Iterator[Path]:
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            folder, names = file.parents[node.level - 1], (node.module or "").split(".")
            if folder == Path(__file__).parents[2] and names[0] not in _OWN_FOLDERS:
                continue
            target = folder.joinpath(*names)
            yield from (target.with_suffix(".py"), target / "__init__.py")
            yield from (target / f"{alias.name}.py" for alias in node.names)


def load_output(key: str | None, stage: Stage, given: Beats) -> StageOutput | None:
    if (entry := load_entry(key)) is None:
        return None
    count, row = int(entry.arrays["count"]), _row_of(stage)
    joined = GrowingBeats(stage.writes, count)
    spans: dict[str, Any] = {
        name: entry.arrays[name] for name in BEAT_SPANS if name in stage.writes
    }
    joined.add(Beats(**spans))
    for index, (part, _) in enumerate(pieces(0, count)):
        if (block := entry.block(index)) is None:
            return None
        columns: dict[str, Any] = {
            name: np.frombuffer(block, row)[name] for name in row.names or ()
        }
        columns.setdefault("times_s", given.times_s[part])
        joined.add(Beats(**columns))
    state = {
        name.removeprefix(_STATE): array
        for name, array in entry.arrays.items()
        if name.startswith(_STATE)
    }
    return StageOutput(joined.table(given.times_s, float(entry.arrays["done_s"])), state)


def store_output(key: str | None, stage: Stage, output: StageOutput) -> None:
    """Beats go in blocks of rows, so that neither storing nor loading copies them all."""
    beats, row = output.beats, _row_of(stage)
    with EntryWriter(key) as writer:
        for part, _ in pieces(0, len(beats)):
            rows = np.empty(part.stop - part.start, row)
            for name in row.names or ():
                rows[name] = getattr(beats, name)[part]
            writer.append(rows.tobytes())
        spans = {name: getattr(beats, name) for name in BEAT_SPANS if name in stage.writes}
        state = {_STATE + name: array for name, array in output.state.items()}
        writer.finish({"count": len(beats), "done_s": beats.done_s, **spans, **state})


def _row_of(stage: Stage) -> np.dtype[np.void]:
    return np.dtype(
        [(name, BEAT_COLUMNS[name].dtype) for name in stage.writes if name in BEAT_COLUMNS]
    )
