"""The classes of beat, by their WFDB codes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..algorithms.arrays import Flags
from ..resources import colours

DETECTED_LABEL = "•"
"""Of a beat that has been found, and not yet classified."""
ECTOPIC_LABELS = tuple("AaJSVrFejnE")
ESCAPE_LABELS = tuple("ejnE")
NORMAL_LABELS = tuple("NLRB")
"""Conducted from the sinus node, with or without a bundle branch block."""


@dataclass(frozen=True)
class BeatClass:
    name: str
    letter: str
    """Stands for the class on a page, in black and white too."""
    codes: str
    """Its WFDB codes. The classifier and the reader give the first."""
    colour: str


BEAT_CLASSES = {
    "normal": BeatClass("Normal", "N", "".join(NORMAL_LABELS), colours.INK),
    "supraventricular": BeatClass("Supraventricular", "S", "SAaJejn", colours.SUPRAVENTRICULAR),
    "ventricular": BeatClass("Ventricular", "V", "VrE", colours.VENTRICULAR),
    "fusion": BeatClass("Fusion", "F", "F", colours.FUSION),
    "paced": BeatClass("Paced", "P", "/f", colours.PACED),
    "unclassified": BeatClass("Unclassified", "Q", "Q?", colours.UNCLASSIFIED),
}
"""Premature and escape beats count together, by where they arise."""
LABEL_GROUPS = {key: about.codes for key, about in BEAT_CLASSES.items() if key != "normal"}

Labels = NDArray[np.str_]


def has_label(labels: Labels, codes: Iterable[str]) -> Flags:
    numbers = labels.astype("U1", copy=False).view(np.uint32)  # far quicker to compare
    found = np.zeros(len(labels), np.bool_)
    for code in codes:
        found |= numbers == ord(code)
    return found


def are_conducted(labels: Labels) -> Flags:
    return has_label(labels, (*NORMAL_LABELS, DETECTED_LABEL))
