"""What a reader is told beside the path."""

from dataclasses import dataclass

from ..common.progress import Progress, no_progress


@dataclass(frozen=True)
class OpenOptions:
    """The user's answers for a file that states no rate or unit, and who watches a long pass."""

    fs: float | None = None
    unit: str | None = None
    progress: Progress = no_progress
