"""The events that the beat table shows."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...algorithms.arrays import Flags, Floats, Indexes, runs
from ...algorithms.beats.episodes import SHORTEST_RUN, episodes, run_lengths
from ...algorithms.beats.rhythm import AVERAGED_BEATS, BEATS_BEFORE, running_median
from ...algorithms.beats.spans import covered, united
from ...common.wording import counted, duration_text
from ..beats import Beats, pieces
from ..classes import LABEL_GROUPS, Labels, has_label
from .kinds import EVENT_KINDS, Event, EventThresholds

DROPOUT_S = 0.04
"""Less missing signal than this hides no QRS complex."""
STANDSTILL_S = 30.0
"""A lead that comes loose may fade for a moment, but does not stay quiet and alive this long."""
REGULAR_WITHIN = 0.15
NEIGHBOURS = 4
LEAD_IN_S = 1.0
FEWEST_INTERVALS = AVERAGED_BEATS // 2
"""So many intervals of an episode are beyond the limit themselves: one pause is no episode."""
SLACK_BPM = 1e-4
"""An even 100 bpm is not over 100, however it is rounded."""
# The meanings of the codes are WFDB's.
BEAT_NAMES = {
    "A": "atrial premature",
    "a": "aberrated atrial premature",
    "J": "junctional premature",
    "S": "premature",
    "V": "premature",
    "r": "R on T",
    "e": "atrial escape",
    "j": "junctional escape",
    "n": "escape",
    "E": "escape",
}


def beat_events(beats: Beats, limits: EventThresholds) -> list[Event]:
    return [
        *_pauses(beats, limits.pause_s),
        *_rates(beats, limits),
        *_wide_complexes(beats, limits),
        *_dropped_beats(beats, limits),
        *_stretches("flutter", beats.flutter_s, 0, ", as labelled"),
        *_stretches("unreadable", beats.unreadable_s, limits.merge_s, ""),
        *_stretches("unreadable", beats.borrowed_s, limits.merge_s, ", read in another lead"),
        *_stretches("unlabelled", beats.unlabelled_s, limits.merge_s, ""),
        *_labelled(beats, limits.merge_s),
    ]


def _pauses(beats: Beats, pause_s: float) -> Iterator[Event]:
    """Yield each long interval, and those that lack only a few samples or a beat at one end."""
    times_s = beats.times_s
    for index in np.flatnonzero(beats.rr_s >= pause_s):
        start_s, stop_s = float(times_s[index - 1]), float(times_s[index])
        length_s = float(beats.rr_s[index])
        yield Event("pause", start_s, stop_s, (start_s + stop_s) / 2, f"{length_s:.2f} s", length_s)
    # Where labels begin or end says nothing about the heart.
    if not len(beats):
        return
    is_open = np.append(np.isnan(beats.rr_s), not beats.from_labels)
    is_open[0] = not beats.from_labels
    ends = np.flatnonzero(is_open)
    starts_s = np.where(ends > 0, times_s[ends - 1], 0.0)
    stops_s = np.where(ends < len(beats), times_s.take(ends, mode="clip"), beats.done_s)
    is_long = stops_s - starts_s >= pause_s
    ends, starts_s, stops_s = ends[is_long], starts_s[is_long], stops_s[is_long]
    remarks = {0: "from the start of the signal", len(beats): "until the signal ends"}
    breaks_s = united(beats.unreadable_s, beats.unlabelled_s, beats.flutter_s)
    is_whole = covered(breaks_s, starts_s, stops_s) < DROPOUT_S
    lost_s = np.append(breaks_s[:, 0], np.inf)[np.searchsorted(breaks_s[:, 1], starts_s, "right")]
    for end, start_s, stop_s, lost_at_s, whole in zip(
        ends.tolist(), starts_s.tolist(), stops_s.tolist(), lost_s.tolist(), is_whole, strict=True
    ):
        if whole:
            remark = remarks.get(end, "a few samples missing")
        elif end and lost_at_s - start_s >= max(pause_s, STANDSTILL_S):
            stop_s, remark = lost_at_s, "then unreadable"
        else:
            continue
        text = f"{stop_s - start_s:.2f} s, {remark}"
        yield Event("pause", start_s, stop_s, start_s + pause_s / 2, text, stop_s - start_s)


def _wide_complexes(beats: Beats, limits: EventThresholds) -> Iterator[Event]:
    chosen = np.flatnonzero(beats.qrs_ms >= limits.wide_qrs_ms)
    for run in episodes(chosen, beats.times_s, limits.merge_s):
        widest = run[beats.qrs_ms[run].argmax()]
        width_ms = float(beats.qrs_ms[widest])
        text = f"{width_ms:.0f} ms"
        if len(run) > 1:
            text = f"{_spread_text(run, beats.times_s)}, up to {text}"
        start_s, stop_s, focus_s = beats.times_s[[run[0], run[-1], widest]].tolist()
        yield Event("wide_qrs", start_s, stop_s, focus_s, text, width_ms)


def _spread_text(chosen: Indexes, times_s: Floats) -> str:
    """Tell beats in a row from beats that only lie near each other."""
    longest = int(run_lengths(chosen, times_s).max())
    if longest == len(chosen):
        return f"run of {longest:,}" if longest >= SHORTEST_RUN else "pair"
    spread = f"{len(chosen):,} in {duration_text(float(times_s[chosen[-1]] - times_s[chosen[0]]))}"
    return f"run of {longest:,} among {spread}" if longest >= SHORTEST_RUN else spread


def _dropped_beats(beats: Beats, limits: EventThresholds) -> Iterator[Event]:
    """Yield intervals about twice as long as both their neighbours, in a regular rhythm."""
    rr_s = beats.rr_s
    if len(rr_s) < 4:
        return
    is_usual, is_double = np.empty((2, len(rr_s)), np.bool_)
    for part, own in pieces(0, len(rr_s), NEIGHBOURS):
        stretch = (rr_s[part] / running_median(rr_s[part], NEIGHBOURS))[own]
        is_usual[part][own] = np.abs(stretch - 1) <= REGULAR_WITHIN
        is_double[part][own] = np.abs(stretch / 2 - 1) <= limits.dropped_within_pct / 100
    is_plain = is_usual | is_double
    is_alone = is_plain[:-2] & is_plain[2:] & (is_usual[:-2] | is_usual[2:])
    # The long interval after an ectopic beat makes up for its early coming.
    chosen = 1 + np.flatnonzero(is_double[1:-1] & is_alone & ~beats.is_ectopic[:-2])
    for run in episodes(chosen, beats.times_s, limits.merge_s):
        longest = run[rr_s[run].argmax()]
        length_s = float(rr_s[longest])
        usual_s = np.nanmedian(rr_s[max(longest - NEIGHBOURS, 0) : longest + NEIGHBOURS + 1])
        text = f"RR {length_s:.2f} s among {usual_s:.2f} s"
        if len(run) > 1:
            text += f", {len(run)} times"
        start_s, stop_s, at_s = beats.times_s[[run[0] - 1, run[-1], longest]].tolist()
        yield Event("dropped_beat", start_s, stop_s, at_s - length_s / 2, text, length_s)


def _stretches(kind: str, spans_s: Floats, merge_s: float, remark: str) -> Iterator[Event]:
    merged_s = united(spans_s, gap=merge_s)
    lengths_s = covered(spans_s, *merged_s.T).tolist()
    for (start_s, stop_s), length_s in zip(merged_s.tolist(), lengths_s, strict=True):
        text = duration_text(length_s) if length_s >= 0.1 else f"{length_s * 1000:.0f} ms"
        if stop_s - start_s > length_s + 0.1:
            text += f" of {duration_text(stop_s - start_s)}"
        focus_s = min(start_s + LEAD_IN_S, (start_s + stop_s) / 2)
        yield Event(kind, start_s, stop_s, focus_s, text + remark, length_s)


def _rates(beats: Beats, limits: EventThresholds) -> Iterator[Event]:
    for kind, extreme, sign, limit_bpm in (
        ("bradycardia", "slowest", -1, limits.bradycardia_bpm),
        ("tachycardia", "fastest", 1, limits.tachycardia_bpm),
    ):
        if (peak := beats.extreme_rate(sign)) is None:
            return
        bpm, at_s = float(beats.average_rate[0][peak]), float(beats.times_s[peak])
        yield Event(extreme, *beats.averaged_s(peak), at_s, f"{bpm:.0f} bpm", bpm)
        yield from _rate_episodes(beats, kind, sign, limit_bpm, limits.merge_s)


def _rate_episodes(
    beats: Beats, kind: str, sign: int, limit_bpm: float, merge_s: float
) -> Iterator[Event]:
    """An episode runs from the first to the last of its averaged intervals beyond the limit."""
    times_s, (rate_bpm, is_full) = beats.times_s, beats.average_rate
    edge_bpm, beyond = limit_bpm + sign * SLACK_BPM, np.greater if sign > 0 else np.less
    averaged = runs(_averaged(beyond(rate_bpm, edge_bpm) & is_full, np.isnan(beats.rr_s)))
    for from_s, to_s in united(times_s[averaged - 1], gap=merge_s):
        between = beats.between(from_s, to_s)
        part = slice(between.start + 1, between.stop + 1)
        own = part.start + np.flatnonzero(beyond(60 / edge_bpm, beats.rr_s[part]))
        if len(own) >= FEWEST_INTERVALS and (peak := beats.extreme_rate(sign, part)) is not None:
            start_s, stop_s = float(times_s[own[0] - 1]), float(times_s[own[-1]])
            bpm, focus_s = float(rate_bpm[peak]), min(max(float(times_s[peak]), start_s), stop_s)
            text = f"{duration_text(stop_s - start_s)}, {_reach_text(bpm, sign, limit_bpm)}"
            yield Event(kind, start_s, stop_s, focus_s, text, bpm)


def _averaged(is_chosen: Flags, is_unknown: Flags) -> Flags:
    """Return the intervals that go into the averages at the chosen beats."""
    count = max(len(is_chosen) - AVERAGED_BEATS + 1, 0)
    # An average next to an unknown interval repeats one that lies around its own beat.
    is_first = is_chosen[BEATS_BEFORE : BEATS_BEFORE + count].copy()
    for shift in range(AVERAGED_BEATS):
        is_first &= ~is_unknown[shift : shift + count]
    is_averaged = np.zeros(len(is_chosen), np.bool_)
    for shift in range(AVERAGED_BEATS):
        is_averaged[shift : shift + count] |= is_first
    return is_averaged


def _reach_text(bpm: float, sign: int, limit_bpm: float) -> str:
    """Give a decimal where the whole number would not be beyond the limit."""
    is_plain = sign * (round(bpm) - limit_bpm) > 0
    shown = round(bpm) if is_plain else sign * math.ceil(round(sign * bpm * 10, 4)) / 10
    return f"{'up' if sign > 0 else 'down'} to {shown:g} bpm"


def _labelled(beats: Beats, merge_s: float) -> Iterator[Event]:
    """Yield each run of ectopic beats, and the other beats of each group as episodes."""
    times_s, labels = beats.times_s, beats.labels
    for kind, codes in LABEL_GROUPS.items():
        chosen = np.flatnonzero(has_label(labels, codes))
        if (run_kind := f"{kind}_run") in EVENT_KINDS:
            lengths = run_lengths(chosen, times_s)
            is_in_run = np.repeat(lengths >= SHORTEST_RUN, lengths)
            for run in episodes(chosen[is_in_run], times_s, 0):
                rate_bpm = 60 * (len(run) - 1) / (times_s[run[-1]] - times_s[run[0]])
                text = f"run of {_tally(labels[run])}, {rate_bpm:.0f} bpm"
                yield _event(run_kind, run, times_s, text)
            chosen = chosen[~is_in_run]
        for group in episodes(chosen, times_s, merge_s):
            yield _event(kind, group, times_s, _group_text(group, times_s, labels, kind))


def _group_text(group: Indexes, times_s: Floats, labels: Labels, kind: str) -> str:
    if len(group) == 1:
        code = str(labels[group[0]])
        return f"1 {code} ({BEAT_NAMES[code]})" if code in BEAT_NAMES else "1 beat"
    length = duration_text(float(times_s[group[-1]] - times_s[group[0]]))
    if f"{kind}_run" not in EVENT_KINDS:
        return f"{len(group):,} beats in {length}"
    tally, pairs = _tally(labels[group]), len(group) - len(run_lengths(group, times_s))
    if len(group) == 2 and pairs:
        return f"pair, {tally}"
    return f"{tally} in {length}" + (f", {counted(pairs, 'pair')}" if pairs else "")


def _tally(labels: Labels) -> str:
    """Return "3 V" or "2 A + 1 a"."""
    return " + ".join(f"{n:,} {code}" for code, n in Counter(labels.tolist()).most_common())


def _event(kind: str, group: Indexes, times_s: Floats, text: str) -> Event:
    start_s = float(times_s[group[0]])
    return Event(kind, start_s, float(times_s[group[-1]]), start_s, text, len(group))
