"""What fibrillation, and the class of a beat, rule out in the rest of the table.

This follows the reader's edits, so that a rejected episode gets its PR and early beats back.
"""

import numpy as np

from ..algorithms.beats.spans import holds, touches
from .beats import Beats, pieces
from .classes import BEAT_CLASSES, has_label

UNCONDUCTED = BEAT_CLASSES["ventricular"].codes + BEAT_CLASSES["paced"].codes + "Jj"
"""Beats that begin below the atria."""
VENTRICULAR_SPIKE_MS = 150


def consistent(beats: Beats) -> Beats:
    return _without_false_pr(_without_s_in_af(beats)) if len(beats) else beats


def _without_false_pr(beats: Beats) -> Beats:
    """Leave a PR only where a P wave can have been conducted, and no P wave in fibrillation."""
    if beats.pr_ms.strides == (0,):
        return beats
    pr_ms = beats.pr_ms.copy()
    for part, _ in pieces(0, len(beats)):
        is_false = has_label(beats.labels[part], UNCONDUCTED)
        is_false |= beats.spike_ms[part] < VENTRICULAR_SPIKE_MS
        pr_ms[part][is_false | holds(beats.af_s, beats.times_s[part])] = np.nan
    blocked_p_s = beats.blocked_p_s[~touches(beats.af_s, *beats.blocked_p_s.T)]
    return beats.changed(pr_ms=pr_ms, blocked_p_s=blocked_p_s)


def _without_s_in_af(beats: Beats) -> Beats:
    """Fibrillating atria have no premature beats, unless the file or the reader says so."""
    if beats.from_labels or not len(beats.af_s):
        return beats
    is_false = has_label(beats.labels, BEAT_CLASSES["supraventricular"].codes)
    is_false &= beats.verdicts == 0
    is_false[is_false] = holds(beats.af_s, beats.times_s[is_false])
    labels, is_ectopic = np.where(is_false, "N", beats.labels), beats.is_ectopic & ~is_false
    return beats.changed(labels=labels, is_ectopic=is_ectopic)
