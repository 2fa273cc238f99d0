"""The typeface of paper, and text measured in it."""

from PySide6.QtGui import QFont, QFontMetricsF, QTextLayout, QTextOption

from ...resources import colours
from ..graphics.drawing import Item, Text
from ..graphics.paint import one_line

TEXT_MM = 2.8
SMALL_MM = 2.4
LEADING = 1.35
_EM = 100
_SLACK = 1.03
"""A font is painted at a whole number of dots, so it may come out a little wider."""


def paper_font(*, bold: bool = False) -> QFont:
    """Return Helvetica or what stands in for it. Qt takes other scripts from other fonts."""
    font = QFont("Helvetica")
    font.setStyleHint(QFont.StyleHint.SansSerif, QFont.StyleStrategy.PreferOutline)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    font.setFeature(QFont.Tag("liga"), 0)  # keeps "fi" searchable
    font.setPixelSize(_EM)
    font.setBold(bold)
    return font


def width_mm(text: str, size_mm: float, *, bold: bool = False) -> float:
    advance = QFontMetricsF(paper_font(bold=bold)).horizontalAdvance(one_line(text))
    return _SLACK * advance * size_mm / _EM


def wrapped(text: str, size_mm: float, room_mm: float) -> list[str]:
    """Return the lines that text takes in a width, broken by the rules of its script."""
    option = QTextOption()
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    lines = []
    for paragraph in map(one_line, text.splitlines()):
        units = paragraph.encode("utf-16-le")  # which Qt counts in
        layout = QTextLayout(paragraph, paper_font())
        layout.setTextOption(option)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(room_mm / size_mm * _EM / _SLACK)
            first, last = line.textStart(), line.textStart() + line.textLength()
            lines.append(units[2 * first : 2 * last].decode("utf-16-le", "ignore").rstrip())
        layout.endLayout()
    return lines


def stacked(
    lines: list[str], x_mm: float, top_mm: float, size_mm: float, colour: str = colours.INK
) -> list[Item]:
    """Return lines of text one below the other, each `LEADING` times its size tall."""
    return [
        Text(x_mm, top_mm + (row + 0.5) * LEADING * size_mm, line, size_mm, colour)
        for row, line in enumerate(lines)
    ]
