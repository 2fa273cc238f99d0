"""Adaptive binary arithmetic coding of numbers, line segments and transform coefficients.

Each yes-or-no decision has several contexts. A context holds a weight and how unsure that
weight still is; the weights add up to the log-odds of the decision, and a Kalman step corrects
them, so the model is useful after a few beats. Earlier beats make similar ones cheaper and may
tip the rounding of a coefficient, but are never drawn in place of the signal: a coefficient
stays within one quantiser step of its true value, and one that rounds to zero is stored as zero.

The same code writes and reads. Whatever the reader repeats is integer arithmetic, so it is the
same on every machine. Any change to it is a new version of the format.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Indexes
from ..jit import kernel

_Bytes = NDArray[np.uint8]
_Whole = int | np.int64

# One array holds the coder's registers, the current contexts, the logistic curve and the weights.
_LOW, _HIGH, _WINDOW, _CURSOR, _READING, _MASK = range(6)
_CONTEXTS, _N_CONTEXTS, _CURVE, _WEIGHTS = 8, 7, 16, 16 + 3072
_DOUBT = 5 << 20  # variance of an untrained weight, in 2**-24
_DRIFT = 4000  # variance that comes back, so that a weight can follow a change
_TAPS = 6  # earlier coefficients from which the next is predicted
_GROUP = 8  # coefficients between chances to end a block


def _logistic_curve() -> Indexes:
    """Return chances in 2**-16 for log-odds from -12 to 12 in steps of 1/128."""
    one, odds, rising = 1 << 40, 1 << 40, []
    for _ in range(1537):
        rising.append(min((odds << 16) // (odds + one), 65535))
        odds = odds * 257 // 255
    return np.array([65536 - chance for chance in rising[:0:-1]] + rising[:-1], np.int64)


_CHANCES = _logistic_curve()


class Coder:
    """Writes, or reads `data`. Each method takes arrays to write, or fills them when reading."""

    def __init__(self, n_samples: int, data: bytes | None = None):
        cells = 1 << min(max(n_samples.bit_length(), 12), 21)
        self._state = np.zeros(_WEIGHTS + cells, np.int64)
        self._state[[_HIGH, _MASK]] = 0xFFFFFFFF, cells - 1
        self._state[_CURVE:_WEIGHTS] = _CHANCES
        if data is None:
            self._bytes = np.empty(16 * n_samples + 65536, np.uint8)
        else:
            self._bytes = np.frombuffer(data, np.uint8).copy()
            self._state[[_WINDOW, _CURSOR, _READING]] = (
                int.from_bytes(data[:4].ljust(4, b"\0")),
                4,
                1,
            )

    def numbers(self, values: Indexes, topic: int, hints: Indexes | None = None) -> None:
        """Code signed integers. Both sides know `hints`, one for each, and the list's `topic`."""
        hints = np.zeros_like(values) if hints is None else hints
        _code_numbers(self._state, self._bytes, values, hints, topic)

    def segments(self, kinds: Indexes, levels: Indexes, phases: Indexes) -> None:
        """Code a drawing: at each sample, kind 0 (nothing ends), 1 (a slope) or 2 (a plateau).

        `levels` count where a segment ends. `phases` number the places in a beat from 0.
        """
        slopes = np.zeros((int(phases.max()) + 1, 2), np.int64)
        _code_segments(self._state, self._bytes, kinds, levels, phases, slopes)

    def coefficients(self, wanted: Floats, blocks: Indexes, edges: Indexes) -> Indexes:
        """Code blocks of coefficients as integers at most 1 from `wanted`, and return those.

        A block's row holds its length, 256 times the root of that, its kind, and the first of
        the slots that it shares with blocks like it. `edges` holds the weights, in 1/256, of the
        first coefficients in a block's level at its start and at its end.
        """
        levels = np.zeros(len(wanted), np.int64)
        slots = np.zeros((int((blocks[:, 3] + blocks[:, 0]).max()), 3 + _TAPS), np.int64)
        _code_blocks(self._state, self._bytes, wanted, levels, blocks, edges, slots)
        return levels

    def finish(self) -> bytes:
        """Return what was written. The reader supplies zeros after the end."""
        written = self._bytes[: self._state[_CURSOR]].tobytes()
        return (written + bytes([(int(self._state[_LOW]) >> 24) + 1])).rstrip(b"\0")


@kernel
def _size(value: int) -> int:
    """Return a signed class of magnitude: 0, 1, 2, 3, then two to an octave."""
    rest, size = abs(value), 0
    while rest > 3:
        rest >>= 1
        size += 2
    return size + rest if value >= 0 else -size - rest


@kernel
def _key(topic: int, a: int, b: int, c: int) -> int:
    mixed = (((topic * 1021 + a) * 1021 + b) * 1021 + c) & 0x7FFFFFFF
    mixed = (mixed * 0x9E3779B1) & 0xFFFFFFFF
    return ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) >> 20


@kernel
def _log_odds(state: Indexes, node: _Whole) -> tuple[int, int]:
    """Return the log-odds of a yes in 2**-16, and their variance in 2**-24."""
    total, doubt = 0, _N_CONTEXTS * _DOUBT
    for context in range(_CONTEXTS, _CONTEXTS + _N_CONTEXTS):
        cell = state[_WEIGHTS + ((state[context] + node) & state[_MASK])]
        total += cell >> 24  # a cell packs the weight and, below it, the doubt it has lost
        doubt -= cell & 0xFFFFFF
    return total, doubt


@kernel
def _decide(state: Indexes, data: _Bytes, node: _Whole, prior: _Whole, yes: bool) -> bool:
    """Write `yes`, or read a decision, and learn from it. `prior` is log-odds in 1/16."""
    total, doubt = _log_odds(state, node)
    chance = state[_CURVE + min(max((total >> 9) + 8 * prior + 1536, 0), 3071)]
    low, high, window, cursor = state[_LOW], state[_HIGH], state[_WINDOW], state[_CURSOR]
    middle = low + ((high - low) * chance >> 16)
    if state[_READING]:
        yes = window <= middle
    if yes:
        high = middle
    else:
        low = middle + 1
    while low >> 24 == high >> 24:
        window = (window & 0xFFFFFF) << 8
        if cursor < len(data):
            if state[_READING]:
                window |= data[cursor]
            else:
                data[cursor] = low >> 24
        cursor += 1
        low, high = (low & 0xFFFFFF) << 8, (high & 0xFFFFFF) << 8 | 0xFF
    state[_LOW], state[_HIGH], state[_WINDOW], state[_CURSOR] = low, high, window, cursor

    surprise = (65536 if yes else 0) - chance
    if abs(surprise) > 24:
        spread = chance * (65536 - chance) >> 16
        gain = (1 << 40) // ((1 << 24) + (doubt * spread >> 16))
        push, firming = surprise * gain >> 16, spread * gain >> 16
        for context in range(_CONTEXTS, _CONTEXTS + _N_CONTEXTS):
            at = _WEIGHTS + ((state[context] + node) & state[_MASK])
            lost = state[at] & 0xFFFFFF
            own = _DOUBT - lost
            lost += ((own * own >> 24) * firming - _DRIFT * spread) >> 16
            state[at] = ((state[at] >> 24) + (own * push >> 24)) << 24 | max(lost, 0)
    return yes


@kernel
def _odds_of_zero(usual: int) -> int:
    """Return the prior of a zero among numbers whose mean magnitude is `usual` / 256."""
    return 86 - 6 * _size(usual)


@kernel
def _number(state: Indexes, data: _Bytes, value: int, usual: int) -> int:
    """Code whether it is zero, its sign, its octave in unary, then its digits."""
    zero, prior = np.int64(0), _odds_of_zero(usual)  # numba compiles anew for each bare constant
    if _decide(state, data, zero, prior, value == 0):
        return 0
    negative = _decide(state, data, zero + 1, zero, value < 0)
    size, octave = abs(value), 0
    while octave < 40 and _decide(
        state, data, 2 + 10 * octave + negative, -8 - prior - 16 * octave, size >> octave > 1
    ):
        octave += 1
    found = 1
    for digit in range(octave - 1, -1, -1):
        node = 2 + 10 * octave + 2 * min(found, 4) + negative
        found = 2 * found + _decide(state, data, node, zero - 4, (size >> digit) & 1 == 1)
    return -found if negative else found


@kernel
def _code_numbers(
    state: Indexes, data: _Bytes, values: Indexes, hints: Indexes, topic: int
) -> None:
    last = before = usual = 0
    for i in range(len(values)):
        features = (0, 0, hints[i], _size(last), _size(before), _size(usual >> 2), hints[i])
        for j in range(_N_CONTEXTS):
            state[_CONTEXTS + j] = _key(j, topic, features[j], _size(last) * (j == 6))
        values[i] = _number(state, data, values[i], 64 * usual + 128)
        before, last = last, values[i]
        usual += abs(last) - (usual >> 2)


@kernel
def _code_segments(
    state: Indexes, data: _Bytes, kinds: Indexes, levels: Indexes, phases: Indexes, slopes: Indexes
) -> None:
    """`slopes` learns, for each phase, the mean rise in 1/256 and how often it was seen."""
    c = _CONTEXTS
    end = -1
    level = baseline = expected = rise = miss = length = was_flat = steep = rise_before = busy = 0
    for i in range(len(kinds)):
        run, phase = i - end, phases[i]
        expected += slopes[phase, 0]
        ahead = slopes[phases[min(i + 1, len(kinds) - 1)], 0]
        span = _size(run)
        bend = _size(abs(ahead * run - expected) >> 6)
        state[c] = _key(10, min(run, 40), 0, 0)
        state[c + 1] = _key(11, phase, 0, 0)
        state[c + 2] = _key(12, phase >> 3, span >> 1, 0)
        state[c + 3] = _key(13, span, length, was_flat)
        state[c + 4] = _key(14, bend, span >> 1, 0)
        state[c + 5] = _key(15, span, abs(steep), _size(busy >> 5))
        state[c + 6] = _key(16, min(run, 8), i & 3, was_flat)
        if i < len(kinds) - 1 and not _decide(
            state, data, np.int64(0), 2 * bend - 44, kinds[i] > 0
        ):
            continue
        flat = _decide(state, data, np.int64(1), 4 * span - 32, kinds[i] == 2)

        guess, height = _size((expected + 64) >> 7), _size(level - (baseline >> 8))
        centre = (expected + 128) >> 8 if abs(expected) > 640 else 0
        state[c] = _key(20, span, flat, centre != 0)
        state[c + 1] = _key(21, guess, 0, 0)
        state[c + 2] = _key(22, phase >> 2, span >> 1, 0)
        state[c + 3] = _key(23, _size(miss), guess >> 1, 0)
        state[c + 4] = _key(24, steep, span >> 1, flat + 2 * was_flat)
        state[c + 5] = _key(25, height, span >> 2, centre != 0)
        state[c + 6] = _key(26, _size(rise), rise_before, centre != 0)
        rise_before = _size(rise) >> 1
        rise = centre + _number(state, data, levels[i] - level - centre, 400 + 32 * abs(centre))
        miss = rise - ((expected + 128) >> 8)
        level += rise
        kinds[i], levels[i] = 1 + flat, level

        for j in range(end + 1, i + 1):
            seen = (rise << 8) * (j == end + 1) if flat else (rise << 8) // run
            slopes[phases[j], 1] = count = min(slopes[phases[j], 1] + 1, 16)
            slopes[phases[j], 0] += (2 * (seen - slopes[phases[j], 0]) + count) // (2 * count)
        baseline += ((level << 8) - baseline) * min(run, 64) >> 7
        busy += (16 * span - busy) >> 2
        end, expected, length, was_flat, steep = i, 0, span, flat, _size(8 * rise // run)


@kernel
def _code_blocks(
    state: Indexes,
    data: _Bytes,
    wanted: Floats,
    levels: Indexes,
    blocks: Indexes,
    edges: Indexes,
    slots: Indexes,
) -> None:
    """A slot learns a mean and a mean miss in 1/256, a count, and weights of the last misses."""
    c = _CONTEXTS
    recent = np.zeros(_TAPS, np.int64)
    start = edge = unrest = 0
    for block in range(len(blocks)):
        length, root, kind, first_slot = blocks[block]
        last = length - 1
        while last > 0 and abs(wanted[start + last]) < 0.85:
            last -= 1
        near = head = tail = 0
        missed = usual = 256
        ended = False
        for turn in range(1, length + 1):
            k = turn if turn < length else 0  # the mean comes last, when the edges are known
            slot = first_slot + k
            if k and not ended and k % _GROUP == 0:
                usual_here = _size((abs(slots[slot, 0]) + slots[slot, 1]) >> 4)
                state[c] = _key(30, kind, k, 0)
                state[c + 1] = _key(31, slot, 0, 0)
                state[c + 2] = _key(32, usual_here, 0, 0)
                state[c + 3] = _key(33, _size(near >> 4), 0, 0)
                state[c + 4] = _key(34, _size(unrest), kind, 0)
                state[c + 5] = _key(35, _size(16 * missed // usual), 0, 0)
                state[c + 6] = _key(36, 32 * k // length, 0, 0)
                ended = _decide(state, data, np.int64(0), 64 - 8 * usual_here, k > last)
            if k and ended:
                slots[slot, 0] -= np.sign(slots[slot, 0]) * (abs(slots[slot, 0]) >> 3)
                slots[slot, 1] -= slots[slot, 1] >> 3
                continue

            base = 0 if k else (edge * root >> 8) - head
            mean, spread, count = slots[slot, 0], slots[slot, 1], slots[slot, 2]
            lean, energy = 0, 1 << 18
            for tap in range(_TAPS):
                lean += slots[slot, 3 + tap] * recent[tap]
                energy += recent[tap] * recent[tap]
            guess = base + mean + (lean >> 12)
            centre = (guess + 128) >> 8
            scale = _size(spread >> 4) if count else -1
            heat = _size(8 * missed // usual)
            likely = (2 * (spread * missed // usual if count else 4 * near) + near) // 3 + 8
            state[c] = _key(40, _size(likely >> 3), count < 3, 0)
            state[c + 1] = _key(41, slot, 0, 0)
            state[c + 2] = _key(42, (guess - (centre << 8)) >> 5, scale >> 2, 0)
            state[c + 3] = _key(43, scale, heat >> 1, 0)
            state[c + 4] = _key(44, _size(abs(recent[0]) >> 7), _size(abs(recent[1]) >> 7), 0)
            state[c + 5] = _key(45, kind, _size(k), _size(unrest) >> 1)
            state[c + 6] = _key(46, min(max(centre, -3), 3) if k else 4, _size(near >> 6), 0)

            off = wanted[start + k] - centre
            steps = int(abs(off) + 0.45)
            if steps == 1:  # is the smaller error worth the bits?
                odds = _log_odds(state, np.int64(0))[0] / 65536 + _odds_of_zero(likely) / 16
                bits = 0.5 + 1.44 * odds
                steps = int(abs(off) > min(0.5 + 0.07 * bits, 1.0))
            if abs(wanted[start + k]) < 0.5:  # never draw a wave that only earlier beats had
                steps = abs(centre)
            level = centre + _number(state, data, steps if off > 0 else -steps, likely)
            levels[start + k] = level

            miss = min(max((level << 8) - guess, -(1 << 28)), 1 << 28)
            novel = (level << 8) - base - mean
            rate = (miss << 24) // energy if count else 0
            for tap in range(_TAPS - 1, -1, -1):
                weight = slots[slot, 3 + tap] + (rate * recent[tap] >> 14)
                slots[slot, 3 + tap] = min(max(weight, -8192), 8192)
                recent[tap] = recent[tap - 1] if tap else min(max(novel, -(1 << 28)), 1 << 28)
            slots[slot, 2] = count = min(count + 1, 20)
            slots[slot, 0] += (2 * novel + count) // (2 * count)
            slots[slot, 1] += (abs(miss) - spread) // count
            near += (abs(miss) - near) >> 2
            missed += abs(miss) + 16 - (missed >> 3)
            usual += spread + 16 - (usual >> 3)
            if k < edges.shape[1]:
                head += edges[0, k] * level
                tail += edges[1, k] * level
        edge = (tail << 8) // root
        unrest = (unrest + 16 * missed // usual) >> 1
        start += length
