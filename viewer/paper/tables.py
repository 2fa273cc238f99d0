"""Headings, lists of figures and tables for the report."""

import math
from collections.abc import Sequence
from itertools import accumulate

from ...resources import colours
from ..graphics.drawing import Boxes, Item, Lines, Pen, Text
from .flow import Block, Flow
from .lettering import LEADING, SMALL_MM, TEXT_MM, stacked, width_mm, wrapped

HEADING_MM = 8.0
HEADING_TEXT_MM = 3.3
ROW_MM = 4.6
PAD_MM = 1.5
RULE = Pen(colours.FAINT, 0.15)


def heading(text: str, remark: str = "") -> Block:
    after_mm = width_mm(text, HEADING_TEXT_MM, bold=True) + 2
    beside = Text(after_mm, 5.3, remark, SMALL_MM, colours.MUTED)
    return Block.of(HEADING_MM, [Text(0, 5.0, text, HEADING_TEXT_MM, bold=True), beside])


def figures(lines: Sequence[tuple[str, str]], x_mm: float, room_mm: float) -> Block:
    """Return a column of headings, each with its text, which wraps."""
    indent_mm = max(width_mm(name, TEXT_MM) for name, _ in lines) + 3
    items: list[Item] = []
    y_mm, pad_mm = 0.0, (ROW_MM - LEADING * TEXT_MM) / 2
    for name, text in lines:
        parts = wrapped(text, TEXT_MM, room_mm - indent_mm) or [""]
        items += stacked([name], x_mm, y_mm + pad_mm, TEXT_MM, colours.MUTED)
        items += stacked(parts, x_mm + indent_mm, y_mm + pad_mm, TEXT_MM)
        y_mm += 2 * pad_mm + len(parts) * LEADING * TEXT_MM
        items.append(Lines.of(x_mm + 0.1, y_mm, x_mm + room_mm - 0.1, y_mm, RULE))
    return Block.of(y_mm, items)


def add_table(flow: Flow, title: Block, header: list[str], rows: list[list[str]]) -> None:
    """Add a table whose title and header stand again on each page that it reaches."""
    while rows:
        if flow.room_mm < title.height_mm + ROW_MM * (1 + min(len(rows), 6)):
            flow.new_page()
        count = max(math.floor((flow.room_mm - title.height_mm) / ROW_MM - 1e-6) - 1, 1)
        flow.add(title, _table(header, rows[:count], flow.frame.width_mm))
        rows = rows[count:]


def _table(header: list[str], rows: list[list[str]], room_mm: float) -> Block:
    """The first column is set to the left, and the others, which hold numbers, to the right."""
    first_mm = max(width_mm(row[0], TEXT_MM) for row in rows) + 2 * PAD_MM
    columns = list(zip(header, *rows, strict=True))[1:]
    needed_mm = [width_mm(max(column, key=len), TEXT_MM, bold=True) for column in columns]
    spare_mm = (room_mm - first_mm - sum(needed_mm)) / len(columns)
    rights_mm = list(accumulate((mm + spare_mm for mm in needed_mm), initial=first_mm))
    items: list[Item] = [Lines.of(0.1, ROW_MM, room_mm - 0.1, ROW_MM, Pen(colours.MUTED, 0.2))]
    for index, row in enumerate([header, *rows]):
        y_mm, bold = (index + 0.5) * ROW_MM, index == 0
        if index and index % 2 == 0:
            items.append(Boxes.of(0, y_mm - ROW_MM / 2, room_mm, y_mm + ROW_MM / 2, colours.BAND))
        items.append(Text(PAD_MM, y_mm, row[0], TEXT_MM, bold=bold))
        for column, cell in enumerate(row[1:], 1):
            x_mm = rights_mm[column] - PAD_MM
            items.append(Text(x_mm, y_mm, cell, TEXT_MM, align="right", bold=bold))
    return Block.of((len(rows) + 1) * ROW_MM, items)
