"""Every colour, by what it means. The hues are Okabe and Ito's, safe for colour-blind readers.

Traces lie on white in every system theme, as they do on paper.
"""

PAPER = "#ffffff"
VEIL = "#c8ffffff"
"""Behind words that lie over a trace, which must still show."""
INK = "#14181d"
MUTED = "#5d6670"
FAINT = "#c5cad0"
BOX_OUTLINE = "#c4c4c4"
BAND = "#f5f6f8"
GAP = "#e3e5e8"

FINE_GRID = "#fbe6e4"
BOLD_GRID = "#f1b9b4"
PRINTED_FINE_GRID = "#f6d0cc"
PRINTED_BOLD_GRID = "#e69a93"
"""Darker, as printed lines are thinner than a pixel."""

ACCENT = "#0072b2"
"""Where the user is, and what the user has measured or noted."""
SELECTION = "#0d0072b2"
"""So faint that an event's tint under it cannot turn into the grey of a gap."""
PICKED = "#2e0072b2"
ECTOPIC = "#c75000"
ALERT = "#c75000"
EVENT = "#e69f00"
TINTS = {ACCENT: "#eef6fb", ALERT: "#fde9dc", EVENT: "#fef9ec"}
WARNING_BAR = "#fff4d6"

VENTRICULAR = "#c75000"
SUPRAVENTRICULAR = "#007a5a"
FUSION = "#b0508c"
PACED = "#2a7fc0"
UNCLASSIFIED = "#7d858e"
"""The classes of beat, and the events made of them. Normal beats are in ink."""
CRITICAL = "#a4001e"
"""Ventricular flutter or fibrillation, pauses and block."""
ATRIAL_FIBRILLATION = "#7a4fb0"
FAST = "#e69f00"
SLOW = "#56b4e9"
