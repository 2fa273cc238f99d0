"""Every key, gathered from the menus."""

from collections.abc import Iterator
from html import escape

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QTextBrowser, QWidget

from ..widgets.controls import described
from .form import FormDialog

COLUMNS = 3
POINTER = [
    ("Click the page", "Show it as a strip"),
    ("Drag the strip", "Measure"),
    ("Click the strip", "Pick a beat"),
    ("Double-click", "Pick an episode"),
    ("Shift+drag", "Pick a stretch"),
    ("Right-click", "Correct"),
    ("Wheel", "Scroll; zoom the trend"),
]


def keys_of(menu: QMenu | QMenuBar, depth: int = 0) -> Iterator[tuple[str, str]]:
    """Yield each key with the words of its command."""
    for action in menu.actions():
        words = action.text().replace("&", "").removesuffix("…")
        if isinstance(inner := action.menu(), QMenu):
            for key, command in keys_of(inner, depth + 1):
                yield key, f"{words}: {command[0].lower()}{command[1:]}" if depth else command
        elif not action.shortcut().isEmpty():
            yield action.shortcut().toString(QKeySequence.SequenceFormat.NativeText), words


class KeysDialog(FormDialog):
    def __init__(self, menus: QMenuBar, parent: QWidget) -> None:
        super().__init__("Keys", None, parent)
        groups = {
            action.text().replace("&", ""): list(keys_of(menu, 1))
            for action in menus.actions()
            if isinstance(menu := action.menu(), QMenu)
        } | {"Pointer": POINTER}
        self.text = described(QTextBrowser(), "Keys", "Every key also shows in its menu")
        self.text.setTabChangesFocus(True)
        share = sum(len(rows) + 2 for rows in groups.values()) / COLUMNS
        columns, lines = [""] * COLUMNS, 0
        for title, rows in groups.items():
            columns[min(int((lines + len(rows) / 2) / share), COLUMNS - 1)] += _html(title, rows)
            lines += len(rows) + 2
        cells = "".join(f"<td><table cellpadding=1>{column}</table></td>" for column in columns)
        self.text.setHtml(f"<table cellspacing=8 width=100%><tr>{cells}</tr></table>")
        self.column.addWidget(self.text, 1)
        line_px = self.fontMetrics().height()
        self.resize(min(66 * line_px, parent.width() - 40), min(40 * line_px, parent.height() - 10))


def _html(title: str, rows: list[tuple[str, str]]) -> str:
    lines = (
        f"<tr><td><nobr>{escape(key)}&nbsp;&nbsp;</nobr></td><td>{escape(words)}</td></tr>"
        for key, words in rows
    )
    return f"<tr><td colspan=2><b>{title}</b></td></tr>{''.join(lines)}<tr><td></td></tr>"
