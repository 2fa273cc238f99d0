"""Drawings in millimetres, and how they become pixels or vectors."""
