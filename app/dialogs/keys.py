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
        columns = [
            "".join(_html(title, rows) for title, rows in groups.items() if title in titles)
            for titles in _balanced({title: len(rows) + 2 for title, rows in groups.items()})
        ]
        cells = "".join(f"<td><table cellpadding=1>{column}</table></td>" for column in columns)
        self.text.setHtml(f"<table cellspacing=8 width=100%><tr>{cells}</tr></table>")
        self.column.addWidget(self.text, 1)
        line_px = self.fontMetrics().height()
        self.resize(min(66 * line_px, parent.width() - 40), min(40 * line_px, parent.height() - 10))


def _balanced(lines: dict[str, int]) -> list[list[str]]:
    """Deal the groups out to columns of about equal length, the longest group first."""
    columns: list[list[str]] = [[] for _ in range(COLUMNS)]
    for title in sorted(lines, key=lines.__getitem__, reverse=True):
        min(columns, key=lambda titles: sum(map(lines.__getitem__, titles))).append(title)
    return sorted(columns, key=lambda titles: min(map(list(lines).index, titles), default=0))


def _html(title: str, rows: list[tuple[str, str]]) -> str:
    lines = (
        f"<tr><td><nobr>{escape(key)}&nbsp;&nbsp;</nobr></td><td>{escape(words)}</td></tr>"
        for key, words in rows
    )
    return f"<tr><td colspan=2><b>{title}</b></td></tr>{''.join(lines)}<tr><td></td></tr>"
