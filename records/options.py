"""What a reader is told beside the path, and what it may have to ask."""

from dataclasses import dataclass

from ..algorithms.arrays import Floats
from ..common.progress import Progress, no_progress
from .record import RecordError
from .units import UNIT_CHOICES


@dataclass(frozen=True)
class OpenOptions:
    """The user's answers, and who watches a long pass."""

    fs: float | None = None
    unit: str | None = None
    """Readers only ask whether there is one: `rescaling.with_unit` applies it."""
    progress: Progress = no_progress


class MissingFacts(RecordError):
    """The file can be opened once the user gives its sampling rate, its unit, or both."""

    def __init__(
        self,
        name: str,
        preview: str,
        samples: Floats,
        *,
        needs_fs: bool,
        needs_unit: bool,
        reason: str = "",
    ) -> None:
        facts = ["the sampling rate"] * needs_fs + ["the unit of its samples"] * needs_unit
        flags = ["--fs HZ"] * needs_fs + [f"--unit {UNIT_CHOICES}"] * needs_unit
        super().__init__(
            f"{name} does not show {' or '.join(facts)}{reason and f' ({reason})'}; "
            f"give {' and '.join(flags)}."
        )
        self.needs_fs = needs_fs
        self.needs_unit = needs_unit
        self.reason = reason
        """Why what the file does say is not enough."""
        self.preview = preview
        """The first lines of the file, or a description of it."""
        self.samples = samples
        """The first raw values of the signal that is most likely the ECG."""
