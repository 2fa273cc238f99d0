"""The scale of each signal, as far as the file gives it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...algorithms.arrays import Floats
from ..leads import Lead
from ..units import UNCALIBRATED_GAIN, is_arbitrary, millivolts_in
from . import words
from .columns import Column


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str = "mV"
    scale: float = 1.0
    zero: float = 0.0
    calibrated: bool = True
    lacks_unit: bool = False
    stride: int = 1

    def convert(self, values: Floats, out: Floats) -> None:
        with np.errstate(over="ignore"):
            np.multiply(values - self.zero, self.scale, out=out, casting="same_kind")
        out[np.isinf(out)] = np.nan

    def lead(self, rows_per_s: float, rows: int) -> Lead:
        n_samples = -(-rows // self.stride)
        fs = rows_per_s / self.stride
        return Lead(self.name, fs, n_samples, self.unit, self.calibrated, stated_mv=self.scale)


def voltage_signal(name: str, unit: str, zero: float = 0.0) -> Signal:
    """Return a signal in a unit of voltage, or in counts, or one that still lacks its unit."""
    if scale := millivolts_in(unit):
        return Signal(name, scale=scale, zero=zero)
    return Signal(name, scale=1 / UNCALIBRATED_GAIN, calibrated=False, lacks_unit=not unit)


def scale_signals(
    columns: Sequence[Column], file_unit: str, zeros: Mapping[int, float]
) -> list[Signal]:
    """A unit stated for the whole file serves the columns that may be ECG."""
    has_ecg = any(
        words.names_ecg(column.name) or (millivolts_in(column.unit) and column.may_be_ecg)
        for column in columns
    )
    signals = []
    for column in columns:
        unit = "" if column.unit.startswith("no_unit") else column.unit
        is_ecg = words.names_ecg(column.name) or (column.may_be_ecg and not has_ecg)
        if millivolts_in(unit):
            signals.append(voltage_signal(column.name, unit, zeros.get(column.index, 0.0)))
        elif is_ecg and is_arbitrary(unit):
            signals.append(voltage_signal(column.name, file_unit or unit))
        elif words.names_ecg(column.name) and not words.is_unit(unit):
            signals.append(voltage_signal(column.name, ""))
        else:
            signals.append(Signal(column.name, unit))
    if all(column.stride > 1 for column in columns):
        return signals  # the empty rows between them are gaps
    return [replace(s, stride=column.stride) for s, column in zip(signals, columns, strict=True)]
