"""Lets a long drawing be cancelled, without handing a progress through every layer."""

from collections.abc import Callable
from contextvars import ContextVar, copy_context
from typing import TypeVar

from ...common.progress import Progress, no_progress

T = TypeVar("T")

drawing_progress: ContextVar[Progress] = ContextVar("drawing_progress", default=no_progress)
"""Set by the thread that draws, and called between blocks of samples."""


def cancellably(work: Callable[[], T], check: Callable[[], None]) -> T:
    """Run `work`, calling `check` between the blocks of signal that it goes through."""

    def run() -> T:
        drawing_progress.set(lambda _: check())
        return work()

    return copy_context().run(run)
