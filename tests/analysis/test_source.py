"""What the analysis is given to read."""

import numpy as np

from array_record import ArrayRecord
from holterview.analysis import analyse
from holterview.analysis.source import lead_readers
from recordings import heartbeats


def test_scattered_lost_samples_lose_no_beat():
    beats_s = np.arange(0.5, 59, 0.8)
    x = heartbeats(beats_s, 60)
    x[np.random.default_rng(0).random(len(x)) < 0.02] = np.nan
    x[np.rint(beats_s[::7] * 250).astype(int)] = np.nan
    found = analyse(ArrayRecord({"II": x}, 250))
    np.testing.assert_allclose(found.beats.times_s, beats_s, atol=0.02)


def test_only_gaps_too_short_for_a_beat_are_bridged():
    x = np.arange(500.0)
    x[:2] = x[100:104] = x[200:215] = np.nan
    (reader,) = lead_readers(ArrayRecord({"II": x.copy()}, 250), 0)
    x[100:104] = range(100, 104)
    np.testing.assert_array_equal(reader(0, 2).x, x)
