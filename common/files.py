"""Where the program keeps its own files, and how any file is written."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import platformdirs


def user_folder(kind: Literal["cache", "config", "data", "log"]) -> Path:
    """Return one of the program's folders, which may not exist yet.

    With HOLTERVIEW_HOME set, they all lie in that folder.
    """
    if home := os.environ.get("HOLTERVIEW_HOME"):
        return Path(home, kind)
    folders = platformdirs.PlatformDirs("holterview", appauthor=False)
    return Path(getattr(folders, f"user_{kind}_dir"))


def refuse_to_replace(target: Path, protected: Iterable[Path]) -> None:
    """Raise ValueError if `target` is a folder, or a recording's own file by any name or link."""
    if target.is_dir():
        raise ValueError(f"{target} is a folder; name a file.")
    if target.exists() and any(file.exists() and target.samefile(file) for file in protected):
        raise ValueError(f"{target.name} is part of the recording; choose another name.")


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield an empty file to write, which becomes `target` only if the block succeeds.

    An OSError names `target`, not the temporary file.
    """
    temporary = target.parent / f".{target.name[:40]}.{secrets.token_hex(4)}.part"
    try:
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(temporary)):
            raise
        raise OSError(error.errno, error.strerror, str(target)) from error
