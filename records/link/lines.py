"""The plain protocol of hobby and laboratory boards: a line of numbers for each sample."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ...algorithms.arrays import Floats
from ..leads import distinct_names, is_named_ecg
from ..limits import MAX_FS
from ..units import UNIT_CHOICES, is_arbitrary, millivolts_in
from .layout import Channel, Layout, Piece
from .placing import Line, LinePlacer
from .timing import RATE_WITHIN, rate_of_stamps

LONGEST_LINE = 1024
TIME_UNITS_S = {"ms": 1e-3, "us": 1e-6, "s": 1.0}
MID_LINE_S = 0.05
"""Bytes that come this soon after the port has opened may be the end of a line."""
FEWEST_LINES, FIRST_LINES, MOST_FIRST_LINES = 8, 32, 20_000
MEASURE_S = 2.0
_LINE_END = re.compile(rb"\r|\n")
_FIELDS = re.compile(rb"\s*[,;]\s*|\s+")
_NUMBER = re.compile(
    rb"(?:>?[A-Za-z]\w*[:=])?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?|nan|NaN)"
)
"""Perhaps with a name in front, as for Arduino's serial plotter."""


@dataclass(frozen=True)
class LineFormat:
    """What the user says of the lines."""

    fs: float | None = None
    unit: str | None = None
    stamp_column: int | None = None
    """From 1."""
    time_unit: str | None = None
    """A key of `TIME_UNITS_S`, or None if that column counts samples."""

    def __post_init__(self) -> None:
        if self.unit and not is_arbitrary(self.unit) and not millivolts_in(self.unit):
            raise ValueError(f"“{self.unit}” is no unit; give {UNIT_CHOICES}.")
        if self.fs is not None and not 1 <= self.fs <= MAX_FS:
            raise ValueError(f"The sampling rate must be from 1 to {MAX_FS:,} Hz.")


class RateUnknown(ValueError):
    def __init__(self, measured_fs: float) -> None:
        super().__init__(
            f"About {measured_fs:.0f} lines arrive a second, but only the board's maker knows "
            "the exact rate; give it with --fs."
        )
        self.measured_fs = measured_fs


class LineReceiver:
    """Keeps each sample in its place in time. Memory is bounded, whatever arrives."""

    def __init__(self, stated: LineFormat, opened_at: float) -> None:
        self.layout: Layout | None = None
        self.warnings: list[str] = []
        self.has_ended = False
        self._stated = stated
        self._rest, self._opened_at = b"", opened_at
        self._is_mid_line: bool | None = None
        self._first: deque[Line] = deque(maxlen=MOST_FIRST_LINES)
        self._placer: LinePlacer | None = None

    def reopened(self, now: float) -> None:
        """Forget the line that was cut off."""
        self._rest, self._opened_at, self._is_mid_line = b"", now, None

    def feed(self, data: bytes, now: float) -> Iterator[Piece]:
        lines = self._lines(data, now)
        if self._placer is None:
            self._first.extend(lines)
            if not lines or not (lines := self._begin(now, is_last=False)):
                return
        assert self._placer is not None
        yield from self._placer.place(lines, now)
        if lines and not self.warnings and (arrivals := self._placer.arrivals).disagrees():
            assert self.layout is not None
            self.warnings.append(
                f"By this computer's clock the rate is about {arrivals.measured_fs():.0f} Hz, not "
                f"{self.layout.fs:g}, so times and heart rates are wrong, "
                "or lines are being lost."
            )

    def finish(self, now: float) -> Iterator[Piece]:
        lines = [] if self._placer else self._begin(now, is_last=True)
        if self._placer:
            yield from self._placer.place(lines, now, is_last=True)

    def _lines(self, data: bytes, now: float) -> list[Line]:
        if data and self._is_mid_line is None:
            self._is_mid_line = now - self._opened_at < MID_LINE_S
        *texts, rest = _LINE_END.split(self._rest + data)
        self._rest = rest[: LONGEST_LINE + 1]
        if texts and self._is_mid_line:
            texts, self._is_mid_line = texts[1:], False
        return [
            Line(text[: LONGEST_LINE + 1], _numbers(text), now) for text in texts if text.strip()
        ]

    def _begin(self, now: float, *, is_last: bool) -> list[Line]:
        """Learn the layout once most lines are alike, and return those since the first of them."""
        lines, stated = list(self._first), self._stated
        widths = Counter(len(line.numbers) for line in lines[-FIRST_LINES:] if line.numbers)
        width, count = max(widths.items(), key=lambda pair: pair[1], default=(0, 0))
        if 2 * count <= len(lines[-FIRST_LINES:]) or count < FEWEST_LINES:
            if not count:  # noise, or a board's greeting, of which the last line may name the leads
                self._first = deque(lines[-1:], MOST_FIRST_LINES)
            return []
        good = [line for line in lines if line.numbers and len(line.numbers) == width]
        waited_s = now - good[0].at
        if len(good) < FIRST_LINES and waited_s < 0.5 and not is_last:
            return []
        column = None if stated.stamp_column is None else stated.stamp_column - 1
        if column is not None and (column >= width or width < 2):
            raise ValueError(f"The lines have {width} columns: too few for that stamp and a lead.")
        rows = np.array([line.numbers for line in good])
        is_final = is_last or len(lines) == MOST_FIRST_LINES
        if (fs := self._rate(rows, good, column, waited_s, is_final)) is None:
            return []
        begin = lines.index(good[0])
        names = _names(lines[begin - 1].text if begin else b"", width)
        leads = [index for index in range(width) if index != column]
        scale, channels = _channels([names[lead] for lead in leads], rows[:, leads], stated.unit)
        ago_s = waited_s + sum(line.at == good[0].at for line in good) / fs
        self.layout = Layout(fs, channels, datetime.now() - timedelta(seconds=ago_s))
        per_stamp = fs * TIME_UNITS_S[stated.time_unit] if stated.time_unit else 1.0
        self._placer = LinePlacer(fs, good, column, per_stamp, scale)
        self._first.clear()
        return lines[begin:]

    def _rate(
        self, rows: Floats, good: list[Line], column: int | None, waited_s: float, is_final: bool
    ) -> float | None:
        """Return the rate, or None while it is being measured."""
        stated = self._stated
        if stated.time_unit and column is not None:
            stamps_s = rows[:, column] * TIME_UNITS_S[stated.time_unit]
            fs = rate_of_stamps(stamps_s.tolist())
            is_measured = len(rows) / fs >= MEASURE_S or waited_s >= MEASURE_S or is_final
            if stated.fs and abs(fs / stated.fs - 1) > 5 * RATE_WITHIN:
                raise ValueError(
                    f"The time column gives {fs:g} Hz and not {stated.fs:g}; "
                    "check the rate and the unit of time."
                )
            if is_measured and not stated.fs and not 1 <= fs <= MAX_FS:
                raise ValueError("The time column gives no usable rate; check its place and unit.")
            return stated.fs or (fs if is_measured else None)
        if not stated.fs and (waited_s >= MEASURE_S or is_final):
            later = sum(line.at > good[0].at for line in good)
            raise RateUnknown(later / max(good[-1].at - good[0].at, 1e-3))
        return stated.fs


def _numbers(text: bytes) -> list[float] | None:
    if len(text) > LONGEST_LINE:
        return None
    fields = [_NUMBER.fullmatch(field) for field in _FIELDS.split(text.strip().rstrip(b",;"))]
    return [float(field[1]) for field in fields if field] if all(fields) else None


def _names(heading: bytes, width: int) -> list[str]:
    names = re.split(r"\s*[,;\t]\s*", heading.decode(errors="replace").strip())
    is_heading = width > 1 and all(re.fullmatch(r"[A-Za-z][\w ()-]{0,30}", name) for name in names)
    return names if is_heading and len(names) == width else [""] * width


def _channels(
    names: list[str], rows: Floats, unit: str | None
) -> tuple[float, tuple[Channel, ...]]:
    """Return what to multiply the numbers by, and channels that store them without loss."""
    if size_mv := millivolts_in(unit or ""):
        stored, gain = "mV", 1 / size_mv if size_mv < 0.01 else 1000.0
    else:  # 24-bit counts fit at 200 steps each
        is_fine = (rows != np.rint(rows)).any() and not (np.abs(rows) >= 100).any()
        stored, gain = "NU", 1e6 if is_fine else 200.0
    numbered = [name or (f"ECG {n}" if names[1:] else "ECG") for n, name in enumerate(names, 1)]
    if not size_mv:  # without a unit, only its name says that a signal is an ECG
        numbered = [name if is_named_ecg(name.casefold()) else f"ECG {name}" for name in numbered]
    return size_mv or 1.0, tuple(Channel(name, stored, gain) for name in distinct_names(numbered))
