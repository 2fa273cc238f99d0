"""What the parts of one window share."""

from dataclasses import dataclass

from ..viewer.screen.state import ViewState
from ..viewer.screen.work import Worker
from .settings import Settings


@dataclass(frozen=True)
class Shared:
    state: ViewState
    settings: Settings
    analysis: Worker
    """For work on the whole recording. Its jobs are cancelled when another recording opens."""
    files: Worker
    """For opening, printing and exporting."""
    quick: Worker
    """For short work on the page in view, such as a preview."""
