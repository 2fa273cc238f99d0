"""The status bar: time, scales, method and filters, and the progress of background work."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QSizePolicy,
    QStatusBar,
    QToolButton,
    QWidget,
)

from ...algorithms.jit import is_compiling
from ...viewer.screen.work import Job, Worker
from ..shared import Shared
from ..widgets.controls import described, plain_tip

SHOW_AFTER_MS = 250
REMARK_MS = 6000
READABLE_MS = 100
"""While pages fly by, the time changes no faster."""


class ElidedLabel(QLabel):
    """Plain text that gives way with an ellipsis, and is whole in its tooltip."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setAccessibleName(name)
        self._passing = ""

    def text(self) -> str:
        return self._passing or super().text()

    def show_in_passing(self, text: str) -> None:
        """Paint text in the room that there is. Any other change lays the window out anew."""
        self._passing = text
        self.update()

    def show_text(self, text: str) -> None:
        if self._passing:
            self.show_in_passing("")
        if text != self.text():
            self.setText(text)
            self.setToolTip(plain_tip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.contentsRect()
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideRight, room.width() + 1
        )
        with QPainter(self) as painter:
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, text)


class Activity(QWidget):
    """The progress of the newest long job, with a button to stop it."""

    def __init__(self, workers: Sequence[Worker]) -> None:
        super().__init__()
        self._workers = workers
        self._title = ElidedLabel("Work in progress")
        self._title.setMaximumWidth(220)
        self._bar = described(QProgressBar(), "Progress")
        self._bar.setFixedSize(90, 12)
        self._bar.setTextVisible(False)
        stop = described(QToolButton(), "Stop", "Stop this work (Ctrl+.)")
        stop.setText("Stop")
        stop.setAutoRaise(True)
        stop.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        stop.setFixedHeight(self.fontMetrics().height() + 4)
        stop.clicked.connect(self.stop)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (self._title, self._bar, stop):
            row.addWidget(widget)
        self._delay = QTimer(self, singleShot=True, interval=SHOW_AFTER_MS)
        self._delay.timeout.connect(self._appear)
        for worker in workers:
            worker.changed.connect(self._follow)
        self.hide()

    def stop(self) -> None:
        if current := self._current():
            current[0].stop(current[1])

    def _appear(self) -> None:
        """And look again now and then: a job that waits for the compiler reports nothing."""
        self.setVisible(self._current() is not None)
        self._follow()

    def _current(self) -> tuple[Worker, Job[object]] | None:
        return next(((w, job) for w in self._workers for job in w.jobs if job.title), None)

    def _follow(self) -> None:
        if (current := self._current()) is None:
            self._delay.stop()
            self.hide()
            return
        self._title.show_text(current[1].title + " (slow the first time)" * is_compiling())
        self._bar.setValue(round(100 * current[1].share))
        if not self._delay.isActive():
            self._delay.start()


class StatusBar(QStatusBar):
    def __init__(self, shared: Shared, *workers: Worker) -> None:
        super().__init__()
        self._state = shared.state
        self.setSizeGripEnabled(False)
        self.facts = ElidedLabel("Time, speed, gain, method and filters")
        self.facts.setContentsMargins(4, 0, 12, 0)
        self.remark = ElidedLabel("Remark")
        self.remark.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.activity = Activity((shared.files, shared.analysis, shared.quick, *workers))
        self.addPermanentWidget(self.facts)
        self.addPermanentWidget(self.remark, 1)
        self.addPermanentWidget(self.activity)
        self.recording = ElidedLabel("The recording that is being made")
        self.recording.setStyleSheet("font-weight: bold")
        self.addPermanentWidget(self.recording)
        self.recording.hide()
        self._fade = QTimer(self, singleShot=True, interval=REMARK_MS)
        self._fade.timeout.connect(lambda: self.remark.show_text(""))
        shared.state.announced.connect(self._announce)
        shared.state.watch(
            "record duration_s leads filters speed_mm_s gain_mm_mv method comparison selection_s "
            "paging medium in_beats_mode cell_speed_mm_s",
            self._name_facts,
        )
        self._pace = QTimer(self, singleShot=True, interval=READABLE_MS)
        self._pace.timeout.connect(self._catch_up)
        self._has_moved = False
        shared.state.watch("position_s", self._name_position)

    def show_recording(self, status: str) -> None:
        self.recording.show_text(f"● {status} ")
        self.recording.setVisible(bool(status))

    def _announce(self, text: str) -> None:
        self.remark.show_text(text)
        self._fade.start()

    def _name_position(self) -> None:
        self._has_moved = True
        if not self._pace.isActive():
            self._catch_up()

    def _catch_up(self) -> None:
        if self._has_moved:
            self._has_moved = False
            self.facts.show_in_passing(self._facts_text())
            self._pace.start()
        else:
            self._name_facts()

    def _name_facts(self) -> None:
        self.facts.show_text(self._facts_text())

    def _facts_text(self) -> str:
        view = self._state.view
        start_s, stop_s = view.page_s
        time_s = view.selection_s if start_s <= view.selection_s <= stop_s else max(start_s, 0.0)
        facts = [view.clock.text(time_s), *view.page_content().settings_texts()]
        if view.in_beats_mode:
            content = view.cell_content()
            facts[1:] = (
                ", ".join(map(view.source.lead_name, content.leads)),
                *content.settings_texts(),
            )
        return "   ·   ".join(facts) if view.duration_s else ""
