"""The classes of beat, by their WFDB codes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..algorithms.arrays import Flags

DETECTED_LABEL = "•"
ECTOPIC_LABELS = tuple("AaJSVrFejnE")
NORMAL_LABELS = tuple("NLRB")
"""Conducted from the sinus node, with or without a bundle branch block."""
LABEL_GROUPS = {
    "ventricular": "VrE",
    "supraventricular": "AaJSejn",
    "fusion": "F",
    "paced": "/f",
    "unclassified": "Q",
}
"""Premature and escape beats count together, by where they arise."""

Labels = NDArray[np.str_]


def has_label(labels: Labels, codes: Iterable[str]) -> Flags:
    numbers = labels.astype("U1", copy=False).view(np.uint32)  # far quicker to compare
    found = np.zeros(len(labels), np.bool_)
    for code in codes:
        found |= numbers == ord(code)
    return found
