"""Synthetic rhythms, written as the kind of each beat and the interval before it."""

import numpy as np

from heart import FS, NORMAL, P_WAVE, QRS, WIDE, heart, waves

T_WAVE = NORMAL[-1:]
SHAPES = {
    "N": NORMAL,
    "S": ((-0.14, -0.08, 0.02), *QRS, *T_WAVE),
    "V": WIDE,
    "v": ((-0.02, 1.0, 0.022), (0.04, -0.7, 0.025), (0.27, -0.45, 0.055)),
    "L": (*P_WAVE, (-0.015, 0.8, 0.016), (0.03, 0.9, 0.018), (0.28, -0.3, 0.05)),
    "A": (*QRS, *T_WAVE),
    "/": ((-0.03, 1.3, 0.006), (0.02, -0.7, 0.02), (0.06, -1.3, 0.028), (0.3, 0.6, 0.06)),
}
"""v is a second ventricular form, L a bundle branch block, and A has no P wave."""


def sinus(count, rr_s=0.8, kind="N"):
    return [(kind, rr_s * (1 + 0.02 * np.sin(1.3 * beat))) for beat in range(count)]


def drawn(beats, fs=FS):
    """Return the signal, and the time and kind of each beat."""
    kinds, intervals_s = map(np.array, zip(*beats, strict=True))
    times_s = np.cumsum(intervals_s)
    x = heart([], times_s[-1] + 0.6, fs=fs)
    for kind, shape in SHAPES.items():
        x += waves(times_s[kinds == kind], times_s[-1] + 0.6, shape, fs)
    return x, times_s, kinds
