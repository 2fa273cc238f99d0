"""Correcting the analysis on the page, the strip and the event list."""
