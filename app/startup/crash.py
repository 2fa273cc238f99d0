"""An unexpected exception: a short message, and a log that holds nothing about a patient."""

import logging
import logging.handlers
import platform
import sys
import traceback
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from types import TracebackType

from ...common.files import user_folder
from ..version import version


def write_log(error: BaseException) -> Path | None:
    """Append where `error` arose to the log, and return its path if it could be written.

    The exception's own text is left out: it may quote a file name, a header or a note.
    """
    lines = [f"Holterview {version()}, Python {platform.python_version()}, {platform.platform()}"]
    cause: BaseException | None = error
    while cause is not None and len(lines) < 500:
        lines.append(type(cause).__qualname__)
        for frame in traceback.extract_tb(cause.__traceback__):
            module = "/".join(Path(frame.filename).parts[-2:])
            lines.append(f"  {module}:{frame.lineno} in {frame.name}")
        cause = cause.__cause__ or cause.__context__
    path = user_folder("log") / "errors.log"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = logging.handlers.RotatingFileHandler(path, "a", 500_000, 1, "utf-8")
    except OSError:
        return None
    with closing(handler):
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s\n"))
        handler.emit(logging.makeLogRecord({"msg": "\n".join(lines)}))
    return path


def explain(error: BaseException) -> str:
    """Log an unexpected error, and return what to tell the user."""
    log = write_log(error)
    where = f" The log, {log}, holds no patient details." if log else ""
    return f"Holterview met an unexpected error ({type(error).__name__}).{where}"


def catch_unexpected(show: Callable[[str], object]) -> None:
    """From now on, log exceptions that nothing else catches, and `show` each kind once."""
    seen: set[tuple[object, ...]] = set()

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        place = (
            kind,
            *((frame.filename, frame.lineno) for frame in traceback.extract_tb(trace)[-1:]),
        )
        if place not in seen:  # a fault in painting would otherwise repeat without end
            seen.add(place)
            show(f"{explain(error)} Your recording and notes are unharmed.")

    sys.excepthook = hook
