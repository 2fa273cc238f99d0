import numpy as np
import pytest

from holterview.analysis.beats import BEAT_COLUMNS, Beats
from holterview.analysis.growing import GrowingBeats


def test_a_column_that_is_left_out_is_unknown_and_takes_no_memory():
    beats = Beats(np.arange(1000.0)).rows(np.arange(1000) % 2 == 0)
    assert all(len(getattr(beats, name)) == 500 for name in BEAT_COLUMNS)
    assert np.isnan(beats.qrs_ms).all()
    assert beats.qrs_ms.strides == (0,)


def test_a_column_of_another_length_is_refused():
    with pytest.raises(ValueError, match="3 beats, but 2 qrs_ms"):
        Beats(np.arange(3.0), qrs_ms=np.zeros(2))


def test_parts_join_into_the_table_that_they_were_cut_from():
    whole = Beats(np.arange(10.0), qrs_ms=np.arange(10.0) + 80, unreadable_s=np.array([[3.2, 6.5]]))
    joined = GrowingBeats(("qrs_ms", "unreadable_s"), room=2)
    for start_s, stop_s in ((0, 4), (4, 5), (5, 10)):
        joined.add(whole.within(start_s, stop_s))
    table = joined.table(whole.times_s, 10)
    assert table.qrs_ms.tolist() == whole.qrs_ms.tolist()
    assert table.unreadable_s.tolist() == [[3.2, 6.5]]


def test_beats_on_the_edge_of_fibrillation_lie_outside_it():
    beats = Beats(times_s=np.arange(10.0), af_s=np.array([[1, 4], [4.2, 4.4], [6.5, 20]]))
    assert np.flatnonzero(beats.are_in_af()).tolist() == [2, 3, 7, 8, 9]
    assert beats.are_in_af(slice(3, 8)).tolist() == [True, False, False, False, True]
