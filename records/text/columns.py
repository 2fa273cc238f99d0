"""What each column is: a signal, the time, a counter, or of no use."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ...algorithms.arrays import Floats
from ..leads import is_named_non_electrical
from ..units import millivolts_in
from . import words
from .kinds import Kind


class Role(Enum):
    SIGNAL = auto()
    TIME = auto()
    CLOCK = auto()
    COUNTER = auto()
    UNUSED = auto()


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    role: Role
    stride: int = 1
    """The rows from one sample to the next, for a signal that is slower than the others."""

    @property
    def may_be_ecg(self) -> bool:
        folded = words.spaced(self.name)
        return not (words.HEART_RATE.search(folded) or is_named_non_electrical(self.name))


def find_columns(
    titles: Sequence[str], units: Sequence[str], kinds: Sequence[Kind], values: Floats
) -> list[Column]:
    """Judge each column by its title and by `values`, the first rows."""
    columns = []
    alone = sum(kind == Kind.NUMBER for kind in kinds) == 1
    for index, (title, row_unit, kind) in enumerate(zip(titles, units, kinds, strict=True)):
        name, unit = words.split_unit(title)
        below = row_unit.strip("()[] ")
        unit = below if not unit or millivolts_in(below) else unit
        role = _role(name, unit, kind, values[:, index], is_first=index == 0, alone=alone)
        columns.append(
            Column(index, name, unit, role, 1 if alone else _stride_of(values[:, index]))
        )
    return columns


def _stride_of(values: Floats) -> int:
    """Return n if a column fills only every nth row, counted from the first."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) < 3:
        return 1
    stride = int(np.gcd.reduce(rows))
    return stride if np.median(np.diff(rows)) == stride else 1


def _role(name: str, unit: str, kind: Kind, values: Floats, *, is_first: bool, alone: bool) -> Role:
    if kind == Kind.CLOCK:
        return Role.CLOCK
    folded = words.spaced(name)
    is_voltage = bool(millivolts_in(unit))
    if kind == Kind.WORDS:
        return Role.UNUSED
    numbers = values[np.isfinite(values)]
    steps = np.diff(numbers)
    rises = len(steps) > 0 and np.mean(steps >= 0) > 0.95 and numbers[-1] > numbers[0]
    counts = len(steps) > 0 and np.mean(steps == 1) > 0.8
    if not is_voltage and words.TIME.search(folded):
        return Role.TIME if len(numbers) else Role.UNUSED
    if is_voltage or (words.names_ecg(name) and not words.STATUS.search(folded)):
        return Role.SIGNAL
    if words.seconds_in(unit) and (rises or not name):
        return Role.TIME
    if counts and (not alone or words.INDEX.search(folded)):
        return Role.COUNTER
    # A signal may be slow or begin late; a heart rate is only noted now and then.
    is_measured = bool(unit) and not words.HEART_RATE.search(folded)
    is_sparse = not len(numbers) or (2 * len(numbers) < len(values) and not (alone or is_measured))
    if is_sparse or words.STATUS.search(folded):
        return Role.UNUSED
    if rises and not alone and words.INDEX.search(folded):
        return Role.UNUSED  # a packet's number
    if rises and is_first and not alone and np.count_nonzero(steps) >= min(len(steps), 3):
        return Role.TIME
    return Role.SIGNAL
