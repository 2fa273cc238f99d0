"""What is odd in a recording, as a list to step through."""

import numpy as np

from ...records.annotations import Annotations
from ..beats import Beats
from .from_beats import beat_events
from .from_file import file_events
from .kinds import Event, EventThresholds


def find_events(
    beats: Beats, annotations: Annotations, thresholds: EventThresholds | None = None
) -> list[Event]:
    """Return the events in order of time. docs/events.md defines each kind."""
    limits = thresholds or EventThresholds()
    events = [*beat_events(beats, limits), *file_events(annotations, beats.done_s, limits.merge_s)]
    # list.sort would hold the GIL throughout.
    order = np.argsort(np.fromiter((event.start_s for event in events), float), kind="stable")
    return [events[index] for index in order]
