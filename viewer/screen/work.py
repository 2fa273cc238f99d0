"""Background work, with progress and cancel."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from ...common.progress import Cancelled, Progress
from ...records.record import RecordError

T = TypeVar("T")
IDLE_S = 5.0
"""An idle thread waits this long for more: a new one must load Qt's fonts afresh."""
EXPECTED_ERRORS = (RecordError, ValueError, OSError)
"""Failures that carry a sentence for the user. Any other is a fault of the program."""


@dataclass(eq=False)
class Job(Generic[T]):
    key: str
    title: str
    work: Callable[[Progress], T]
    done: Callable[[T], object]
    failed: Callable[[Exception], object] | None
    stopped: Callable[[], object] | None
    cancelled: bool = False
    share: float = 0.0


class Worker(QObject):
    """Runs jobs in turn on one thread, which ends when it has long been idle.

    `work` gets plain data and touches no widget. Every callback runs on the window's thread,
    and `done` never runs once its job is cancelled.
    """

    changed = Signal()
    """A job began, advanced or ended."""
    failed = Signal(Exception)
    """An expected failure of a job that has no `failed` of its own."""
    _posted = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.jobs: list[Job[Any]] = []
        """Those that have not ended, the running one first."""
        self._waiting: deque[Job[Any]] = deque()
        self._lock = threading.Condition()
        self._threads: list[threading.Thread] = []
        self._is_running = False
        self._is_closed = False
        self._running = threading.local()
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def submit(
        self,
        key: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object],
        *,
        title: str = "",
        failed: Callable[[Exception], object] | None = None,
        stopped: Callable[[], object] | None = None,
    ) -> None:
        """Queue `work` in place of any job with this key.

        The window shows progress for a job with a `title`; `stopped` runs if the user stops it.
        """
        if self._is_closed:
            return
        self.cancel(key)
        job = Job(key, title, work, done, failed, stopped)
        self.jobs.append(job)
        with self._lock:
            self._waiting.append(job)
            self._lock.notify()
            if not self._is_running:
                self._is_running = True
                self._threads = [thread for thread in self._threads if thread.is_alive()]
                self._threads.append(threading.Thread(target=self._run, name="holterview-worker"))
                self._threads[-1].start()
        self.changed.emit()

    def post(self, callback: Callable[[], object]) -> None:
        """From within `work`: run `callback` on the window's thread, unless cancelled by then."""
        self._posted.emit((self._running.job, callback, False))

    def has(self, key: str) -> bool:
        return any(job.key == key for job in self.jobs)

    def cancel(self, key: str | None = None) -> None:
        """Cancel the job with this key, or all. A running one ends at its next progress."""
        for job in self.jobs:
            job.cancelled = key in (None, job.key)
        if any(job.cancelled for job in self.jobs):
            self.jobs = [job for job in self.jobs if not job.cancelled]
            self.changed.emit()

    def stop(self, job: Job[Any]) -> None:
        """Cancel a job because the user asked."""
        self.cancel(job.key)
        if job.stopped:
            job.stopped()

    def close(self) -> None:
        """Cancel everything and wait for the thread."""
        self.cancel()
        with self._lock:
            self._is_closed = True
            self._lock.notify()
        for thread in self._threads:
            thread.join()

    def _run(self) -> None:
        while True:
            with self._lock:
                self._lock.wait_for(lambda: self._waiting or self._is_closed, IDLE_S)
                if not self._waiting:
                    self._is_running = False
                    return
                job = self._running.job = self._waiting.popleft()
            if not job.cancelled:
                self._posted.emit((job, self._outcome(job), True))

    def _outcome(self, job: Job[Any]) -> Callable[[], object]:
        reported = 0.0

        def progress(share: float) -> None:
            nonlocal reported
            if job.cancelled:
                raise Cancelled
            job.share = share
            if job.title and time.monotonic() - reported > 0.05:
                reported = time.monotonic()
                self._posted.emit((job, None, False))

        try:
            result = job.work(progress)
        except Cancelled:
            return lambda: None
        except Exception as error:
            failure = error
            return lambda: self._report(job, failure)
        return lambda: job.done(result)

    def _report(self, job: Job[Any], error: Exception) -> None:
        if not isinstance(error, EXPECTED_ERRORS):
            raise error
        (job.failed or self.failed.emit)(error)

    def _deliver(self, message: tuple[Job[Any], Callable[[], object] | None, bool]) -> None:
        job, callback, is_last = message
        if job.cancelled:
            return
        if is_last:
            self.jobs.remove(job)
        self.changed.emit()
        if callback:
            callback()
