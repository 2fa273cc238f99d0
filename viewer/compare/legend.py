"""The legend and the table of a comparison, for paper and pictures."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...resources import colours
from ..graphics.drawing import (
    CHARACTER_WIDTH,
    Curve,
    Drawing,
    Item,
    Lines,
    Medium,
    Pen,
    Symbols,
    Text,
)
from ..pages.content import Content
from .columns import Column, columns_for, missed_texts
from .comparison import Comparison, comparison_of
from .costs import Costs, Stretch, measure
from .marker_items import brackets, wave_symbols
from .markers import MARKER_KINDS
from .methods import GHOST, ORIGINAL, Style, styles_of

SAMPLE_MM = 9.0
SYMBOL_STEP_MM = 2.1
LINE_SPACING = 1.55


def draw_legend(content: Content, width_mm: float) -> Drawing:
    """Draw each method's line, symbol and setting, then each kind of marker, in as few lines."""
    comparison, medium = comparison_of(content), content.medium
    size_mm = 0.9 * medium.text_mm
    recipes = [comparison.recipe_in(content, lead) for lead in content.leads]
    entries: list[tuple[Style | str, str]] = []
    for name, style in styles_of(comparison.methods).items():
        settings = dict.fromkeys(r.setting_text(name) for r in recipes if name != ORIGINAL)
        is_ghost = comparison.stacked and name not in dict(comparison.tags)
        shown = replace(style, colour=GHOST) if is_ghost else style
        entries.append((shown, ", ".join((style.label, *settings))))
    kinds = [kind for kind in MARKER_KINDS if kind in comparison.markers and comparison.measured]
    entries += [(kind, MARKER_KINDS[kind][0]) for kind in kinds]
    marking = marking_styles(comparison)

    items: list[Item] = []
    x_mm, y_mm = 0.0, LINE_SPACING * size_mm / 2
    for what, words in entries:
        sample_mm = SAMPLE_MM if isinstance(what, Style) else SYMBOL_STEP_MM * len(marking)
        needed_mm = sample_mm + 1.5 + len(words) * 0.96 * CHARACTER_WIDTH * size_mm
        if x_mm and x_mm + needed_mm > width_mm:
            x_mm, y_mm = 0.0, y_mm + LINE_SPACING * size_mm
        if isinstance(what, Style):
            items += method_sample(what, medium, x_mm, y_mm, alone=comparison.stacked)
        else:
            items += marker_sample(what, marking, medium, x_mm, y_mm)
        items.append(Text(x_mm + sample_mm + 1.5, y_mm, words, size_mm))
        x_mm += needed_mm + 3.5
    return Drawing(width_mm, y_mm + LINE_SPACING * size_mm / 2, items)


def marking_styles(comparison: Comparison) -> Sequence[Style | None]:
    """Return the styles that markers are drawn in. None is plain ink, as in lanes."""
    if comparison.stacked or len(comparison.measured) < 2:
        return [None]
    return list(styles_of(comparison.measured).values())


def method_sample(
    style: Style,
    medium: Medium,
    x_mm: float,
    y_mm: float,
    length_mm: float = SAMPLE_MM,
    *,
    alone: bool = False,
) -> list[Item]:
    """Return a piece of a method's line, with its symbol."""
    ends_mm = np.array([x_mm, x_mm + length_mm])
    items: list[Item] = [Curve(ends_mm, np.full(2, y_mm), style.pen(medium, alone=alone))]
    if style.name != ORIGINAL:
        items.append(symbol_sample(style, 0.7 * medium.text_mm, x_mm + length_mm / 2, y_mm))
    return items


def symbol_sample(style: Style, size_mm: float, x_mm: float, y_mm: float) -> Symbols:
    return Symbols(np.array([x_mm]), np.array([y_mm]), style.shape, size_mm, style.colour)


def marker_sample(
    kind: str, styles: Sequence[Style | None], medium: Medium, x_mm: float, y_mm: float
) -> list[Item]:
    """Return a kind of marker as these methods draw it, in `SYMBOL_STEP_MM` for each."""
    if kind == "widened":
        ends_mm = x_mm + np.array([0.0, SYMBOL_STEP_MM * len(styles)])
        return brackets(ends_mm, y_mm + 0.5, Pen(colours.INK, medium.trace_mm))
    symbols = (
        wave_symbols(kind, style, x_mm + (index + 0.5) * SYMBOL_STEP_MM, y_mm)
        for index, style in enumerate(styles)
    )
    return [replace(symbol, size_mm=0.85 * symbol.size_mm) for symbol in symbols]


def draw_table(content: Content, start_s: float, stop_s: float, width_mm: float) -> Drawing:
    """Draw what each method costs in each lead. Its height does not depend on the times."""
    comparison = comparison_of(content)
    stretches = [Stretch(content.source, lead, start_s, stop_s) for lead in content.leads]
    found = [measure(one, comparison.recipe_in(content, one.lead)) for one in stretches]
    return draw_costs(found, content.medium, width_mm)


def draw_costs(found: list[Costs], medium: Medium, width_mm: float) -> Drawing:
    """Draw costs that were measured by one comparison, with notes below."""
    recipe = found[0].recipe
    if not recipe.methods:
        return Drawing(width_mm, 0.0, [])
    columns, styles = columns_for(recipe), styles_of(recipe.methods)
    rows = [
        (styles[name], _row_title(costs, name, with_lead=len(found) > 1), tally)
        for costs in found
        for name, tally in costs.tallies.items()
    ]
    size_mm = 0.9 * medium.text_mm
    char_mm, line_mm = 0.92 * CHARACTER_WIDTH * size_mm, LINE_SPACING * size_mm
    title_chars = max(len(title) for _, title, _ in rows) + 2
    items: list[Item] = []
    y_mm = 0.0
    for block in _blocks(columns, width_mm / char_mm - title_chars):
        ends = title_chars + np.cumsum([_characters(column) for column in block])
        rights_mm = (width_mm * ends / ends[-1] - 0.3).tolist()
        items += [
            Text(right, y_mm + (0.5 + 0.8 * line) * line_mm, words, size_mm, colours.MUTED, "right")
            for column, right in zip(block, rights_mm, strict=True)
            for line, words in enumerate(column.heading.split("\n"))
        ]
        y_mm = top_mm = y_mm + 1.9 * line_mm
        for style, title, tally in rows:
            middle_mm = y_mm + 0.6 * line_mm
            items.append(symbol_sample(style, 0.75 * size_mm, size_mm / 2, middle_mm))
            items.append(Text(1.5 * size_mm, middle_mm, title, size_mm))
            items += [
                Text(right, middle_mm, column.text(tally), size_mm, align="right")
                for column, right in zip(block, rights_mm, strict=True)
            ]
            y_mm += line_mm
        y_mm += 0.2 * line_mm
        items.append(
            Lines.of(0, (top_mm, y_mm), width_mm, (top_mm, y_mm), Pen(colours.FAINT, 0.15))
        )
        y_mm += 0.3 * line_mm

    y_mm -= 0.5 * line_mm
    note_mm = 0.9 * size_mm
    basis = "; ".join(dict.fromkeys(costs.beats for costs in found))
    basis = f"{basis[0].upper()}{basis[1:]}; {recipe.thresholds.text()}."
    notes = textwrap.wrap(basis, max(int(width_mm / (0.88 * CHARACTER_WIDTH * note_mm)), 20))
    if recipe.compressors:
        missed = (text for costs in found for text in missed_texts(costs.tallies, recipe.target))
        notes.append(" ".join(missed))
    for note in notes:
        y_mm += 0.9 * line_mm
        items.append(Text(0.0, y_mm, note, note_mm, colours.MUTED, max_width_mm=width_mm))
    return Drawing(width_mm, y_mm + line_mm / 2, items)


def _characters(column: Column) -> int:
    """Return room for the figures of any page, so that all pages have the same table."""
    return max(*map(len, column.heading.split("\n")), 11 if column.share_pct else 5) + 1


def _blocks(columns: list[Column], room_characters: float) -> list[list[Column]]:
    """Part the columns evenly into as few blocks, one under the other, as fit the width."""
    for count in range(1, len(columns) + 1):
        size = math.ceil(len(columns) / count)
        blocks = [columns[first : first + size] for first in range(0, len(columns), size)]
        if all(sum(map(_characters, block)) <= room_characters for block in blocks):
            break
    return blocks


def _row_title(costs: Costs, method: str, *, with_lead: bool) -> str:
    lead = f"{costs.stretch.source.lead_name(costs.stretch.lead)[:12]}: " * with_lead
    return f"{lead}{styles_of([method])[method].label}, {costs.recipe.setting_text(method)}"
