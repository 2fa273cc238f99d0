"""The words by which an export stays marked as synthetic or lossy, for people and for us."""

import re
from collections.abc import Iterable

MARK = "Holterview caveat: "


def marked(caveat: str) -> str:
    """Return what an export says, which is nothing for an ordinary recording."""
    return caveat and MARK + caveat


def caveat_among(texts: Iterable[str]) -> str:
    return next((text.removeprefix(MARK) for text in texts if text.startswith(MARK)), "")


def caveat_of_csv(lines: Iterable[str], separator: str) -> str:
    """Return the caveat in a cell of these lines, however a spreadsheet has saved them."""
    for before, found, after in (line.partition(MARK) for line in lines):
        if found:
            ends = '"|' if before.rstrip().endswith('"') else '"|' + separator.strip(" ")
            return re.split(f"[{re.escape(ends)}]", after)[0].strip(" \t\0")
    return ""
