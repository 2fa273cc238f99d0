"""Which samples of a stream of lines are missing: by a column of stamps, and by the clock."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

LEAST_LOSS_S = 0.04
"""The times of arrival tell of no shorter loss."""
CATCH_UP_S = 0.4
"""Lines that were only late have all come by then."""
USUAL_WINDOW_S = 5.0
RATE_WITHIN, RATE_SLACK_S, RATE_HOLDS_S = 0.02, 0.1, 1.0
STAMP_WINDOW = 256
STAMP_JUMP = 0.6
"""In samples, beyond the latest that any recent stamp has been."""


def rate_of_stamps(stamps_s: Sequence[float]) -> float:
    """Return the lines a second, without losses and damaged stamps; NaN if they stand still."""
    steps_s = np.diff(stamps_s)
    if not len(forward_s := steps_s[steps_s > 0]):
        return math.nan
    usual_s = float(np.median(forward_s))
    # A clock that ticks about once a sample makes steps of one tick and of two.
    longest_s = 2.1 * usual_s if usual_s <= 0.00101 else 1.6 * usual_s
    if len(forward := np.flatnonzero(steps_s > 0)) > 1:  # whole packets, if those share a stamp
        steps_s = steps_s[forward[0] : forward[-1]]
    kept_s = steps_s[(steps_s >= 0) & (steps_s < longest_s)]
    fs = len(kept_s) / max(float(kept_s.sum()), 1e-9)
    return float(round(fs)) if abs(fs - round(fs)) < 0.0006 * fs else round(fs, 2)


class Stamps:
    """Follows a counter, or times in samples, which may be rounded or the same for a packet."""

    def __init__(self, first: Sequence[float]) -> None:
        steps = np.diff(first)
        self.is_strict = bool(np.mean(steps > 0) > 0.9) if len(steps) else True
        """Whether each line has a stamp of its own."""
        self._packet = (
            1.0
            if self.is_strict
            else max(float(np.median(steps[steps != 0] if steps.any() else 1)), 1)
        )
        self._leads: deque[float] = deque(maxlen=STAMP_WINDOW)
        """How far each recent stamp was ahead of its line's place."""
        self._place, self._last, self._top = 0, 0.0, 0.0

    def lost_before(self, stamp: float, following: float | None) -> int | None:
        """Return how many lines are missing before this one, or None if its stamp is damaged.

        A jump counts only if the `following` stamp bears it out.
        """
        lost = 0
        if self._leads:
            jump = stamp - self._place - max(self._leads)
            is_back = stamp < self._last
            if jump > STAMP_JUMP or is_back:
                if self._is_damaged(stamp, following):
                    self._place += 1
                    return None
                lost = self._lost_in_wrap(stamp) if is_back else round(jump)
                if is_back:
                    self._leads.clear()
                if not self.is_strict and len(self._leads) < 2 * self._packet:
                    lost = 0  # the first line may have been from the middle of a packet
        self._place += lost
        self._leads.append(stamp - self._place)
        self._place, self._last, self._top = self._place + 1, stamp, max(self._top, stamp)
        return lost

    def _is_damaged(self, stamp: float, following: float | None) -> bool:
        """Return whether the next stamp goes on from the last, and not from this one."""
        if following is None:
            return False
        if stamp < self._last:
            return following >= self._last and following - self._last < following - stamp - 1
        return self._last <= following < stamp

    def _lost_in_wrap(self, stamp: float) -> int:
        """A counter starts again at 0 after its highest value, which may itself be lost."""
        power = 2 ** math.ceil(math.log2(self._top + 1))
        modulus = power if power - self._top <= 5 else self._top + 1
        first = 1 if stamp == 1 and modulus != power else 0
        return max(round(modulus - self._last - 1 + stamp - first), 0) if self.is_strict else 0


class Arrivals:
    """Tells a loss from a delay: after a delay, lines are soon no later than they were before."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._recent: deque[tuple[float, int, float]] = deque()
        """When lines came, how many rows there were by then, and the wait for them."""
        self._first: tuple[float, int] | None = None
        self._silence: tuple[float, float, float] | None = None
        """When it ended, the least lateness before it, and the least since."""
        self._odd_since: float | None = None
        self._usual_s = 0.0

    @property
    def is_in_doubt(self) -> bool:
        """Whether rows must wait, as a gap may belong before them."""
        return self._silence is not None

    def expect(self, now: float) -> None:
        """Call before `note`, when lines have come."""
        if self._silence or not self._recent or now - self._recent[-1][0] < LEAST_LOSS_S:
            return
        waits_s = sorted(wait_s for _, _, wait_s in self._recent)
        self._usual_s = waits_s[-3] if len(waits_s) > 8 else waits_s[-1]
        is_new = self._first is not None and self._recent[-1][0] - self._first[0] < CATCH_UP_S
        if now - self._recent[-1][0] > max(1.6 * self._usual_s, 1.5 * is_new):
            since = self._recent[-1][0] - max(CATCH_UP_S, 3 * self._usual_s)
            before_s = min(
                self._lateness_s(at, rows) for at, rows, _ in self._recent if at >= since
            )
            self._silence = now, before_s, math.inf

    def note(self, now: float, rows: int) -> None:
        self._first = self._first or (now, rows)
        if self._silence:
            ended, before_s, since_s = self._silence
            self._silence = ended, before_s, min(since_s, self._lateness_s(now, rows))
            return
        self._recent.append((now, rows, now - self._recent[-1][0] if self._recent else 0.0))
        while len(self._recent) > 8 and self._recent[0][0] < now - USUAL_WINDOW_S:
            self._recent.popleft()

    def settle(self, now: float, rows: int, *, at_once: bool = False) -> int | None:
        """Return the rows that the last silence has lost, or None while that is in doubt."""
        if self._silence is None:
            return 0
        ended, before_s, since_s = self._silence
        is_loss = (lost_s := since_s - before_s) > max(LEAST_LOSS_S, 0.6 * self._usual_s)
        if is_loss and now - ended < CATCH_UP_S and not at_once:
            return None
        lost, self._silence = round(lost_s * self._fs) if is_loss else 0, None
        self._recent.append((now, rows + lost, 0.0 if is_loss else ended - self._recent[-1][0]))
        return lost

    def measured_fs(self) -> float | None:
        if not self._first or (elapsed_s := self._recent[-1][0] - self._first[0]) < 1:
            return None
        return (self._recent[-1][1] - self._first[1]) / elapsed_s

    def disagrees(self) -> bool:
        """Return whether the rate has been off for long enough to be no backlog."""
        if not self._first or not (fs := self.measured_fs()):
            return False
        now = self._recent[-1][0]
        slack = (RATE_SLACK_S + self._usual_s) / (now - self._first[0])
        if abs(fs / self._fs - 1) <= RATE_WITHIN + slack:
            self._odd_since = None
            return False
        self._odd_since = self._odd_since or now
        return now - self._odd_since >= RATE_HOLDS_S

    def _lateness_s(self, at: float, rows: int) -> float:
        """A board that is slower than stated falls behind all the time, and loses nothing."""
        fs, (last_at, last_rows, _) = self.measured_fs() or self._fs, self._recent[-1]
        fs = fs if fs < (1 - 2 * RATE_WITHIN) * self._fs else self._fs
        return at - last_at - (rows - last_rows) / max(fs, 1e-3)
