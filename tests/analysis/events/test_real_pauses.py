import numpy as np
import pytest

from array_record import ArrayRecord
from holterview.algorithms import detect_beats
from holterview.analysis.pipeline import analyse
from holterview.analysis.source import BeatSource
from holterview.records import open_record


def lengths_s(record, kind, use_labels=True):
    events = analyse(record, BeatSource(0, use_labels)).events
    return np.array([event.value for event in events if event.kind == kind])


def test_record_201_keeps_its_thirteen_intervals_over_two_seconds(data):
    record = open_record(data / "mitdb" / "201.hea")
    labelled_s = lengths_s(record, "pause")
    assert (labelled_s > 2).sum() == 13
    assert labelled_s.max() == pytest.approx(3.77, abs=0.01)
    assert lengths_s(record, "pause", use_labels=False).max() == pytest.approx(3.77, abs=0.02)


def test_the_flutter_of_record_207_is_no_pause(data):
    record = open_record(data / "mitdb" / "207.hea")
    assert lengths_s(record, "pause").max() < 3
    assert not len(lengths_s(record, "unlabelled"))
    assert lengths_s(record, "flutter").max() > 90


def test_beats_that_automatic_labels_miss_are_not_called_dropped(data):
    record = open_record(data / "formats" / "wfdb" / "03700181.hea")
    assert not len(lengths_s(record, "dropped_beat"))
    assert len(lengths_s(record, "unlabelled"))
    assert lengths_s(record, "slowest") > 100


@pytest.mark.parametrize("name", ["108", "109", "118"])
def test_wide_complexes_beside_an_artefact_or_shrunk_are_not_taken_for_p_waves(data, name):
    x = open_record(data / "mitdb" / f"{name}.hea").read(0, 0, 90 * 360)
    shaken, shrunk = x.copy(), x - np.median(x)
    shaken[20 * 360 : 22 * 360] += 20 * np.sin(np.arange(720) / 6)
    shrunk[40 * 360 :] *= 0.1
    late = [np.sum(detect_beats(each, 360) > 50 * 360) for each in (x, shaken, shrunk)]
    assert late[1:] == pytest.approx([late[0]] * 2, abs=1)


def test_an_8_bit_recording_that_rests_on_one_step_is_readable_and_shows_a_pause(data):
    x = open_record(data / "formats" / "wfdb" / "3975656_0006.hea").read(0, 0, 120 * 125)
    resting = next(at for at in range(60 * 125, len(x)) if not x[at - 20 : at + 20].any())
    record = ArrayRecord({"MCL1": np.insert(x, resting, np.zeros(4 * 125))}, 125)
    assert not len(lengths_s(record, "unreadable"))
    assert lengths_s(record, "pause") == pytest.approx([5.2], abs=0.2)
