"""The slim bar over tiles and gallery: the editing keys as buttons, and what the gallery shows."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QToolButton, QWidget

from ...analysis.events.kinds import EVENT_KINDS
from ..widgets.controls import Choice, described, label
from .board import ARTEFACTS, CHOSEN, EVERY_BEAT, Subject, Survey
from .gallery import BEAT_ORDERS, EVENT_ORDERS
from .intervals import Region

DISCARD_WORDS = "Artefact", "Reject"
"""For beats, and for events."""


def is_event_kind(subject: Subject) -> bool:
    return subject in EVENT_KINDS


class BeatsBar(QWidget):
    def __init__(
        self,
        buttons: Sequence[tuple[str, QAction]],
        choose_subject: Callable[[Subject], object],
        choose_order: Callable[[str], object],
    ) -> None:
        super().__init__()
        self.setMinimumWidth(300)  # it must not widen the window, least of all in other modes
        row = QHBoxLayout(self)
        row.setContentsMargins(2, 1, 2, 1)
        row.setSpacing(2)
        for words, action in buttons:
            name = action.text().replace("&", "")
            tip = f"{name} ({action.shortcut().toString()})"
            button = described(QToolButton(autoRaise=True), name, tip)
            button.setText(words)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(action.trigger)
            row.addWidget(button)
            if words == DISCARD_WORDS[0]:
                self._discard = button
        row.addStretch()
        self.place = described(label(), "Place in the gallery")
        tip = "What the gallery shows (Shift+E: the next)"
        self.subject = Choice("Subject of the gallery", tip, [], choose_subject)
        self.subject.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.subject.setMaximumWidth(280)
        self.subject.setMaxVisibleItems(30)
        self.order = Choice(
            "Order of the gallery", "Its order (R: the next)", BEAT_ORDERS, choose_order
        )
        row.addWidget(self.place)
        for choice, stretch in ((self.subject, 9), (self.order, 0)):
            choice.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            row.addSpacing(4)
            row.addWidget(choice, stretch)
        self.subjects: list[tuple[Subject, str]] = []

    def offer(self, survey: Survey, subject: Subject, order: str) -> None:
        counts, removed = survey.event_counts, len(survey.tiling.pool.removed)
        subjects: list[tuple[Subject, str]] = [(CHOSEN, "Beats of the chosen tile")]
        subjects += [
            (kind, f"{about.plural} ({counts[kind]:,})")
            for kind, about in EVENT_KINDS.items()
            if counts[kind] or kind == subject
        ]
        subjects.append((EVERY_BEAT, f"All beats ({survey.tiling.beat_count:,})"))
        if removed or subject == ARTEFACTS:
            subjects.append((ARTEFACTS, f"Removed as artefact ({removed:,})"))
        if isinstance(subject, Region):
            subjects.append((subject, f"RR {subject.text}"))
        if subjects != self.subjects:
            self.subjects = subjects
            self.subject.replace_options(subjects, subject)
        self.subject.show_value(subject)
        self._discard.setText(DISCARD_WORDS[is_event_kind(subject)])
        if not self.order.view().isVisible():
            self.order.replace_options(
                EVENT_ORDERS if is_event_kind(subject) else BEAT_ORDERS, order
            )
