"""Asks for the rate or unit that a text file does not state."""

from collections.abc import Callable

import numpy as np
from PySide6.QtGui import QColor, QFontDatabase, QPainter, QPaintEvent
from PySide6.QtWidgets import QDoubleSpinBox, QPlainTextEdit, QWidget

from ...algorithms.arrays import Floats
from ...common.wording import duration_text
from ...records.options import MissingFacts
from ...records.units import millivolts_per
from ...resources import colours
from ...viewer.graphics.drawing import Curve, Drawing, Pen
from ...viewer.graphics.paint import Paint
from ..widgets.controls import Choice, described, label
from .form import FormDialog

UNITS = (
    ("mV", "mV"),
    ("uV", "µV"),
    ("V", "V"),
    ("nV", "nV"),
    ("raw", "Unknown: show as uncalibrated"),
)
SHOWN_SAMPLES = 2000


class _Plot(QWidget):
    def __init__(self, shares: Floats) -> None:
        super().__init__()
        self._shares = shares
        described(self, "The first samples")
        self.setMinimumSize(520, 110)

    def paintEvent(self, event: QPaintEvent) -> None:
        x = np.linspace(4, self.width() - 4, len(self._shares))
        curve = Curve(x, 4 + (1 - self._shares) * (self.height() - 8), Pen(colours.INK, 1))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.PAPER))
            Paint(painter, 1).drawing(Drawing(self.width(), self.height(), [curve]))


class MissingFactsDialog(FormDialog):
    """Nothing is filled in beforehand: a wrong guess would give a wrong scale."""

    def __init__(
        self,
        name: str,
        facts: MissingFacts,
        reopen: Callable[[float | None, str | None], object],
        parent: QWidget,
    ) -> None:
        super().__init__("Rate and unit", "Open", parent)
        self._facts = facts
        self._reopen = reopen
        self._samples = samples = np.asarray(facts.samples[:SHOWN_SAMPLES], np.float64)
        finite = samples[np.isfinite(samples)]
        least = float(finite.min()) if len(finite) else 0.0
        self._span = float(finite.max()) - least if len(finite) else 0.0
        missing = ["sampling rate"] * facts.needs_fs + ["unit"] * facts.needs_unit
        self.form.addRow(label(f"{name} does not state its {' or its '.join(missing)}.", wrap=True))
        lines = described(QPlainTextEdit(facts.preview, readOnly=True), "The first lines")
        lines.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        lines.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        lines.setTabChangesFocus(True)
        lines.setFixedHeight(110)
        self.form.addRow(lines)
        self.form.addRow(_Plot((samples - least) / (self._span or 1)))
        self.meaning = label()
        self.form.addRow(self.meaning)
        self.fs = described(
            QDoubleSpinBox(), "Sampling rate", "Samples a second; see the recorder’s manual"
        )
        self.fs.setRange(0, 20_000)
        self.fs.setDecimals(3)
        self.fs.setSuffix(" Hz")
        self.fs.setSpecialValueText("?")
        self.fs.valueChanged.connect(self._explain)
        self.unit = Choice(
            "Unit", "What the numbers in the file are", UNITS, lambda _: self._explain()
        )
        self.unit.show_value(None)
        for words, control, is_needed in (
            ("&Sampling rate", self.fs, facts.needs_fs),
            ("&Unit", self.unit, facts.needs_unit),
        ):
            self.form.addRow(words, control)
            self.form.setRowVisible(control, is_needed)
        (self.fs if facts.needs_fs else self.unit).setFocus()
        self.fs.selectAll()
        self._explain()

    def apply(self) -> None:
        fs, unit = self._answers()
        if self._facts.needs_fs and fs is None:
            raise ValueError("Give the sampling rate.")
        if self._facts.needs_unit and unit is None:
            raise ValueError("Choose the unit.")
        self._reopen(fs, unit)

    def _answers(self) -> tuple[float | None, str | None]:
        return self.fs.value() or None, self.unit.value if self.unit.currentIndex() >= 0 else None

    def _explain(self) -> None:
        """Say what the answers would mean, so that a wrong one stands out."""
        fs, unit = self._answers()
        parts = [f"The first {len(self._samples):,} samples"]
        if fs:
            parts.append(f"lasting {duration_text(len(self._samples) / fs)}")
        if unit and (scale := millivolts_per(unit)):
            parts.append(f"spanning {self._span * scale:,.4g} mV (an ECG spans 0.5 to 5)")
        self.meaning.setText(", ".join(parts) + ".")
