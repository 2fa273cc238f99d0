"""The numbers of a whole recording. docs/events.md defines each."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..algorithms.arrays import Floats
from ..algorithms.beats.rhythm import running_median
from ..algorithms.beats.spans import covered
from ..records.clock import Clock
from ..records.record import Record
from .beats import Beats, pieces
from .classes import LABEL_GROUPS, NORMAL_LABELS, has_label
from .events.kinds import EVENT_KINDS, Event

HOUR_S = 3600
NORMAL_NEIGHBOURS = 5
NORMAL_WITHIN = 0.2
"""Between detected beats, how far a normal interval lies from the median around it, at most."""


@dataclass(frozen=True)
class Hour:
    """One hour of the clock, or the part of it that was recorded. None means not known."""

    start_s: float
    stop_s: float
    beats: int
    mean_hr_bpm: float | None
    slowest_hr_bpm: float | None
    fastest_hr_bpm: float | None
    longest_rr_s: float | None
    pauses: int
    ectopic_beats: int
    ventricular_beats: int | None
    supraventricular_beats: int | None
    readable_pct: float | None


@dataclass(frozen=True)
class Summary:
    """None means that the recording does not give the figure."""

    name: str
    caveat: str
    duration_s: float
    origin: str
    from_labels: bool
    beats: int
    ectopic_beats: int
    ventricular_beats: int | None
    """This and the next three counts come from beat labels only."""
    supraventricular_beats: int | None
    fusion_beats: int | None
    paced_beats: int | None
    mean_hr_bpm: float | None
    longest_rr_s: float | None
    longest_rr_at_s: float | None
    """The beat that begins the interval."""
    slowest_hr_bpm: float | None
    slowest_at_s: float | None
    """The beat that begins the eight intervals."""
    fastest_hr_bpm: float | None
    fastest_at_s: float | None
    median_qrs_ms: float | None
    readable_pct: float | None
    nn_intervals: int
    sdnn_ms: float | None
    rmssd_ms: float | None
    pnn50_pct: float | None
    event_counts: Mapping[str, int]
    hours: tuple[Hour, ...]


def summarise(record: Record, beats: Beats, events: Sequence[Event]) -> Summary:
    """Sum up the part of a recording that has been analysed."""
    counts = Counter(event.kind for event in events)
    pauses_s = np.array([event.start_s for event in events if event.kind == "pause"])
    longest_s = _longest(beats.rr_s)
    longest_at_s = beats.times_s[np.argmax(beats.rr_s == longest_s) - 1] if longest_s else None
    slowest_bpm, slowest_at_s = _extreme(beats, -1)
    fastest_bpm, fastest_at_s = _extreme(beats, 1)
    nn_intervals, sdnn_ms, rmssd_ms, pnn50_pct = _variability(beats)
    return Summary(
        name=record.details.name,
        caveat=record.details.caveat,
        duration_s=beats.done_s,
        origin=beats.origin,
        from_labels=beats.from_labels,
        beats=len(beats),
        ectopic_beats=int(beats.is_ectopic.sum()),
        ventricular_beats=_count(beats, "ventricular"),
        supraventricular_beats=_count(beats, "supraventricular"),
        fusion_beats=_count(beats, "fusion"),
        paced_beats=_count(beats, "paced"),
        mean_hr_bpm=beats.mean_rate(),
        longest_rr_s=longest_s,
        longest_rr_at_s=None if longest_at_s is None else float(longest_at_s),
        slowest_hr_bpm=slowest_bpm,
        slowest_at_s=slowest_at_s,
        fastest_hr_bpm=fastest_bpm,
        fastest_at_s=fastest_at_s,
        median_qrs_ms=_median(beats.qrs_ms),
        readable_pct=_readable_pct(beats, 0, beats.done_s),
        nn_intervals=nn_intervals,
        sdnn_ms=sdnn_ms,
        rmssd_ms=rmssd_ms,
        pnn50_pct=pnn50_pct,
        event_counts={kind: counts[kind] for kind in EVENT_KINDS},
        hours=_hours(Clock.of(record), beats, pauses_s),
    )


def _hours(clock: Clock, beats: Beats, pauses_s: Floats) -> tuple[Hour, ...]:
    if not beats.done_s:
        return ()
    full_s = np.arange(clock.floor(0, HOUR_S) + HOUR_S, beats.done_s, HOUR_S).tolist()
    hours = []
    for start_s, stop_s in pairwise([0.0, *full_s, beats.done_s]):
        part = beats.between(start_s, stop_s)
        hours.append(
            Hour(
                start_s=start_s,
                stop_s=stop_s,
                beats=part.stop - part.start,
                mean_hr_bpm=beats.mean_rate(part),
                slowest_hr_bpm=_extreme(beats, -1, part)[0],
                fastest_hr_bpm=_extreme(beats, 1, part)[0],
                # An interval belongs to the hour in which it begins, as a pause does.
                longest_rr_s=_longest(beats.rr_s[part.start + 1 : part.stop + 1]),
                pauses=int(np.sum((pauses_s >= start_s) & (pauses_s < stop_s))),
                ectopic_beats=int(beats.is_ectopic[part].sum()),
                ventricular_beats=_count(beats, "ventricular", part),
                supraventricular_beats=_count(beats, "supraventricular", part),
                readable_pct=_readable_pct(beats, start_s, stop_s),
            )
        )
    return tuple(hours)


def _count(beats: Beats, group: str, part: slice = slice(None)) -> int | None:
    if not beats.from_labels:
        return None
    return int(np.count_nonzero(has_label(beats.labels[part], LABEL_GROUPS[group])))


def _variability(beats: Beats) -> tuple[int, float | None, float | None, float | None]:
    """Return the number of normal intervals, SDNN, RMSSD and pNN50."""
    count = steps = large_steps = 0
    mean_ms = squares = step_squares = 0.0
    for part, own in pieces(0, len(beats), NORMAL_NEIGHBOURS + 1):
        normal_ms = 1000 * _normal_intervals(beats, part)
        # Rounded, because at 360 Hz a step of 18 samples is 50 ms, and not more.
        steps_ms = np.abs(_known(np.diff(normal_ms, prepend=np.nan)[own])).round(3)
        steps, large_steps = steps + len(steps_ms), large_steps + int(np.sum(steps_ms > 50))
        step_squares += float(np.sum(steps_ms**2))
        if more := len(nn_ms := _known(normal_ms[own])):
            shift_ms = float(nn_ms.mean()) - mean_ms
            squares += more * (float(nn_ms.var()) + shift_ms**2 * count / (count + more))
            count += more
            mean_ms += shift_ms * more / count
    return (
        count,
        math.sqrt(squares / (count - 1)) if count > 1 else None,
        math.sqrt(step_squares / steps) if steps else None,
        100 * large_steps / steps if steps else None,
    )


def _normal_intervals(beats: Beats, part: slice) -> Floats:
    """Return the intervals between two normal beats, and NaN for the others."""
    rr_s = beats.rr_s[part]
    if beats.from_labels:
        is_normal, is_usual = has_label(beats.labels[part], NORMAL_LABELS), rr_s > 0
    else:
        is_normal = ~beats.is_ectopic[part]
        is_usual = np.abs(rr_s / running_median(rr_s, NORMAL_NEIGHBOURS) - 1) <= NORMAL_WITHIN
    return np.where(np.append(False, is_normal[:-1]) & is_normal & is_usual, rr_s, np.nan)


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _median(values: Floats) -> float | None:
    known = _known(values)
    return float(np.median(known, overwrite_input=True)) if len(known) else None


def _longest(rr_s: Floats) -> float | None:
    return float(np.fmax.reduce(rr_s, initial=0)) or None


def _extreme(
    beats: Beats, sign: int, part: slice = slice(None)
) -> tuple[float | None, float | None]:
    """Return the fastest rate and its onset, or the slowest for a sign of -1."""
    if (beat := beats.extreme_rate(sign, part)) is None:
        return None, None
    return float(beats.average_rate[0][beat]), beats.averaged_s(beat)[0]


def _readable_pct(beats: Beats, start_s: float, stop_s: float) -> float | None:
    if stop_s <= start_s or not (len(beats) or len(beats.unreadable_s)):
        return None
    lost_s = float(covered(beats.unreadable_s, start_s, stop_s))
    return max(100 * (1 - lost_s / (stop_s - start_s)), 0.0)
