"""Makes room on the strip for stacked lanes."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QWidget

from ...viewer.screen.state import ViewState

LANES_MM_MV = 5.0


class LaneGain(QObject):
    """Lowers the strip's gain while lanes are stacked, unless the user then sets another."""

    def __init__(self, state: ViewState, panel: QWidget) -> None:
        super().__init__(panel)
        self._state, self._panel = state, panel
        self._is_stacked = False
        self._users_mm_mv: float | None = None

    def set_stacked(self, is_stacked: bool) -> None:
        if is_stacked == self._is_stacked:
            return
        self._is_stacked, gain_mm_mv = is_stacked, self._state.view.strip_gain_mm_mv
        if is_stacked and gain_mm_mv > LANES_MM_MV:
            self._users_mm_mv = gain_mm_mv
            self._panel.window().installEventFilter(self)
            self._state.update(strip_gain_mm_mv=LANES_MM_MV)
        elif not is_stacked and self._users_mm_mv:
            self._panel.window().removeEventFilter(self)
            if gain_mm_mv == LANES_MM_MV:
                self._state.update(strip_gain_mm_mv=self._users_mm_mv)
            self._users_mm_mv = None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close:  # the window is about to remember the gain
            self.set_stacked(False)
        return False
