import numpy as np
import pytest

from array_record import ArrayRecord
from atria import QRST, conducted, lead, sinus
from heart import QRS, WIDE, during, recording, waves
from holterview.analysis import analyse
from holterview.analysis.stages import stage

P_S = sinus(40)
X = lead(P_S, conducted(P_S), 40)


def beats_of(*leads, **options):
    return analyse(recording(*leads, **options)).beats


@pytest.mark.parametrize(("fs", "pr_ms"), [(125, 130), (360, 180), (1000, 300)])
def test_the_bounds_lie_on_the_waves_at_any_rate(fs, pr_ms):
    x = lead(P_S, conducted(P_S, pr_ms / 1000), 40, fs)
    beats = analyse(ArrayRecord({"II": x}, fs)).beats
    assert beats.pr_ms == pytest.approx(pr_ms, abs=18)
    assert beats.qrs_onset_ms == pytest.approx(-42, abs=12)
    assert beats.qt_ms == pytest.approx(400, abs=25)


def test_qt_follows_the_t_wave_and_is_corrected_by_the_cube_root():
    longer = beats_of(lead(P_S, conducted(P_S), 40, shape=(*QRS, (0.34, 0.3, 0.045))))
    assert np.median(longer.qt_ms - beats_of(X).qt_ms) == pytest.approx(80, abs=12)
    assert longer.qtc_ms()[1:] == pytest.approx(longer.qt_ms[1:] / 0.8 ** (1 / 3), rel=0.01)


def test_gain_offset_and_polarity_hardly_matter():
    plain = beats_of(X)
    for x, within_ms in ((X / 3 + 2, 0.5), (-X, 12)):
        assert beats_of(x).pr_ms == pytest.approx(plain.pr_ms, abs=within_ms)
        assert beats_of(x).qt_ms == pytest.approx(plain.qt_ms, abs=within_ms)


def test_another_lead_gives_the_pr_where_the_first_has_no_p_wave():
    level = lead([], conducted(P_S), 40)
    assert np.isnan(beats_of(level).pr_ms).all()
    assert beats_of(level, X).pr_ms == pytest.approx(160, abs=18)


def test_ventricular_beats_have_no_pr_even_after_a_p_wave():
    beats_s, is_wide = conducted(P_S), np.arange(len(P_S)) % 4 == 2
    x = lead(P_S, beats_s[~is_wide], 40, shape=QRST) + waves(beats_s[is_wide], 40, WIDE)
    beats = beats_of(x, beats_s=beats_s[~is_wide], marks=[(s, "V", "") for s in beats_s[is_wide]])
    assert np.isnan(beats.pr_ms).tolist() == is_wide.tolist()
    assert np.isnan(beats.qtc_ms()[is_wide]).all()


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0])
def test_labelled_beats_in_missing_signal_are_not_measured(value):
    x = X.copy()
    x[during(10, 20)] = value
    beats = beats_of(x, beats_s=conducted(P_S))
    assert np.isnan([beats.within(10.2, 19.8).pr_ms, beats.within(10.2, 19.8).qt_ms]).all()
    assert beats.within(21, 40).pr_ms == pytest.approx(160, abs=18)


def test_chunks_and_growth_leave_no_seam(monkeypatch):
    p_s = sinus(300)
    x = lead(p_s, beats_s := conducted(p_s, 0.16 + p_s / 5000), 300)
    whole = beats_of(x, beats_s=beats_s)
    monkeypatch.setattr(stage, "SCAN_SAMPLES", 1)
    earlier = analyse(recording(x[during(0, 171)], beats_s=beats_s))
    for previous in (None, earlier):
        beats = analyse(recording(x, beats_s=beats_s), previous=previous).beats
        assert beats.pr_ms == pytest.approx(whole.pr_ms, abs=0.1)
        assert beats.qt_ms == pytest.approx(whole.qt_ms, abs=0.1)
