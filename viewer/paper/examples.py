"""Which findings get a strip in the report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...analysis.beats import Beats
from ...analysis.events.kinds import EVENT_KINDS, Event
from ...analysis.summary import Summary
from .excerpt import StripSubject, placement
from .strips import Strips

MOST_RHYTHMS = 16
"""Room for every standard label."""
Found = dict[str, list[Event]]


def examples(
    maker: Strips, summary: Summary, beats: Beats, events: Sequence[Event]
) -> list[StripSubject]:
    """Return the extremes, an example of each kind of event, and of each labelled rhythm.

    An example that an earlier strip shows already is named under that strip instead.
    """
    found = {kind: [event for event in events if event.kind == kind] for kind in EVENT_KINDS}
    chosen = list(_extremes(maker, summary, found))
    for example in _others(maker, beats, found):
        index = next((i for i, one in enumerate(chosen) if _shows(maker, one, example)), None)
        if index is None:
            chosen.append(example)
        else:
            text = f"{chosen[index].text}\nAlso here. {example.title}".lstrip()
            chosen[index] = replace(chosen[index], text=text)
    return chosen


def _shows(maker: Strips, excerpt: StripSubject, other: StripSubject) -> bool:
    """Return whether one of an excerpt's strips holds the core of another."""
    first_s, count = placement(excerpt, maker.content, maker.row_s)
    left_s, right_s = other.core_s
    left_s, right_s = max(left_s, 0.0), min(right_s, maker.content.record.duration_s)
    origins_s = (first_s + index * maker.row_s for index in range(count))
    return any(at_s <= left_s and right_s <= at_s + maker.row_s for at_s in origins_s)


def _extremes(maker: Strips, summary: Summary, found: Found) -> Iterator[StripSubject]:
    """Take these kinds out of `found`."""
    for event in found.pop("slowest") + found.pop("fastest"):
        yield maker.of_event(event)
    if pauses := found.pop("pause"):
        yield maker.of_event(max(pauses, key=lambda event: event.value), "Longest pause")
    elif (length_s := summary.longest_rr_s) and (at_s := summary.longest_rr_at_s) is not None:
        interval = Event("pause", at_s, at_s + length_s, at_s, f"{length_s:.2f} s", length_s)
        yield maker.of_event(interval, "Longest RR")


def _others(maker: Strips, beats: Beats, found: Found) -> Iterator[StripSubject]:
    for kind in ("bradycardia", "tachycardia"):
        if episodes := found.pop(kind):  # the most extreme is the strip of the rate above
            longest = max(episodes, key=lambda event: event.stop_s - event.start_s)
            onset = replace(longest, focus_s=longest.start_s)
            yield maker.of_event(onset, f"Longest {kind}")
    if wide := found.pop("wide_qrs"):  # the very widest is often an ordinary beat in noise
        ectopic_s = set(beats.times_s[beats.is_ectopic].tolist())
        wide = [event for event in wide if event.focus_s in ectopic_s] or wide
        typical = sorted(wide, key=lambda event: event.value)[len(wide) // 2]
        at_s, text = typical.focus_s, f"a beat of {typical.value:.0f} ms"
        yield maker.of_event(replace(typical, start_s=at_s, stop_s=at_s, text=text))
    rhythms = _rhythms(found.pop("rhythm"))
    for alike in filter(None, found.values()):
        yield maker.of_event(max(alike, key=lambda event: event.value))
    yield from map(maker.of_event, rhythms)


def _rhythms(events: Sequence[Event]) -> list[Event]:
    """Return the longest of each label, the briefest first."""
    longest: dict[str, Event] = {}
    for event in sorted(events, key=lambda event: -event.value):
        longest.setdefault(event.text.rpartition(", ")[0], event)
    unusual = [event for name, event in longest.items() if name != "normal sinus rhythm"]
    return sorted(unusual or longest.values(), key=lambda event: event.value)[:MOST_RHYTHMS]
