"""Every colour, by what it means. Those that meet stay apart for red- or green-blind readers.

Traces lie on white in every system theme, as they do on paper.
"""

PAPER = "#ffffff"
INK = "#14181d"
MUTED = "#5d6670"
FAINT = "#c5cad0"
BOX_OUTLINE = "#c4c4c4"
BAND = "#f5f6f8"
GAP = "#e3e5e8"
WAVE = "#245d6670"
"""Behind a QRS whose bounds are shown."""

FINE_GRID = "#fbe6e4"
BOLD_GRID = "#f1b9b4"
PRINTED_FINE_GRID = "#f6d0cc"
PRINTED_BOLD_GRID = "#e69a93"
"""Darker, as printed lines are thinner than a pixel."""

ACCENT = "#0072b2"
"""Where the user is, and what the user has measured or noted."""
SELECTION = "#0d0072b2"
"""So faint that it cannot be taken for the grey of a gap."""
PICKED = "#2e0072b2"
ALERT = "#c75000"
WARNING_BAR = "#fff4d6"

VENTRICULAR = "#d94801"
SUPRAVENTRICULAR = "#008a50"
FUSION = "#c2287f"
PACED = "#5b21d6"
UNCLASSIFIED = "#8f969e"
"""The classes of beat, and the events made of them. Normal beats are in ink."""
CRITICAL = "#96001e"
"""Ventricular flutter or fibrillation, pauses and block."""
ATRIAL_FIBRILLATION = "#63207a"
FAST = "#eeb000"
SLOW = "#4fd0e0"
PALE = (FAST, SLOW)
"""Too light for words, which are then in ink."""
