from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtGui import QColor

from array_record import ArrayRecord
from drawn_beats import FS, beat_samples, drawn, drawn_record
from holterview.records.annotations import Annotations
from holterview.viewer.compare.comparison import Comparison
from holterview.viewer.compare.costs import Stretch, measure
from holterview.viewer.compare.legend import draw_legend, draw_table
from holterview.viewer.compare.markers import MARKER_KINDS
from holterview.viewer.compare.methods import STYLES, styles_of
from holterview.viewer.compare.recipe import Target
from holterview.viewer.graphics.drawing import (
    CHARACTER_WIDTH,
    PAPER,
    Curve,
    Hints,
    Lines,
    Symbols,
    Text,
)
from holterview.viewer.graphics.raster import to_image
from holterview.viewer.pages.page import draw_page, page_layout
from holterview.viewer.pages.strip import draw_strip, strip_layout
from holterview.viewer.screen.view import View

RECORD = drawn_record()


def view_of(record=RECORD, **fields):
    return View(record, record.duration_s, (0,), comparison=Comparison(**fields))


def page_of(view, origin_s=0.0, medium=None):
    content = replace(view.page_content(), medium=medium or view.medium)
    layout = page_layout(content, 340, 200, row_s=60)
    return draw_page(content, layout, origin_s), layout


def strip_of(view, origin_s=10.0):
    content = view.strip_content()
    layout = strip_layout(content, 300)
    return draw_strip(content, layout, origin_s), layout


def of_method(drawing, kind, method):
    return [
        item
        for item in drawing.flat()
        if isinstance(item, kind) and getattr(item, "pen", item).colour == STYLES[method].colour
    ]


def words(drawing):
    return [item.text for item in drawing.flat() if isinstance(item, Text)]


def tally_of(view, method):
    recipe = view.comparison.recipe_in(view.page_content(), 0)
    return measure(Stretch(view.source, 0, 0, view.duration_s), recipe).tallies[method]


@pytest.mark.parametrize("draw", [page_of, strip_of])
@pytest.mark.parametrize("method", STYLES)
def test_each_method_is_drawn_only_when_switched_on(draw, method):
    short, other = drawn_record(20), "mueller" if method == "enhanced" else "enhanced"
    assert of_method(draw(view_of(short, methods=(other, method)))[0], Curve, method)
    assert not of_method(draw(view_of(short, methods=(other,)))[0], Curve, method)


def test_a_beat_that_decimation_drops_is_painted_by_enhanced_and_marked(qapp):
    view = view_of(drawn_record(20, beats=np.arange(14, 10_000, 28 * 20)[1:]), factor=28)
    strip, layout = strip_of(replace(view, filters=()))
    x_mm = layout.left_mm + ((28 * 200 + 14) / FS - 10) * 25
    tip_mm = layout.top_mm + layout.lanes[0].baseline_mm - 12
    image = to_image(strip, 12)
    assert image.pixelColor(round(12 * x_mm), round(12 * (tip_mm + 0.2))) == QColor("#0072b2")
    assert image.pixelColor(round(12 * x_mm), round(12 * (tip_mm - 1.6))) == QColor("#d55e00")
    assert "R" in words(strip)
    hint = strip.hint_at(x_mm, tip_mm - 1.6)
    assert hint.startswith("Decimated at N = 28 lost the R wave, the beat's main wave: 0% of 1.4")


def test_the_page_has_a_marker_for_all_that_the_table_counts():
    view = view_of(methods=("decimation",), factor=40, markers=tuple(MARKER_KINDS))
    page, tally = page_of(view)[0], tally_of(view, "decimation")
    counts = {item.texts.kind: len(item.x_mm) for item in page.flat() if isinstance(item, Hints)}
    assert counts == {
        "main": tally.main_lost,
        "lost": sum(tally.lost) - tally.main_lost,
        "shrunk": sum(tally.shrunk),
        "widened": tally.widened,
    }


def test_words_stay_apart_when_half_of_all_beats_are_lost():
    view = view_of(factor=28, markers=tuple(MARKER_KINDS))
    assert tally_of(view, "decimation").main_lost_pct > 40
    page = page_of(view)[0]
    texts = [text for name in view.comparison.measured for text in of_method(page, Text, name)]
    assert {"R", "S"} <= {text.text for text in texts}
    assert any("→" in text.text for text in texts)
    boxes = []
    for text in texts:
        width_mm = len(text.text) * CHARACTER_WIDTH * text.size_mm
        left_mm = text.x_mm - width_mm * {"left": 0, "centre": 0.5, "right": 1}[text.align]
        boxes.append((left_mm, left_mm + width_mm, text.y_mm))
    left, right, y = np.array(boxes).T
    overlap = (left[:, None] < right) & (right[:, None] > left) & (np.abs(y[:, None] - y) < 1.8)
    assert overlap.sum() == len(texts)


def test_symbols_of_methods_that_lose_one_wave_do_not_cover_each_other():
    page = page_of(view_of(factor=32))[0]
    (first,), (second,) = (of_method(page, Symbols, name) for name in ("decimation", "mueller"))
    _, i, j = np.intersect1d(
        first.x_mm + 1000 * (first.y_mm // 40),
        second.x_mm + 1000 * (second.y_mm // 40),
        False,
        True,
    )
    assert len(i)
    assert (np.abs(first.y_mm[i] - second.y_mm[j]) >= 0.99 * first.size_mm).all()


def test_a_bracket_is_as_long_as_the_duration_written_under_it():
    view = view_of(methods=("enhanced",), factor=28, even=True, markers=("widened",))
    strip, layout = strip_of(view)
    bars = of_method(strip, Lines, "enhanced")[0].ends_mm
    texts = of_method(strip, Text, "enhanced")
    assert len(texts) > 8
    for text in texts[1:-1]:
        left, y_mm, right, _ = bars[np.abs(bars[:, 0] - text.x_mm).argmin()]
        before_ms, after_ms = map(float, text.text.split("→"))
        assert (right - left) / 25 * 1000 == pytest.approx(after_ms, abs=1)
        assert after_ms >= before_ms + 39
        assert y_mm > layout.top_mm + layout.lanes[0].baseline_mm + 4  # under the S wave


@pytest.mark.parametrize("even", [False, True])
def test_kept_points_lie_on_real_samples_or_an_even_grid(even):
    view = view_of(methods=("enhanced",), factor=20, even=even, show_points=True, markers=())
    (dots,) = of_method(strip_of(view)[0], Symbols, "enhanced")
    assert np.allclose(np.diff(dots.x_mm), 20 / FS * 25) == even
    assert ("evenly spaced" if even else "true times") in view.page_content().settings_texts()[2]


def test_a_moment_looks_the_same_however_it_is_reached():
    view = view_of(methods=("enhanced",), factor=12.5, even=True, show_points=True, markers=())
    seen = []
    for origin_s in (44.0, 50.0):  # a block of 2,048 windows ends at 51.2 s
        (dots,) = of_method(strip_of(view, origin_s)[0], Symbols, "enhanced")
        times_s = origin_s + (dots.x_mm - strip_of(view)[1].left_mm) / 25
        seen.append(np.column_stack((times_s, dots.y_mm))[(times_s > 50.11) & (times_s < 53.11)])
    assert seen[0] == pytest.approx(seen[1], abs=1e-3)


def test_lanes_give_each_method_and_the_error_a_place_of_its_own():
    strip, layout = strip_of(view_of(stacked=True, show_error=True, factor=2, markers=()))
    names = [lane.name for lane in layout.lanes]
    assert names == ["Original", "Decimated", "Mueller", "Enhanced", "Error ×½"]
    trace, error = of_method(strip, Curve, "mueller")
    levels_mm = [layout.top_mm + lane.baseline_mm for lane in layout.lanes]
    assert np.median(trace.y_mm) == pytest.approx(levels_mm[2], abs=1)
    assert error.y_mm == pytest.approx(levels_mm[4], abs=1)


def test_the_error_of_a_dropped_beat_fits_a_lane_lower_than_the_leads():
    strip, layout = strip_of(view_of(factor=40, show_error=True, methods=("decimation",)))
    lead, lane = layout.lanes
    error = of_method(strip, Curve, "decimation")[-1]
    down_mv = (np.nanmax(error.y_mm) - layout.top_mm - lane.baseline_mm) / lane.mm_per_unit
    assert 1.1 < down_mv < 1.7
    assert np.nanmax(error.y_mm) < layout.top_mm + layout.row_mm
    assert lane.height_mm < lead.height_mm


def test_no_line_crosses_a_gap():
    strip, layout = strip_of(view_of(drawn_record(30, gap_s=(13, 15)), even=True))
    for curve in (item for item in strip.flat() if isinstance(item, Curve)):
        x_mm = layout.left_mm + 4 * 25
        assert np.isnan(np.interp(x_mm, curve.x_mm, curve.y_mm, np.nan, np.nan))


def test_mueller_uses_the_power_of_two_below_and_says_so():
    content = view_of(factor=28).page_content()
    assert "Mueller uses 16, the power of two below" in content.settings_texts()[2]
    assert {"Mueller, N = 16", "Enhanced, N = 28"} <= set(words(draw_legend(content, 200)))


def test_a_following_n_is_the_pages_on_the_strip_too():
    view = view_of(factor=None, page_speed_mm_s=5.0)
    captions = {
        content.settings_texts()[2] for content in (view.page_content(), view.strip_content())
    }
    assert len(captions) == 1
    assert captions.pop().startswith("N = 6 ")


@pytest.mark.parametrize(("fs", "factor"), [(128, 4), (360, 16), (500, 16), (1000, 32), (1, 2)])
def test_the_first_n_suits_the_rate(fs, factor):
    assert Comparison().factor_for(fs, 5.0, PAPER) == factor


def test_on_paper_the_methods_differ_without_colour():
    view = view_of(methods=("decimation", "enhanced", "lttb", "turning-point"))
    page = page_of(view, medium=PAPER)[0]
    dashes = {of_method(page, Curve, name)[0].pen.dash_mm for name in view.comparison.methods}
    assert len(dashes) == len({s.shape for s in styles_of(view.comparison.methods).values()}) == 4


def test_every_method_has_a_colour_of_its_own():
    assert len({style.colour for style in STYLES.values()}) == len(STYLES)


def test_an_unreachable_target_is_drawn_and_named():
    view = view_of(drawn_record(30), methods=("original", "turning-point"), target=Target(5000))
    page = page_of(view)[0]
    assert of_method(page, Curve, "turning-point")
    assert any("cannot reach 5000:1" in text for text in words(page))
    assert any(
        "cannot reach" in text for text in words(draw_table(view.page_content(), 0, 30, 200))
    )


def test_the_drawn_table_holds_the_measured_figures():
    view = view_of(factor=28)
    cells = words(draw_table(view.page_content(), 0, 200, 190))
    row = cells[cells.index("Decimated, N = 28") :]
    lost = tally_of(view, "decimation").main_lost
    assert row[1:4] == ["17.9", f"{len(beat_samples(200))}", f"{lost}"]


def test_the_legend_shows_markers_as_the_methods_draw_them():
    view = view_of(factor=32)
    legend, page = draw_legend(view.page_content(), 300), page_of(view)[0]
    looks = [
        {(item.shape, item.colour) for item in drawing.flat() if isinstance(item, Symbols)}
        for drawing in (legend, page)
    ]
    assert len(looks[0]) == 3 and looks[1] <= looks[0]
    assert "only some markers" in words(legend)[-1]


def test_a_slow_page_names_no_notch():
    cleft = [(-40, 0), (-16, 1.0), (0, 0.3), (16, 0.9), (44, 0)]
    beats = beat_samples(20)
    x = drawn(beats, 20 * FS, cleft)
    record = ArrayRecord({"II": x}, FS, annotations=Annotations.of(beats / FS, ["N"] * len(beats)))
    view = view_of(record, factor=28, markers=("main", "lost"))
    assert "notch" in words(strip_of(view, 0.0)[0])
    assert "notch" not in words(page_of(view)[0])


def test_names_on_a_slow_page_cover_no_marker():
    view = replace(view_of(factor=32), speed_mm_s=2.5)
    page = page_of(view)[0]
    x, y = np.hstack([(i.x_mm, i.y_mm) for i in page.flat() if isinstance(i, Symbols)])
    names = [text for text in page.flat() if isinstance(text, Text) and text.text == "R"]
    assert len(names) > 3
    for name in names:
        assert np.hypot(x - name.x_mm - 0.7, y - name.y_mm).min() > 1.1


def test_a_narrow_legend_takes_more_lines():
    content = view_of(methods=tuple(STYLES)).page_content()
    narrow = draw_legend(content, 90)
    assert narrow.height_mm > draw_legend(content, 400).height_mm
    assert all(item.x_mm < 80 for item in narrow.items if isinstance(item, Text))


@pytest.mark.parametrize("fields", [{"methods": ("zip",)}, {"factor": 0.5}, {"factor": np.nan}])
def test_a_comparison_refuses_what_cannot_be_drawn(fields):
    with pytest.raises(ValueError, match=r"no method|N must be"):
        Comparison(**fields)
