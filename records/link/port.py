"""A local serial port, which is opened again when it has dropped."""

import os
import stat
import sys
import time
from pathlib import Path

import serial

DEFAULT_BAUD = 115_200
BITS_A_BYTE = 10
"""On the line, with the start and the stop bit."""
WAIT_S = 0.05
REOPEN_EVERY_S = 0.2
MOST_BYTES = 1 << 16
RATE_WINDOW_S = 10.0


def local_ports() -> list[tuple[str, str]]:
    """Return the name and description of each port, those on USB first."""
    from serial.tools.list_ports import comports

    found = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    return [(port.device, "" if port.description == "n/a" else port.description) for port in found]


class Port:
    """Only the first opening raises an error. After that, a dropped link is one that is silent."""

    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        self.name, self.baud = name, baud
        self.drops = 0
        self._counts: list[tuple[float, int]] = [(time.monotonic(), 0)]
        self._bytes = 0
        self._retry_at = 0.0
        self._serial: serial.Serial | None = _opened(name, baud)

    @property
    def is_down(self) -> bool:
        return self._serial is None

    @property
    def bits_per_s(self) -> float:
        """Of data, over the last seconds."""
        (then, before), now = self._counts[0], time.monotonic()
        return 8 * (self._bytes - before) / max(now - then, 1.0)

    def read(self) -> bytes:
        """Return what has arrived, after a short wait if that is nothing."""
        data = b""
        try:
            if line := self._line():
                data = line.read(min(max(line.in_waiting, 1), MOST_BYTES))
            else:
                time.sleep(WAIT_S)
        except OSError:
            self._drop()
        self._count(len(data))
        return data

    def write(self, data: bytes) -> bool:
        """Return whether the port took all of it."""
        try:
            if line := self._line():
                line.write(data)
                self._count(len(data))
                return True
        except serial.SerialTimeoutException:  # nobody reads, or the line is too slow
            pass
        except OSError:
            self._drop()
        return False

    def close(self) -> None:
        if line := self._serial:
            self._serial = None
            line.close()

    def _line(self) -> serial.Serial | None:
        if self._serial is None and time.monotonic() >= self._retry_at:
            try:
                self._serial = _opened(self.name, self.baud)
            except ValueError:
                self._retry_at = time.monotonic() + REOPEN_EVERY_S
        return self._serial

    def _drop(self) -> None:
        self.drops += 1
        self._retry_at = time.monotonic() + REOPEN_EVERY_S
        self.close()

    def _count(self, more: int) -> None:
        if (now := time.monotonic()) - self._counts[-1][0] >= 1:
            recent = [count for count in self._counts if now - count[0] < RATE_WINDOW_S]
            self._counts = [*recent, (now, self._bytes)]
        self._bytes += more


def _opened(name: str, baud: int) -> serial.Serial:
    # `Serial`, unlike pyserial's `serial_for_url`, opens nothing but a device.
    if "://" in name or (name.startswith(("\\\\", "//")) and name[2:3] != "."):
        raise ValueError(f"{name} is an address; name a serial port of this computer.")
    if sys.platform != "win32":
        if not Path(name).exists():
            known = ", ".join(device for device, _ in local_ports()) or "none"
            raise ValueError(f"There is no port {name}; this computer has {known}.")
        if not stat.S_ISCHR(Path(name).stat().st_mode):
            raise ValueError(f"{name} is not a serial port.")
    try:
        line = serial.Serial(name, baud, timeout=WAIT_S, write_timeout=5, exclusive=True)
    except Exception as error:  # pyserial lets termios's own errors through
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if isinstance(number, int) else str(error).rstrip(".")
        if isinstance(error.__context__, BlockingIOError):
            cause = "another program is using it"
        raise ValueError(f"The port {name} cannot be opened: {cause}.") from error
    if sys.platform == "win32":
        line.set_buffer_size(MOST_BYTES)
    return line
