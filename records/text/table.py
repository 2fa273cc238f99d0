"""The shape of the table in a file's first lines: separator, header, first row, decimal marks."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..limits import MAX_SIGNALS, check_signal_count
from ..record import RecordError
from ..units import millivolts_in
from . import words
from .cells import Grammar
from .header import damaged_rows, find_header
from .kinds import NUMBER, Kind, kind_of, split_cells
from .source import Line

_BEGINS_LIKE_A_ROW = re.compile(r"[\s\"'\[(]*[+-]?[.,]?\d")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SAMPLED_ROWS = 200


@dataclass(frozen=True)
class Table:
    grammar: Grammar
    preamble: Sequence[str]
    """The lines above the first row, but for the header."""
    titles: Sequence[str]
    units: Sequence[str]
    kinds: Sequence[Kind]
    rows: Sequence[Sequence[str]]
    """The first rows, all as wide as the table."""
    offset: int
    """Where the first row begins, in bytes."""


def find_table(name: str, head: Sequence[Line]) -> Table:
    """Raise RecordError if the lines hold no columns of numbers."""
    lines = [line for line in head if line.text.strip(" \t,;|\"'") or line.text == '""']
    texts = [line.text for line in lines]
    likely = [text for text in texts if _BEGINS_LIKE_A_ROW.match(text)]
    if 10 * len(likely) < len(texts):
        likely = [text for text in texts[1:] if re.search(r"\d", text)]
    sample = likely[min(len(likely) // 2, 50) :]  # the first may be part of the title
    sample = sample[:: len(sample) // _SAMPLED_ROWS | 1]
    separator = _separator(sample, texts)
    sampled = [split_cells(text, separator) for text in sample]
    check_signal_count(name, max([2, *map(len, sampled)]) - 1)  # one column may be the time
    usual = _usual_kinds(sampled)
    cells = [["nan"] if text == '""' else split_cells(text, separator) for text in texts]
    first = _first_row(cells, usual)
    if first is None:
        raise RecordError(f"{name} holds no rows of samples.")
    first -= damaged_rows(cells[max(first - 4, 0) : first])
    preamble, titles, units = find_header(texts[:first], separator, usual)
    if separator == "," and _has_split_numbers(texts[:first], sampled):
        raise RecordError(
            f"{name} has more cells in a row than titles, as when commas both separate cells and "
            "mark decimals; save it with semicolons or tabs."
        )
    width = max(len(usual), min(len(titles), MAX_SIGNALS))
    rows = [_padded(row, width) for row in cells[first:]]
    columns = list(zip(*rows, strict=True))
    kinds = [_column_kind(column) for column in columns]
    grammar = Grammar(separator, _decimal_marks(columns, separator))
    titles, units = _padded(titles, width), _padded(units, width)
    return Table(grammar, preamble, titles, units, kinds, rows, lines[first].offset)


def is_quoted_whole(head: Sequence[Line]) -> bool:
    """Whether a spreadsheet took each row for a single cell, and saved it in quotes."""
    inner = [match[1] for line in head if (match := re.fullmatch(r'"([^"]*)"', line.text))]
    return 2 * sum(kind_of(text) == Kind.WORDS for text in inner) > len(head)


def _separator(sample: Sequence[str], texts: Sequence[str]) -> str:
    def mostly(flags: Sequence[bool]) -> bool:
        return 2 * sum(flags) > len(flags)

    unquoted = [re.sub(r'"[^"]*"', "0.0", text).strip() for text in sample]
    for separator in "\t;|":
        if mostly([separator in re.sub(r'"[^"]*"', "", text) for text in sample]):
            cells = [cell for text in unquoted for cell in split_cells(text, separator)]
            aligned = separator == "\t" and any(re.search(r"\d\.\d+ +-?\d+\.", c) for c in cells)
            return " " if aligned else separator
    pieces = [[kind_of(cell) for cell in text.split()] for text in unquoted]
    if mostly([len(kinds) > 1 and kinds[-1] == Kind.NUMBER for kinds in pieces]) and not mostly(
        [bool(re.search(r", | ,", text)) for text in unquoted]
    ):
        return " "
    if mostly(["," in text for text in unquoted]):
        return ";" if _is_one_column_with_decimal_commas(unquoted, texts) else ","
    return " " if mostly([len(kinds) > 1 for kinds in pieces]) else ";"


def _is_one_column_with_decimal_commas(sample: Sequence[str], texts: Sequence[str]) -> bool:
    """Tell "-145,25" under one title from two columns of whole numbers."""
    if sum(not re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", text) for text in sample) > 1:
        return False
    above = next((i for i, text in enumerate(texts) if _BEGINS_LIKE_A_ROW.match(text)), 0)
    if above:
        *before, last = [cell for cell in split_cells(texts[above - 1], ",") if cell] or [""]
        key = words.spaced("".join(before))
        if words.TIME.search(key) or words.INDEX.search(key) or words.seconds_in(key):
            return False
        if millivolts_in(last) or not (before or texts[above - 1].startswith(",")):
            return True
        if words.TIME.search(words.spaced(last)) or words.split_unit(last)[1]:
            return False
    return any(re.match(r"\s*(-0,|-?\d+,0\d+\s*$)", text) for text in texts[above:])


def _usual_kinds(rows: Sequence[Sequence[str]]) -> list[Kind]:
    """Return what each column holds in most rows."""
    widths = Counter(map(len, rows))
    width = max((width for width, count in widths.items() if 10 * count >= len(rows)), default=0)
    columns = zip(*(_padded(row, width) for row in rows), strict=True)
    return [Counter(map(kind_of, column)).most_common(1)[0][0] for column in columns]


def _has_split_numbers(above: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Whether rows of whole numbers are wider than their header, as "0,25,-1,5" is."""
    titles = split_cells(above[-1], ",") if above else []
    return (
        any(millivolts_in(words.split_unit(title)[1]) for title in titles)
        and not words.UNIT.search(words.fold(titles[0]))
        and 2 * sum(_filled(row) > len(titles) for row in rows) > len(rows)
        and all(row[-1].isdigit() and "." not in "".join(row) for row in rows[:20])
    )


def _column_kind(column: Sequence[str]) -> Kind:
    counts = Counter(map(kind_of, column[:: max(len(column) // _SAMPLED_ROWS, 1)]))
    counts[kind_of(column[0])] += 1
    filled = max((Kind.NUMBER, Kind.CLOCK, Kind.WORDS), key=counts.__getitem__)
    return filled if counts[filled] else Kind.EMPTY


def _first_row(rows: Sequence[Sequence[str]], usual: Sequence[Kind]) -> int | None:
    columns = [i for i, kind in enumerate(usual) if kind in (Kind.NUMBER, Kind.CLOCK, Kind.MISSING)]

    def kinds(row: Sequence[str]) -> list[Kind]:
        return [kind_of(row[i]) if i < len(row) else Kind.EMPTY for i in columns]

    def is_row(row: Sequence[str]) -> bool:
        found = kinds(row)
        words_led = usual[0] != Kind.WORDS and kind_of(row[0]) == Kind.WORDS
        return not words_led and Kind.WORDS not in found and any(k != Kind.EMPTY for k in found)

    for index, row in enumerate(rows if columns else ()):
        if not is_row(row) or kinds(row)[0] not in (usual[columns[0]], Kind.NUMBER, Kind.MISSING):
            continue
        following = [row for row in rows[index + 1 : index + 5] if not row[0].startswith("#")]
        # A number in the title is followed by a header, or by other words.
        titled = following and set(kinds(following[0])) == {Kind.WORDS}
        if not titled and 2 * sum(map(is_row, following)) >= len(following):
            return index
    return None


def _decimal_marks(columns: Sequence[Sequence[str]], separator: str) -> tuple[str, ...]:
    marks = [_decimal_mark(column) for column in columns]
    common = Counter(filter(None, marks)).most_common(1)
    usual = common[0][0] if common else "." if separator == "," else ""
    return tuple(mark or usual for mark in marks)


def _decimal_mark(column: Sequence[str]) -> str:
    """Return the mark that a column shows to be decimal, or "" if it has only whole numbers."""
    doubtful, plain = [], 0
    for cell in filter(NUMBER.fullmatch, column):
        if _MAY_BE_THOUSANDS.fullmatch(cell):
            doubtful.append(cell[-4])
        elif marks := re.findall("[.,]", cell):
            return str(marks[-1]) if marks.count(marks[-1]) == 1 else _other(marks[-1])
        else:
            plain += 0 < len(cell.strip("+-").lstrip("0")) <= 3
    if not doubtful:
        return ""
    # Among 145 and 980, 1,020 is a thousand and twenty: decimals would not always be three.
    return _other(doubtful[0]) if 10 * plain > len(doubtful) and plain > 3 else doubtful[0]


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _filled(cells: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _padded(cells: Sequence[str], width: int) -> list[str]:
    return [*cells[:width], *[""] * (width - len(cells))]
