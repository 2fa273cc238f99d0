"""Results of long passes over a recording, kept on disk within a size limit.

Nothing depends on the cache. An entry that is absent, damaged or cannot be written is a miss,
and the caller works the result out again.

An entry is one file: any number of blocks, then an .npz of named arrays, then a footer.
"""

import hashlib
import io
import os
import secrets
import struct
import threading
import time
import weakref
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .files import user_folder

Arrays = dict[str, NDArray[Any]]

DEFAULT_LIMIT_MB = 2000
_LAYOUT_VERSION = 1
_FOOTER = struct.Struct("<QI")  # length and checksum of the .npz
_BLOCK_TABLE = "_blocks"  # a row of (offset, length, checksum) for each block
_SAMPLED_BYTES = 4096
_ABANDONED_S = 3600


def limit_bytes() -> int:
    """Return the most that all entries may take, which HOLTERVIEW_CACHE_MB sets."""
    try:
        return max(int(float(os.environ["HOLTERVIEW_CACHE_MB"]) * 1e6), 0)
    except (KeyError, ValueError, OverflowError):
        return DEFAULT_LIMIT_MB * 10**6


def cache_key(kind: str, version: int, files: Iterable[Path], *parameters: object) -> str | None:
    """Name a result by all that it depends on. Take the key before reading the files.

    `kind` is a plain word, and `parameters` count by their `repr`. Without files, or with one
    that cannot be read, the key is None, under which nothing is ever stored.
    """
    try:
        identities = [_identity(path) for path in files]
    except OSError:
        return None
    described = ascii((_LAYOUT_VERSION, version, identities, parameters))
    return f"{kind}-{hashlib.sha256(described.encode()).hexdigest()[:32]}" if identities else None


def load_arrays(key: str | None) -> Arrays | None:
    """Return what `store_arrays` stored, or None."""
    entry = load_entry(key)
    return entry.arrays if entry else None


def store_arrays(key: str | None, arrays: Mapping[str, ArrayLike]) -> None:
    """Store arrays of numbers or of `str_`. An array of objects is a ValueError."""
    with EntryWriter(key) as writer:
        writer.finish(arrays)


class Entry:
    """Named arrays in memory, and blocks that stay on disk until any thread asks for them.

    It holds its file open, so eviction cannot take the blocks away: POSIX keeps the data of
    a removed file until it is closed, and Windows refuses to remove it.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("rb", buffering=0)
        self._close = weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        try:
            self.arrays = _read_arrays(self._file, path.stem)
        except ValueError:
            self.discard()
            raise
        self._blocks = self.arrays.pop(_BLOCK_TABLE)

    def block(self, index: int) -> bytes | None:
        """Return a block, or None if it was not stored or is damaged."""
        if index >= len(self._blocks):
            return None
        offset, length, checksum = self._blocks[index].tolist()
        with suppress(OSError, ValueError):  # ValueError: already discarded
            with self._lock:
                self._file.seek(offset)
                data = self._file.read(length)
            if zlib.crc32(data) == checksum:
                return data
            self.discard()
        return None

    def discard(self) -> None:
        """Remove the entry, so that the next opening builds it anew."""
        with self._lock:
            self._close()
        with suppress(OSError):
            self._path.unlink()


def load_entry(key: str | None) -> Entry | None:
    """Return what an `EntryWriter` stored, or None."""
    if key is None:
        return None
    path = _entry_path(key)
    try:
        entry = Entry(path)
    except (OSError, ValueError):
        return None
    with suppress(OSError):
        os.utime(path)  # the time of last use; access times are often switched off
    return entry


class EntryWriter:
    """Streams an entry to disk inside a `with` block. Only `finish` makes it visible."""

    def __init__(self, key: str | None) -> None:
        self._key = key or ""
        self._part = _entry_path(self._key).with_suffix(f".{secrets.token_hex(4)}.part")
        self._file: BinaryIO | None = None
        self._blocks: list[tuple[int, int, int]] = []
        self._room = limit_bytes() // 2  # one recording must not push out all the others

    def __enter__(self) -> Self:
        if self._key:
            with suppress(OSError):
                self._part.parent.mkdir(0o700, parents=True, exist_ok=True)
                self._file = self._part.open("xb")
        return self

    def __exit__(self, *_: object) -> None:
        self._abandon()

    def append(self, block: bytes) -> None:
        """Add the next block. Past half the size limit, blocks are left out."""
        self._room -= len(block)
        if self._file and self._room >= 0:
            try:
                self._blocks.append((self._file.tell(), len(block), zlib.crc32(block)))
                self._file.write(block)
            except OSError:
                self._abandon()

    def finish(self, arrays: Mapping[str, ArrayLike]) -> Entry | None:
        """Store the entry with these arrays and return it, or None if it could not be stored."""
        named: dict[str, Any] = {name: np.asarray(array) for name, array in arrays.items()}
        if any(array.dtype.hasobject for array in named.values()):
            raise ValueError("Arrays of objects cannot be cached; convert text with astype(str).")
        if self._file is None:
            return None
        named[_BLOCK_TABLE] = np.array(self._blocks, np.int64)
        np.savez(packed := io.BytesIO(), **named)
        data = packed.getvalue()
        try:
            self._file.write(data)
            self._file.write(_FOOTER.pack(len(data), _checksum(data, self._key)))
            size = self._file.tell()
            self._file.close()
            if size > limit_bytes():
                return None
            _evict(self._part.parent, limit_bytes() - size)
            self._part.replace(_entry_path(self._key))
        except OSError:
            return None
        return load_entry(self._key)

    def _abandon(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()
            with suppress(OSError):
                self._part.unlink()


def _entry_path(key: str) -> Path:
    return user_folder("cache") / "results" / f"{key}.entry"


def _identity(path: Path) -> tuple[str, int, int, int]:
    """Memory cards keep times to 2 s and copies keep them, so a little content counts too."""
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        content = 0
        for offset in (0, status.st_size // 2, max(status.st_size - _SAMPLED_BYTES, 0)):
            file.seek(offset)
            content = zlib.crc32(file.read(_SAMPLED_BYTES), content)
    return str(path.resolve()), status.st_size, status.st_mtime_ns, content


def _checksum(data: bytes, key: str) -> int:
    return zlib.crc32(data, zlib.crc32(key.encode()))


def _read_arrays(file: BinaryIO, key: str) -> Arrays:
    end = file.seek(0, os.SEEK_END) - _FOOTER.size
    if end > 0:
        file.seek(end)
        length, checksum = _FOOTER.unpack(file.read(_FOOTER.size))
        if 0 < length <= end:
            file.seek(end - length)
            if _checksum(data := file.read(length), key) == checksum:
                with np.load(io.BytesIO(data), allow_pickle=False) as packed:
                    return dict(packed)
    raise ValueError("The cache entry is damaged.")


def _evict(folder: Path, room: int) -> None:
    """Remove what killed writers left, then the least recently used entries down to `room`."""
    entries = []
    for path in folder.iterdir():
        with suppress(OSError):
            status = path.stat()
            if path.suffix == ".entry":
                entries.append((status.st_mtime_ns, status.st_size, path))
            elif path.suffix == ".part" and time.time() - status.st_mtime > _ABANDONED_S:
                path.unlink()
    total = sum(size for _, size, _ in entries)
    for _, size, path in sorted(entries):
        if total <= room:
            break
        with suppress(OSError):
            path.unlink()
            total -= size
