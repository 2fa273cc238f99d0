"""What the small dialogs have in common."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QVBoxLayout, QWidget

from ..errors import describe
from ..widgets.controls import described, label


class FormDialog(QDialog):
    """A form above its buttons. It stays open, saying why, while `apply` raises an error."""

    def __init__(self, title: str, verb: str | None, parent: QWidget) -> None:
        """`verb` names the button that applies the form; with None there is only Close."""
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.form = QFormLayout()
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.problem = label(wrap=True)
        self.problem.setAccessibleName("Problem")
        self.problem.setStyleSheet("font-weight: bold")
        self.problem.hide()
        self.buttons = QDialogButtonBox()
        roles = QDialogButtonBox.ButtonRole
        if verb:
            described(self.buttons.addButton(verb, roles.AcceptRole), verb, f"{verb} (Enter)")
        leave = "Cancel" if verb else "Close"
        described(self.buttons.addButton(leave, roles.RejectRole), leave, f"{leave} (Esc)")
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.column = QVBoxLayout(self)
        self.column.addLayout(self.form)

    def open(self) -> None:
        # Added last, so that the first field has the focus and Tab ends at the buttons.
        self.column.addWidget(self.problem)
        self.column.addWidget(self.buttons)
        super().open()

    def apply(self) -> bool | None:
        """Act on the form. Return False to stay open without a message."""
        return None

    def accept(self) -> None:
        try:
            if self.apply() is not False:
                super().accept()
        except (ValueError, OSError) as error:
            self.problem.setText(describe(error))
            self.problem.show()
            self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))
