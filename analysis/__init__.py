"""What a recording holds, and the reader's notes. No Qt."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_names

if TYPE_CHECKING:
    from .events.kinds import EventThresholds
    from .pipeline import analyse
    from .source import BeatSource

__all__ = ["BeatSource", "EventThresholds", "analyse"]

__getattr__ = lazy_names(
    __name__, {"BeatSource": "source", "EventThresholds": "events.kinds", "analyse": "pipeline"}
)
