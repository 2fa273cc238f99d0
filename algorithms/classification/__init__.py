"""Grouping beats by shape, and naming each from its shape, its group and its timing."""
