"""Atrial activity: P waves, the intervals that they begin, and fibrillation."""
