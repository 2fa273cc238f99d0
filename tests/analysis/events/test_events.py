from dataclasses import fields

import numpy as np
import pytest

from holterview.analysis.beats import Beats
from holterview.analysis.events import find_events
from holterview.analysis.events.kinds import EVENT_KINDS, EventThresholds
from holterview.analysis.trend import heart_rate_trend
from holterview.records.annotations import Annotations

NO_ANNOTATIONS = Annotations.of([], [])


def beats_of(rr_s, wide=(), ectopic=(), **more):
    rr_s = np.r_[np.nan, rr_s]
    times_s, index = np.cumsum(np.nan_to_num(rr_s, nan=5)), np.arange(len(rr_s))
    qrs_ms = np.where(np.isin(index, wide), 120.0 + index, 90)
    labels = np.full(len(rr_s), "N")
    return Beats(times_s, labels, np.isin(index, ectopic), qrs_ms, rr_s, done_s=times_s[-1], **more)


def found(kind, beats, annotations=NO_ANNOTATIONS, **thresholds):
    events = find_events(beats, annotations, EventThresholds(**thresholds))
    assert [event.start_s for event in events] == sorted(event.start_s for event in events)
    assert all(e.kind in EVENT_KINDS and e.start_s <= e.focus_s <= e.stop_s for e in events)
    return [event for event in events if event.kind == kind]


def test_each_interval_from_the_threshold_on_is_a_pause():
    beats = beats_of([1, 1.99, 2, 3.5, 1], from_labels=True)
    assert [event.text for event in found("pause", beats)] == ["2.00 s", "3.50 s"]
    assert [event.value for event in found("pause", beats, pause_s=3)] == [3.5]


def test_a_rate_on_the_threshold_is_no_episode():
    beats = beats_of([1.2] * 30 + [0.6] * 30)
    assert not found("bradycardia", beats)
    assert not found("tachycardia", beats)
    assert [found(kind, beats)[0].text for kind in ("slowest", "fastest")] == ["50 bpm", "100 bpm"]


def test_episodes_follow_the_average_of_eight_beats_and_not_one_interval():
    beats = beats_of([0.8] * 20 + [0.3, 1.9] + [0.8] * 20 + [1.5] * 20 + [0.8] * 20)
    assert not found("tachycardia", beats)
    (slow,) = found("bradycardia", beats)
    assert slow.value == 40
    assert (slow.start_s, slow.stop_s) == pytest.approx((39.2, 69.2), abs=2)


def test_an_episode_runs_from_its_first_fast_interval_to_its_last():
    (fast,) = found("tachycardia", beats_of([1] * 20 + [0.5] * 10 + [1] * 20))
    assert (fast.start_s, fast.stop_s, fast.text) == (25, 30, "5 s, up to 120 bpm")


def test_one_pause_or_one_early_beat_is_no_episode():
    assert not found("bradycardia", beats_of([1] * 20 + [4] + [1] * 20))
    assert not found("tachycardia", beats_of([0.62] * 20 + [0.3] + [0.62] * 20))


@pytest.mark.parametrize(
    ("kind", "bpm", "text"),
    [("bradycardia", 49.97, "down to 49.9 bpm"), ("tachycardia", 100.3, "up to 100.3 bpm")],
)
def test_a_rate_just_beyond_a_limit_is_not_rounded_onto_it(kind, bpm, text):
    assert found(kind, beats_of([60 / bpm] * 20))[0].text.endswith(text)


def test_fewer_than_eight_intervals_give_no_rate():
    assert not found("fastest", beats_of([0.4] * 7 + [np.nan] + [0.4] * 7))


@pytest.mark.parametrize(("merge_s", "count"), [(0, 2), (10, 1)])
def test_neighbouring_episodes_merge(merge_s, count):
    beats = beats_of([0.5] * 20 + [0.8] * 8 + [0.4] * 20)
    episodes = found("tachycardia", beats, merge_s=merge_s)
    assert (len(episodes), episodes[-1].value) == (count, 150)


def test_wide_complexes_merge_and_show_the_widest():
    beats = beats_of([1] * 50, wide=[0, 20, 22, 24])
    events = found("wide_qrs", beats)
    assert [event.text for event in events] == ["120 ms", "3 in 4 s, up to 144 ms"]
    assert events[1].focus_s == beats.times_s[24]


@pytest.mark.parametrize(
    ("middle_s", "ectopic", "count"),
    [([1.6], [], 1), ([1.2], [], 0), ([2.4], [], 0), ([0.5, 1.5], [], 0), ([1.6], [10], 0)],
)
def test_a_dropped_beat_is_twice_its_neighbours_and_follows_no_early_beat(middle_s, ectopic, count):
    beats = beats_of([0.8] * 10 + middle_s + [0.8] * 10, ectopic=ectopic)
    assert len(found("dropped_beat", beats)) == count


def test_unreadable_stretches_merge_but_tell_their_own_length():
    beats = beats_of([1] * 90, unreadable_s=np.array([[10, 12], [15, 16], [60, 60.004]]))
    assert [event.text for event in found("unreadable", beats)] == ["3 s of 6 s", "4 ms"]


@pytest.mark.parametrize(
    ("wide", "text"),
    [([5, 6], "pair"), ([5, 6, 7], "run of 3"), ([5, 6, 7, 9], "run of 3 among 4 in 4 s")],
)
def test_wide_complexes_in_a_row_are_called_so(wide, text):
    (event,) = found("wide_qrs", beats_of([1] * 20, wide=wide))
    assert event.text.startswith(f"{text}, up to")


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("NLRN", []),
        ("NVNVNV", [("ventricular", 1, "3 V in 4 s")]),
        ("NVVN", [("ventricular", 1, "pair, 2 V")]),
        ("VNVV", [("ventricular", 0, "3 V in 3 s, 1 pair")]),
        (
            "VNVVrN",
            [
                ("ventricular", 0, "1 V (premature)"),
                ("ventricular_run", 2, "run of 2 V + 1 r, 60 bpm"),
            ],
        ),
        ("NAAAA", [("supraventricular_run", 1, "run of 4 A, 60 bpm")]),
        ("ANaF", [("supraventricular", 0, "1 A + 1 a in 2 s"), ("fusion", 3, "1 beat")]),
        ("N///f", [("paced", 1, "4 beats in 3 s")]),
    ],
)
def test_labelled_beats_are_listed_by_origin_and_only_beats_in_a_row_are_a_run(labels, expected):
    beats = Beats(np.arange(len(labels), dtype=float), np.array(list(labels)))
    events = find_events(beats, NO_ANNOTATIONS)
    assert [(event.kind, event.start_s, event.text) for event in events] == expected


def test_flutter_is_called_ventricular_and_is_not_listed_as_a_rhythm_too():
    annotations = Annotations.of([0, 10, 15], ["+"] * 3, ["(N", "(VFL", "(N"])
    beats = beats_of([1] * 25, flutter_s=np.array([[10.0, 15.0]]))
    rhythms = found("rhythm", beats, annotations)
    assert [(event.start_s, event.stop_s) for event in rhythms] == [(0, 10), (15, 30)]
    assert len(found("flutter", beats, annotations)) == 1
    assert EVENT_KINDS["flutter"].label == "Ventricular flutter"


def test_a_repeated_mark_leads_with_its_meaning():
    (event,) = found("annotation", beats_of([1] * 9), Annotations.of([1, 2, 3], ["x"] * 3))
    assert event.text == "non-conducted P wave, 3 times"


def test_rhythm_labels_last_until_the_next_and_other_annotations_keep_their_text():
    annotations = Annotations.of(
        [0, 10, 12, 13, 20],
        ["+", "+", '"', "t", "Felt dizzy"],
        ["(N", "(XYZ\0", "button", "", ""],
        [0, 0, 0, 0, 4],
    )
    beats = beats_of([1] * 25)
    rhythms = [event.text for event in found("rhythm", beats, annotations)]
    assert rhythms == ["N (normal sinus rhythm), 10 s", "XYZ, 20 s"]
    others = [(event.text, event.stop_s) for event in found("annotation", beats, annotations)]
    assert others == [("button", 12), ("Felt dizzy", 24)]


@pytest.mark.parametrize("setting", fields(EventThresholds), ids=lambda setting: setting.name)
def test_a_threshold_out_of_range_is_named(setting):
    for value in (setting.metadata["maximum"] + 1, np.nan):
        with pytest.raises(ValueError, match=setting.metadata["label"]):
            EventThresholds(**{setting.name: value})


def test_the_trend_gives_the_range_of_each_bin_and_nan_where_nothing_is_known():
    beats = beats_of([1] * 20 + [np.nan] + [0.5] * 40)  # 5 to 25 s, and 30 to 50 s
    low, mean, high = heart_rate_trend(beats, 0, 60, 12)
    np.testing.assert_array_equal(mean, [np.nan, *[60] * 4, np.nan, *[120] * 4, np.nan, np.nan])
    np.testing.assert_array_equal(low, high)
    assert np.ravel(heart_rate_trend(beats, 0, 60, 1)).tolist() == [60, 90, 120]


def test_the_trend_has_no_holes_when_bins_are_shorter_than_beats():
    assert (heart_rate_trend(beats_of([1] * 20), 10.2, 12.7, 500)[1] == 60).all()


def test_the_trend_of_no_beats_is_unknown():
    assert np.isnan(heart_rate_trend(Beats(), 0, 10, 4)).all()
