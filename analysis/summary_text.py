"""A summary as JSON, as lines of text and as a table."""

import math
from dataclasses import asdict
from typing import Any

from ..common.wording import duration_text
from ..records.clock import Clock
from .events.kinds import EVENT_KINDS
from .summary import Summary

JSON_VERSION = 1
UNKNOWN = "–"
ALWAYS_COUNTED = ("pause", "bradycardia", "tachycardia", "wide_qrs", "dropped_beat", "unreadable")
COUNTED_IF_ANY = ("flutter", "ventricular_run", "supraventricular_run", "unlabelled")
"""How many entries the other kinds have in the list says nothing about the heart."""


def summary_json(summary: Summary, clock: Clock) -> dict[str, Any]:
    """Return plain values only. Each time is given in seconds, and as `--at` would take it."""
    figures = _rounded(asdict(summary))
    for name in ("longest_rr_at", "slowest_at", "fastest_at"):
        at_s = getattr(summary, f"{name}_s")
        figures[name] = None if at_s is None else clock.typed_text(at_s)
    figures["hours"] = [
        {"start": clock.typed_text(hour.start_s), **_rounded(asdict(hour))}
        for hour in summary.hours
    ]
    return {"version": JSON_VERSION, **figures}


def summary_lines(summary: Summary, clock: Clock) -> list[tuple[str, str]]:
    """Return a heading and its text for each figure."""

    def timed(value: float | None, form: str, at_s: float | None) -> str:
        if at_s is None:
            return UNKNOWN
        when = f"+{clock.time_text(at_s)}" if clock.offset_s is None else clock.text(at_s)
        return f"{_text(value, form)} at {when}"

    counts = summary.event_counts
    return [
        ("Analysed", duration_text(summary.duration_s)),
        ("Source", summary.origin),
        ("Readable signal", _share_text(summary.readable_pct)),
        ("Beats", f"{summary.beats:,}"),
        *_beat_counts(summary),
        ("Mean rate", _text(summary.mean_hr_bpm, "{:.0f} bpm")),
        ("Slowest rate", timed(summary.slowest_hr_bpm, "{:.0f} bpm", summary.slowest_at_s)),
        ("Fastest rate", timed(summary.fastest_hr_bpm, "{:.0f} bpm", summary.fastest_at_s)),
        ("Longest RR", timed(summary.longest_rr_s, "{:.2f} s", summary.longest_rr_at_s)),
        ("Median QRS", _text(summary.median_qrs_ms, "{:.0f} ms")),
        ("SDNN", _text(summary.sdnn_ms, "{:.0f} ms")),
        ("RMSSD", _text(summary.rmssd_ms, "{:.0f} ms")),
        ("pNN50", _text(summary.pnn50_pct, "{:.1f}%")),
        *(
            (about.plural, f"{counts[kind]:,}")
            for kind, about in EVENT_KINDS.items()
            if kind in ALWAYS_COUNTED or (counts[kind] and kind in COUNTED_IF_ANY)
        ),
    ]


def hourly_table(summary: Summary, clock: Clock) -> tuple[list[str], list[list[str]]]:
    """Return the column headings, and a row for each of `summary.hours`."""
    header = ["Hour", "Beats", "Mean bpm", "Slowest", "Fastest", "Longest RR", "Pauses"]
    header += [*(("V", "SV") if summary.from_labels else ("Early or wide",)), "Readable"]
    rows = []
    for hour in summary.hours:
        day = "" if clock.offset_s is None else f"{clock.day_text(hour.start_s, year=False)} "
        rates_bpm = hour.mean_hr_bpm, hour.slowest_hr_bpm, hour.fastest_hr_bpm
        by_label = hour.ventricular_beats, hour.supraventricular_beats
        ectopic = by_label if summary.from_labels else (hour.ectopic_beats,)
        rows.append(
            [
                day + clock.time_text(hour.start_s).rpartition(":")[0],
                f"{hour.beats:,}",
                *(_text(rate_bpm, "{:.0f}") for rate_bpm in rates_bpm),
                _text(hour.longest_rr_s, "{:.2f} s"),
                f"{hour.pauses:,}",
                *(_text(count, "{:,}") for count in ectopic),
                _share_text(hour.readable_pct),
            ]
        )
    return header, rows


def _beat_counts(summary: Summary) -> list[tuple[str, str]]:
    if not summary.from_labels:
        return [("Early or wide beats", f"{summary.ectopic_beats:,}")]
    rare = (("Fusion beats", summary.fusion_beats), ("Paced beats", summary.paced_beats))
    counts = [
        ("Ventricular beats", summary.ventricular_beats),
        ("Supraventricular beats", summary.supraventricular_beats),
        *(line for line in rare if line[1]),
    ]
    return [(heading, _text(count, "{:,}")) for heading, count in counts]


def _text(value: float | None, form: str) -> str:
    return UNKNOWN if value is None else form.format(value)


def _share_text(share_pct: float | None) -> str:
    """Round down, so that 100% means all of it."""
    return UNKNOWN if share_pct is None else f"{math.floor(share_pct * 10 + 1e-9) / 10:g}%"


def _rounded(figures: dict[str, Any]) -> dict[str, Any]:
    return {
        name: round(value, 3) if isinstance(value, float) else value
        for name, value in figures.items()
    }
