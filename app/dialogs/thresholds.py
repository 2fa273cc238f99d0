"""The thresholds of the events."""

from collections.abc import Callable
from dataclasses import fields

from PySide6.QtWidgets import QDialogButtonBox, QDoubleSpinBox, QWidget

from ...analysis.events.kinds import EventThresholds
from ..widgets.controls import button, described
from .form import FormDialog


class ThresholdsDialog(FormDialog):
    def __init__(
        self, current: EventThresholds, use: Callable[[EventThresholds], None], parent: QWidget
    ) -> None:
        super().__init__("Event thresholds", "Apply", parent)
        self._use = use
        self.boxes: dict[str, QDoubleSpinBox] = {}
        for field in fields(EventThresholds):
            about = field.metadata
            tip = f"From {about['minimum']:g} to {about['maximum']:g} {about['unit']}"
            box = self.boxes[field.name] = described(QDoubleSpinBox(), about["label"], tip)
            box.setDecimals(int(about["unit"] == "s"))
            box.setSingleStep(0.5 if about["unit"] == "s" else 1)
            box.setRange(about["minimum"], about["maximum"])
            box.setSuffix(f" {about['unit']}")
            self.form.addRow(about["label"], box)
        defaults = button(
            "Defaults", "Restore the usual thresholds", lambda: self._show(EventThresholds())
        )
        self.buttons.addButton(defaults, QDialogButtonBox.ButtonRole.ResetRole)
        self._show(current)

    def apply(self) -> None:
        values = {name: box.value() for name, box in self.boxes.items()}
        self._use(EventThresholds(**values))

    def _show(self, thresholds: EventThresholds) -> None:
        for name, box in self.boxes.items():
            box.setValue(getattr(thresholds, name))
