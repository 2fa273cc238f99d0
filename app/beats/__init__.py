"""Beats mode: checking a recording shape by shape. It is imported on first use."""
