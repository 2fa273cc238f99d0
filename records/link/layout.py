"""What a link carries."""

from dataclasses import dataclass
from datetime import datetime, time

from ...algorithms.arrays import Floats

Piece = Floats | int
"""Rows of samples, with a column for each lead; or how many rows are missing."""


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    gain: float
    """Stored steps in a unit."""


@dataclass(frozen=True)
class Layout:
    fs: float
    channels: tuple[Channel, ...]
    start: datetime | time | None
    """Of the first row."""
    caveat: str = ""
