"""Arrow keys move the ECG, except while a list, slider or the like has the focus."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QSlider,
    QTabBar,
    QWidget,
)

_UPRIGHT = {Qt.Key.Key_Up, Qt.Key.Key_Down}
_LEVEL = {Qt.Key.Key_Left, Qt.Key.Key_Right}
_OWN_KEYS: dict[type[QWidget], set[Qt.Key]] = {
    QAbstractItemView: _UPRIGHT,
    QComboBox: _UPRIGHT | {Qt.Key.Key_Space},
    QSlider: _LEVEL,
    QTabBar: _LEVEL,
    QAbstractButton: {Qt.Key.Key_Space},
}


class FocusKeys(QObject):
    """Lets the focused control keep its own keys from the window's shortcuts."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._watch)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            keys = next((keys for kind, keys in _OWN_KEYS.items() if isinstance(watched, kind)), ())
            is_plain = not event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
            if is_plain and event.key() in keys:
                event.accept()
                return True
        return False

    def _watch(self, _old: QWidget | None, new: QWidget | None) -> None:
        if new and isinstance(new, tuple(_OWN_KEYS)) and new.window() is self._window:
            new.installEventFilter(self)
