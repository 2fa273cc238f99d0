"""The class of each beat."""

import numpy as np

from ..arrays import Floats
from ..beats.rhythm import running_median
from .groups import Groups
from .shapes import complexes_of
from .templates import unlikeness

CODES = "NSVFQ/"


def class_chances(groups: Groups, rr_s: Floats) -> Floats:
    """Return for each beat a chance for each of `CODES`."""
    after_s = np.append(rr_s[1:], np.nan)
    usual_s = running_median((rr_s + after_s) / 2, 6)
    is_early = (rr_s < 0.8 * usual_s) & (after_s > usual_s)
    normal = np.bincount(groups.numbers, ~(rr_s < 0.9 * usual_s)).argmax()
    means = complexes_of(groups.mean_waves)
    apart = unlikeness(means, groups.mean_weights, means, np.full(len(means), normal))
    is_unlike = (apart > 0.5) & (groups.means(rr_s < 0.9 * usual_s) > 0.5)
    return np.eye(len(CODES), dtype=np.float32)[np.where(is_unlike[groups.numbers], 2, is_early)]
