"""What the program remembers between runs, in one versioned JSON file."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any, TypeVar, cast

from ..common.files import atomic_path, user_folder

VERSION = 1
T = TypeVar("T")


class Settings:
    """Values by name. One that is missing or of the wrong kind gives way to its default."""

    def __init__(self) -> None:
        self.path = user_folder("config") / "settings.json"
        self.warning = ""
        self._values = self._load()
        self._changed: dict[str, Any] = {}

    def get(self, name: str, default: T) -> T:
        """Return a value of the default's type. A dataclass is checked field by field."""
        return cast(T, _checked(self._values.get(name), default))

    def set(self, name: str, value: object) -> None:
        """Remember a JSON value, a tuple or a dataclass of such, until `save`."""
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            value = dataclasses.asdict(value)
        self._values[name] = self._changed[name] = json.loads(json.dumps(value))

    def save(self) -> None:
        """Write what changed over what the file holds now, which keeps other windows' changes."""
        if not self._changed:
            return
        stored = {"version": VERSION} | self._load() | self._changed
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(self.path) as temporary:
                temporary.write_text(json.dumps(stored, indent=1), encoding="utf-8")
        except OSError as error:
            self.warning = f"Settings cannot be saved in {self.path.parent}: {error.strerror}."
        else:
            self._changed.clear()

    def _load(self) -> dict[str, Any]:
        try:
            values = json.loads(self.path.read_bytes())
        except OSError:
            return {}
        except (ValueError, RecursionError):
            values = None
        if isinstance(values, dict):
            return values
        self._set_aside()
        return {}

    def _set_aside(self) -> None:
        names = (self.path.with_name(f"settings.damaged-{n}.json") for n in range(1, 10_000))
        aside: Path = next(name for name in names if not name.exists())
        try:
            self.path.rename(aside)
        except OSError:
            self.warning = f"The settings in {self.path} are damaged and were not used."
        else:
            self.warning = f"The settings were damaged, and are set aside as {aside}."


def _checked(value: Any, default: Any) -> Any:
    if dataclasses.is_dataclass(default) and not isinstance(default, type):
        given = value if isinstance(value, dict) else {}
        names = [field.name for field in dataclasses.fields(default) if field.name in given]
        return dataclasses.replace(
            default, **{name: _checked(given[name], getattr(default, name)) for name in names}
        )
    if isinstance(default, tuple):  # of names
        is_names = isinstance(value, list) and all(isinstance(name, str) for name in value)
        return tuple(value) if is_names else default
    if isinstance(default, float) and type(value) in (int, float):
        return float(value) if math.isfinite(value) else default
    return value if type(value) is type(default) else default
