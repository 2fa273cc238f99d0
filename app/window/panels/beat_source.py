"""Says where the beats come from, and lets the user switch source and lead."""

from dataclasses import replace

from PySide6.QtWidgets import QComboBox, QHBoxLayout, QWidget

from ....analysis.source import BeatSource
from ....viewer.screen.state import ViewState
from ...widgets.controls import Choice, label, plain_tip
from ..controllers.review import Review

DETECTED = (False, None)


class BeatSourceBar(QWidget):
    def __init__(self, state: ViewState, review: Review) -> None:
        super().__init__()
        self._state = state
        self._review = review
        self._listed: object = None
        self.source = Choice("Source of the beats", "", [], self._choose_source)
        tip = "The lead in which beats are detected, and QRS width and readability are judged"
        self.lead = Choice("Lead for the analysis", tip, [], self._choose_lead)
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 0, 0, 0)
        row.addWidget(label("Beats"))
        for choice, stretch in ((self.source, 2), (self.lead, 1)):
            choice.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            row.addWidget(choice, stretch)
        state.watch("record findings", self._show)

    def _show(self) -> None:
        record, findings = self._state.view.record, self._state.view.findings
        source, beats = findings.source, findings.beats
        has_labels = findings.annotations is not None and bool(findings.annotations.is_beat.any())
        self.setEnabled(source is not None)
        annotators = tuple(record.annotators) if findings.annotations is not None else ()
        if (
            listed := (id(record), record.leads[0].name, annotators, has_labels)
        ) != self._listed or not source:
            self._listed = listed
            named = [((True, name), f"File’s labels ({name})") for name in annotators]
            unnamed = [((True, None), "File’s labels")] if has_labels and not named else []
            offered = named if has_labels or len(named) > 1 else []
            self.source.set_options([*offered, *unnamed, (DETECTED, "Detected")])
            self.lead.set_options(enumerate(lead.name for lead in record.leads))
        if source is None or findings.annotations is None:
            self.source.show_value(None)
            self.lead.show_value(source.lead if source else record.default_lead)
            return
        annotator = source.annotator or next(iter(annotators), None)
        self.source.show_value((True, annotator) if source.use_labels and has_labels else DETECTED)
        self.source.setToolTip(
            plain_tip(
                beats.origin.capitalize()[:1] + beats.origin[1:]
                if beats is not None
                else "Source of the beats"
            )
        )
        self.lead.show_value(source.lead)

    def _choose_source(self, choice: tuple[bool, str | None]) -> None:
        if old := self._review.source:
            self._use(replace(old, use_labels=choice[0], annotator=choice[1] or old.annotator))

    def _choose_lead(self, lead: int) -> None:
        if old := self._review.source:
            self._use(replace(old, lead=lead))

    def _use(self, source: BeatSource) -> None:
        if source != self._review.source:
            self._review.use(source)
