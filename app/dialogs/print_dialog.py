"""Choosing what to print, seeing it, and sending it to a PDF or a printer."""

import uuid
from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer, QUrl
from PySide6.QtGui import QDesktopServices, QImage
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QHBoxLayout, QVBoxLayout, QWidget

from ...common.progress import Progress
from ...viewer.pages.cancellation import cancellably
from ...viewer.paper.document import KINDS, compose
from ...viewer.paper.frame import Document
from ...viewer.paper.job import PrintJob
from ...viewer.paper.pdf import write_pdf
from ...viewer.paper.picture import paper_image
from ...viewer.paper.sheet import Sheet
from ..errors import describe
from ..shared import Shared
from ..widgets.controls import ask_save_path, button, label, tell
from .print_choices import PrintChoices, Remembered
from .print_preview import PrintPreview

if TYPE_CHECKING:
    from PySide6.QtPrintSupport import QPrinter

SETTING = "print"
PREVIEW = "print preview"
SETTLE_MS = 60


class PrintDialog(QDialog):
    """It closes once a job is under way, and the window shows the progress."""

    def __init__(self, shared: Shared, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Print")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._shared, self._window = shared, parent
        self.choices = PrintChoices(shared.state.view, shared.settings.get(SETTING, Remembered()))
        self.preview = PrintPreview()
        self.message = label(wrap=True)
        self.message.setAccessibleName("Problem or advice")
        self.save = button("&Save PDF…", "Save the pages as a PDF (Enter)", self._save)
        self.save.setDefault(True)
        self.print = button("&Print…", "Choose a printer, and print at true size", self._print)
        self._arrange()
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._settle.timeout.connect(self._refresh)
        self.choices.changed.connect(self._settle.start)
        self.preview.changed.connect(self._settle.start)
        shared.state.changed.connect(self._view_changed)
        self._settle.start()

    def done(self, result: int) -> None:
        self._settle.stop()
        self._shared.quick.cancel(PREVIEW)
        self._shared.settings.set(SETTING, self.choices.remembered())
        super().done(result)

    def print_on(self, printer: "QPrinter") -> None:
        """Lay the pages out anew for the paper and margins that a printer is set to, and print."""
        from ...viewer.paper import printer as printing

        def write(document: Document, progress: Progress) -> str:
            printing.print_on(document, printer, progress)
            return printing.outcome_text(printer, document.count_text)

        file = printing.output_file(printer)
        preview = QUrl.fromLocalFile(str(file)) if printing.is_for_preview(printer) else None
        cancelled = "" if file else printing.CANCELLED
        self._start(printing.printable_sheet(printer), write, "Printing", cancelled, preview)

    def _arrange(self) -> None:
        buttons = QDialogButtonBox()
        buttons.addButton(self.save, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.addButton(self.print, QDialogButtonBox.ButtonRole.ActionRole)
        leave = button("Cancel", "Close without printing (Esc)", self.reject)
        buttons.addButton(leave, QDialogButtonBox.ButtonRole.RejectRole)
        side = QWidget()
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.choices)
        column.addStretch()
        column.addWidget(self.message)
        column.addWidget(buttons)
        side.setFixedWidth(max(side.sizeHint().width(), 22 * self.fontMetrics().height()))
        row = QHBoxLayout(self)
        row.setSpacing(14)
        row.addWidget(side)
        row.addWidget(self.preview, 1)
        room = self.screen().availableGeometry()
        height = min(room.height() - 70, 960)
        self.resize(min(room.width() - 40, side.width() + height), height)

    def _view_changed(self, names: frozenset[str]) -> None:
        view = self._shared.state.view
        if "record" in names:
            self.reject()
        elif "notes" in names or ("findings" in names and view.findings.summary is not None):
            self.choices.take_findings(view)

    def _refresh(self) -> None:
        """Draw the page on view, and no other."""
        if (job := self._job()) is None:
            return
        sheet, index = self.choices.sheet(), self.preview.number.value() - 1
        px_per_mm = self.preview.px_per_mm(sheet)

        def draw() -> tuple[Document, QImage]:
            document = compose(job, sheet)
            return document, paper_image(document.page(min(index, document.count - 1)), px_per_mm)

        def work(progress: Progress) -> tuple[Document, QImage]:
            return cancellably(draw, lambda: progress(0.0))

        self._shared.quick.submit(PREVIEW, work, self._show, failed=self._refuse)

    def _job(self) -> PrintJob | None:
        try:
            return self.choices.job()
        except ValueError as error:
            self._shared.quick.cancel(PREVIEW)
            self._refuse(error)
            return None

    def _show(self, result: tuple[Document, QImage]) -> None:
        document, image = result
        self.preview.show_page(image, document.count)
        self._say(document.advice, can_print=True)

    def _refuse(self, error: Exception) -> None:
        self.preview.show_nothing()
        self._say(describe(error), can_print=False)

    def _say(self, text: str, *, can_print: bool) -> None:
        self.message.setText(text)
        self.message.setStyleSheet("" if can_print else "font-weight: bold")
        self.save.setEnabled(can_print)
        self.print.setEnabled(can_print)

    def _save(self) -> None:
        if (job := self._job()) is None:
            return
        stem, kinds = f"{job.name} {KINDS[job.kind].label.lower()}", {".pdf": "PDF"}
        if target := ask_save_path(self, self._shared.settings, "Save PDF", stem, kinds):

            def write(document: Document, progress: Progress) -> str:
                write_pdf(document, target, progress)
                return f"Saved {document.count_text} as {target}."

            self._start(self.choices.sheet(), write, f"Saving {target.name}")

    def _print(self) -> None:
        try:
            from PySide6.QtPrintSupport import QPrintDialog

            from ...viewer.paper.printer import printer_for
        except ImportError as error:
            self.message.setText(f"This system cannot print ({error}); save a PDF instead.")
            return
        printer = printer_for(self.choices.sheet())
        dialog = QPrintDialog(printer, self)
        dialog.setOption(QPrintDialog.PrintDialogOption.PrintPageRange, False)
        accepted = dialog.exec()
        dialog.deleteLater()
        if accepted:
            self.print_on(printer)

    def _start(
        self,
        sheet: Sheet,
        write: Callable[[Document, Progress], str],
        title: str,
        cancelled: str = "",
        to_open: QUrl | None = None,
    ) -> None:
        """Queue the job and close. `write` returns what to tell the user."""
        if (job := self._job()) is None:
            return
        state, window = self._shared.state, self._window

        def finish(outcome: str) -> None:
            state.announced.emit(outcome)
            if to_open is not None:
                QDesktopServices.openUrl(to_open)

        self._shared.files.submit(
            f"print {uuid.uuid4()}",
            lambda progress: write(compose(job, sheet), progress),
            finish,
            title=title,
            failed=lambda error: tell(window, describe(error)),
            stopped=lambda: state.announced.emit(cancelled or f"{title} was cancelled."),
        )
        self.accept()
