"""Synthetic leads whose atria and ventricles each keep their own times."""

import numpy as np

from heart import FS, QRS, heart, waves

QRS_ONSET_S, P_HALF_S = 0.042, 0.05
QRST = (*QRS, (0.26, 0.3, 0.045))


def conducted(p_onsets_s, pr_s=0.16):
    """Return the times of the R waves that follow these P waves."""
    return p_onsets_s + pr_s + QRS_ONSET_S


def lead(p_onsets_s, beats_s, duration_s, fs=FS, shape=QRST):
    p_waves = waves(p_onsets_s, duration_s, ((P_HALF_S, 0.13, 0.021),), fs)
    return p_waves + heart(beats_s, duration_s, shape, fs)


def sinus(duration_s, pp_s=0.8, start_s=0.4):
    count = round(duration_s / pp_s) + 5
    times_s = start_s + pp_s * (np.arange(count) + 0.02 * np.sin(np.arange(count)))
    return times_s[times_s < duration_s - 1]


def irregular(start_s, stop_s, mean_s=0.65, seed=0):
    """Return the beats of synthetic fibrillation."""
    count = round(2 * (stop_s - start_s) / mean_s)
    times_s = start_s + np.cumsum(
        0.32 + np.random.default_rng(seed).gamma(4, (mean_s - 0.32) / 4, count)
    )
    return times_s[times_s < stop_s]


def paroxysm(start_s, stop_s, duration_s, fs=FS):
    """Return a lead with fibrillation amid sinus rhythm, and its beats."""
    p_s = sinus(duration_s)
    p_s = p_s[(p_s < start_s - 0.2) | (p_s > stop_s + 0.5)]
    beats_s = np.sort(np.r_[conducted(p_s), irregular(start_s, min(stop_s, duration_s - 0.5))])
    x = lead(p_s, beats_s, duration_s, fs)
    at_s = np.arange(len(x)) / fs
    f_waves = 0.03 * np.sin(2 * np.pi * 6.3 * at_s + 3 * np.sin(2.1 * at_s))
    return x + f_waves * ((at_s > start_s) & (at_s < stop_s)), beats_s
