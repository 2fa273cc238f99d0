"""Warnings that only the analysis of a recording can give."""

import numpy as np

from .beats import Beats

UNMATCHED_S, UNMATCHED_SHARE = 30.0, 0.5
"""Labels are doubted if they are off for so long, or for this share of a short recording."""


def analysis_warnings(beats: Beats) -> tuple[str, ...]:
    """Their words stay the same as a recording grows, so that each is shown only once."""
    warnings = []
    if len(beats.too_fast_s):
        warnings.append(
            "Complexes come faster than 300 a minute, as in a rodent or at a wrong sampling rate. "
            "They are too fast to count: rates and events leave them out."
        )
    if np.diff(beats.unmatched_s).sum() > min(UNMATCHED_S, UNMATCHED_SHARE * beats.done_s):
        warnings.append(
            "The beat labels do not fit the signal, and may belong to another recording or "
            "sampling rate. Rates and events rest on them: have the beats detected instead."
        )
    return tuple(warnings)
