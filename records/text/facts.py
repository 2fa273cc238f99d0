"""What the lines above the table say: rate, unit, lead, start and patient."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..units import millivolts_in
from . import words
from .dates import Moment, parse_moment

_AMOUNT = r"(\d{1,9}(?:[.,]\d{1,20})?(?:e-?\d\d?)?)"
_HERTZ = re.compile(
    words.fold(rf"{_AMOUNT} ?(k?)(hz|sps|samples/s|herc|hertz|гц|герц|赫|ヘルツ|헤르츠)")
)
_PER_SAMPLE = re.compile(rf"{_AMOUNT} ?(\w+)/sample")
_PAIR = re.compile(r"(.*?)\s*(?:[,;\t=]|:(?!\d\d[:.\s])(?<!\d:))[\s,;:=]*(.*)")
_LONGEST = 500


@dataclass
class Facts:
    fs: float | None = None
    unit: str = ""
    lead: str = ""
    start: Moment = field(default_factory=Moment)
    remarks: dict[str, str] = field(default_factory=dict)
    """Every line that is not understood, since any may name the patient."""
    warnings: list[str] = field(default_factory=list)


def read_facts(lines: Sequence[str], *, day_first: bool) -> Facts:
    facts = Facts()
    pairs = [pair for line in lines for pair in _pairs(line)]
    unnamed_rates = []
    for key, value in pairs:
        name, key_unit = words.split_unit(key)
        folded = words.spaced(name)
        if folded == "sep":
            continue
        if fs := _named_rate(folded, words.fold(f"{value} {key_unit}")):
            facts.fs = facts.fs or fs
        elif millivolts_in(value) and (words.UNIT.search(folded) or not value[0].isdigit()):
            facts.unit = value
        elif words.LEAD.search(folded) and value and not value.isdigit():
            facts.lead = value
        else:
            said = words.fold(f"{key} {value}")
            if (match := _HERTZ.search(said)) and not words.FILTER.search(said):
                unnamed_rates.append(match)
            heading = key if key and value else "Comment"
            earlier = facts.remarks.get(heading)
            facts.remarks[heading] = "; ".join(filter(None, (earlier, value or key)))[:_LONGEST]
    if not facts.fs and len(unnamed_rates) == 1 and (fs := _hertz(unnamed_rates[0])) >= 100:
        facts.fs = fs
        if unnamed_rates[0][3] == "hz":  # only watches spell the unit out, and only for the rate
            facts.warnings.append(f"The {fs:g} Hz in the title is taken as the sampling rate.")
    facts.start = _start(pairs, day_first)
    return facts


def rate_of_interval(amount: str, unit: str) -> float | None:
    """Return the rate, as a whole number where the interval is that number's, rounded."""
    interval_s = float(amount.replace(",", ".")) * (words.seconds_in(unit) or 0)
    if not interval_s:
        return None
    digits = len(re.sub(r"\D", "", amount.partition("e")[0]).lstrip("0"))
    whole = round(fs := 1 / interval_s)
    return float(whole) if abs(whole / fs - 1) < 5 * 10.0 ** -max(digits, 4) else fs


def _pairs(line: str) -> list[tuple[str, str]]:
    """Return the key and value of a line, or several of a line such as "fs=250; unit=uV"."""
    line = line[:_LONGEST].strip(" \t#%/*,;")
    several = len(re.findall(r"[^\W\d]\)?(?:=|: )", line)) > 1
    pairs = []
    for part in re.split(r"[;,\t] *(?=[^\W\d])|\s(?=\w+=)", line) if several else [line]:
        match = _PAIR.fullmatch(part)
        key, value = (
            match.groups() if match and part[0].isalpha() | (part[0] in "\"'") else (part, "")
        )
        if len(each := set(re.split("[,;\t]", value))) == 1:  # repeated for every column
            (value,) = each
        pairs.append((key.strip(" \"'"), value.strip(" \"'")))
    return [pair for pair in pairs if any(pair)]


def _named_rate(key: str, value: str) -> float | None:
    said = f"{key} {value}"
    if match := _PER_SAMPLE.search(said):
        return rate_of_interval(match[1], match[2])
    if words.INTERVAL.search(key) and (match := re.match(rf"{_AMOUNT}[\s,;]*(\w+)", value)):
        return rate_of_interval(match[1], match[2])
    if words.RATE.search(key) and not words.FILTER.search(key):
        match = _HERTZ.search(said) or re.match(rf"{_AMOUNT}()(?![\d.,]* ?[mμu]?s)", value)
        return _hertz(match) if match else None
    return None


def _hertz(match: re.Match[str]) -> float:
    amount = float(match[1].replace(",", "."))
    in_thousands = match[2] or (amount < 21 and re.fullmatch(r"\d+[.,]\d{3}", match[1]))
    return amount * 1000 if in_thousands else amount


def _start(pairs: Sequence[tuple[str, str]], day_first: bool) -> Moment:
    """Return the start from one line, or from a line for the date and another for the time."""
    named = [(words.spaced(key), f"{key} {value}") for key, value in pairs]
    named = [(key, text) for key, text in named if not words.NOT_START.search(key)]
    named.sort(key=lambda pair: not words.START.search(pair[0]))
    moments = [(key, parse_moment(text, day_first=day_first)) for key, text in named]
    for _, moment in moments:
        if moment.days and moment.seconds is not None:
            return moment
    days = [
        m.days
        for key, m in moments
        if m.days and (words.DATE.search(key) or words.START.search(key))
    ]
    for key, moment in moments:
        is_start = words.START.search(key) or words.TIME.search(key)
        if moment.seconds is not None and is_start and not words.ELAPSED.search(key):
            return Moment(days[0] if days else (), moment.seconds)
    return Moment()
