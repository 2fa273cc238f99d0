"""The titles and units just above the first row, told from remarks and facts."""

import re
from collections.abc import Sequence

from ..units import millivolts_in
from . import words
from .dates import parse_moment
from .kinds import LONGEST_CELL, Kind, filled_width, kind_of, split_cells

_LONGEST_ALIGNED = 20_000  # the patterns for aligned titles are slow on longer nonsense
_NO_TITLE = re.compile(r"[-=_*+ ]+|CAL|UNCAL|RAW|\d+( samples)?")  # a rule, or a count


def find_header(
    texts: Sequence[str], separator: str, usual: Sequence[Kind]
) -> tuple[list[str], list[str], list[str]]:
    """Return the lines that are no part of the header, its titles, and its row of units."""
    units: list[str] = []
    others, is_next_to_rows = list(texts), True
    width = filled_width(usual)
    for index in reversed(range(max(len(texts) - 5, 0), len(texts))):
        cells = _header_cells(texts[index], separator, width)
        filled = [cell for cell in cells if cell]
        if all(map(_NO_TITLE.fullmatch, filled)):
            continue
        # Beside the time, a signal may be empty for as long as the first lines last.
        is_timed = _names_time(cells[0]) or words.is_unit(cells[0])
        is_full = is_timed and len(filled) == len(usual)
        if _is_remark(texts[index], cells, len(usual) if is_full else width):
            is_next_to_rows = False
            continue
        if (
            not is_next_to_rows
            and not any(map(_names_time, cells))
            and not any(map(_names_ecg, cells))
        ):
            break
        if not units and _are_units(filled):
            units = cells
            del others[index]
            continue
        del others[index]
        if separator == " " and len(cells) == width - 1 and Kind.CLOCK in usual[1:2]:
            cells.insert(0, "")  # one title stands over the date and the time
        return others, cells, units
    return others, [], units


def damaged_rows(above: Sequence[Sequence[str]]) -> int:
    """Return how many lines between an unmistakable header and the first sound row are rows."""
    for count, cells in enumerate(reversed(above)):
        if Kind.NUMBER not in map(kind_of, cells):
            return count if any(map(_names_time, cells)) and any(map(_names_ecg, cells)) else 0
    return 0


def _header_cells(text: str, separator: str, width: int) -> list[str]:
    text = re.sub(r"^(#+|%|//) ?(?=[^,;\t])", "", text)
    if separator != " ":
        return split_cells(text, separator)
    text = text.strip()[:_LONGEST_ALIGNED]
    splits = (
        re.split(r"\s*\t\s*|\s{2,}", text),
        re.findall(
            r"\"[^\"]*\"|'[^']*'|\([^)]*\)|\[[^\]]*\]|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?", text
        ),
        re.split(r"(?<=[)\]#])\s+|(?<!Elapsed)(?<![Ll]ead)\s+(?![(\[#])", text),
    )
    cells = next((cells for cells in splits if len(cells) == width), splits[0])
    return [cell.strip("\"'")[:LONGEST_CELL] for cell in cells]


def _is_remark(text: str, cells: Sequence[str], width: int) -> bool:
    """Whether a line above the rows is a title or a fact, such as "Unit,µV", and no header."""
    filled = [cell for cell in cells if cell]
    key = words.spaced(filled[0]) if filled else ""
    is_signal = bool(filled) and all(words.split_unit(filled[0])) and _names_ecg(filled[0])
    if width == 1:
        return len(filled) != 1 or bool(
            re.search(r"[:=]|\d ?(hz|hertz)", key)
            or (re.search("[,;\t]", re.sub(r"[(\[].*[)\]]", "", key)))
            or parse_moment(key).days
        )
    return (
        2 * len(filled) < width + 1 - (not cells[0])
        or (len(filled) == 2 and key.endswith(":"))
        or key.endswith("=")
        or (any(map(_is_key, filled[:2])) and not words.TIME.search(key) and not is_signal)
        or text.lstrip("# ").startswith("{")
        or any(kind_of(cell) == Kind.CLOCK for cell in filled)
    )


def _names_time(title: str) -> bool:
    return bool(words.TIME.search(words.spaced(words.split_unit(title)[0])))


def _names_ecg(title: str) -> bool:
    name, unit = words.split_unit(title)
    return bool(millivolts_in(unit)) or words.names_ecg(name)


def _is_key(cell: str) -> bool:
    """Whether a cell names the fact beside it, as "Unit" and "Lead" do but "Lead II" does not."""
    key = words.spaced(cell)
    is_one_word = key.isalpha() and key not in ("units", "channel", "kanal")
    return bool(
        words.RATE.search(key)
        or (is_one_word and (words.UNIT.match(key) or words.LEAD.search(key)))
    )


def _are_units(cells: Sequence[str]) -> bool:
    known = [words.is_unit(cell) or cell[0] in "([" for cell in cells]
    telling = any(
        millivolts_in(cell) or words.seconds_in(cell.strip("()[]")) or ":mm" in cell.lower()
        for cell in cells
    )
    return telling and 3 * sum(known) >= 2 * len(cells)
