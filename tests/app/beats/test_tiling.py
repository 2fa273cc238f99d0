from dataclasses import replace

import numpy as np
import pytest

from holterview.analysis.beats import Beats
from holterview.analysis.findings import Findings
from holterview.app.beats.gallery import BeatGallery, share_text
from holterview.app.beats.intervals import BINS, IntervalCounts, Region
from holterview.app.beats.pool import SORTS, BeatPool
from holterview.app.beats.tiling import Tiling


def pool_of(labels, templates=None, rr_s=0.8, **columns):
    rr_s = np.broadcast_to(rr_s, len(labels))
    templates = np.array([*map(int, templates or "0" * len(labels))], np.int32)
    beats = Beats(np.nan_to_num(rr_s).cumsum(), np.array([*labels]), rr_s=rr_s, templates=templates)
    return BeatPool.of(Findings(beats=replace(beats, **columns)))


def seen(tiling):
    return [(SORTS[tile.place.sort].letter, tile.rows.tolist()) for tile in tiling.tiles]


START = Tiling.of(pool_of("VNNNLLA", "0122223"))


def test_tiles_come_by_class_and_then_size():
    assert seen(START) == [("N", [2, 3, 4, 5]), ("N", [1]), ("S", [6]), ("V", [0])]


def test_a_tile_relabelled_whole_keeps_its_place_and_undo_turns_it_back():
    after = START.followed(pool_of("VNVVVVA", "0122223"))
    assert seen(after) == [("V", [2, 3, 4, 5]), *seen(START)[1:]]
    assert seen(after.followed(START.pool)) == seen(START)


def test_beats_relabelled_out_of_a_tile_gather_at_the_end_and_go_home_again():
    after = START.followed(pool_of("VNNVNNA", "0122223")).followed(pool_of("VNNVNVA", "0122223"))
    assert seen(after) == [("N", [2, 4]), *seen(START)[1:], ("V", [3, 5])]
    assert seen(after.followed(START.pool)) == seen(START)


def test_new_beats_join_their_tiles_though_templates_are_numbered_anew():
    after = START.followed(pool_of("VNNNNNAVNN", "2300001204"))
    assert seen(after) == [
        *(("N", [2, 3, 4, 5, 8]), ("N", [1]), ("S", [6]), ("V", [0, 7])),
        ("N", [9]),
    ]


def test_split_parts_stand_beside_their_tile_and_outlast_an_edit():
    times_s = START.pool.times_s
    after = START.split([times_s[[3]], times_s[[5]]]).followed(pool_of("VNNVNNA", "0122223"))
    assert seen(after) == [("N", [2, 4]), ("V", [3]), ("N", [5]), *seen(START)[1:]]


@pytest.mark.parametrize("seed", range(10))
def test_every_beat_is_in_one_tile_of_its_class_whatever_happens(seed):
    random, tiling = np.random.default_rng(seed), Tiling.of(pool_of(""))
    for count in random.integers(0, 12, 15):
        pool = pool_of(random.choice([*"NNVS"], count), list(random.choice([*"012"], count)))
        tiling = tiling.followed(pool).split([pool.times_s[random.random(count) < 0.2]])
        assert sorted(row for tile in tiling.tiles for row in tile.rows) == list(range(count))
        assert all((pool.sorts[tile.rows] == tile.place.sort).all() for tile in tiling.tiles)


def test_the_one_stray_among_thousands_is_superimposed():
    unlikeness = np.random.default_rng(0).random(5000) / 10
    unlikeness[1234] = 2
    pool = pool_of("N" * 5000, unlikeness=unlikeness)
    (tile,) = Tiling.of(pool).tiles
    assert len(tile.sample_s) <= 48
    assert tile.sample_s[-1] == pool.times_s[1234]


def test_prematurity_goes_by_the_rate_at_the_time_and_the_unknown_comes_last():
    rr_s = np.r_[np.nan, np.full(30, 1.2), np.full(30, 0.5)]
    rr_s[[10, 11, 50, 51]] = 0.7, 1.7, 0.4, 0.6
    pool = pool_of("N" * 61, rr_s=rr_s)
    gallery = BeatGallery.of(pool, np.array([0, 5, 10, 11, 50]), "prematurity")
    assert pool.rows_at(gallery.times_s).tolist() == [10, 50, 5, 11, 0]


def test_a_region_of_a_plot_holds_the_very_beats_counted_there_and_no_pause_is_left_out():
    rr_s = np.r_[np.nan, np.random.default_rng(0).uniform(0.4, 1.1, 3000), 9.0, 0.8]
    pool = pool_of("NV" * 1501 + "N", rr_s=rr_s)
    counts = IntervalCounts.of(pool)
    assert (counts.top_ms, counts.singles.sum(), counts.pairs.sum()) == (1200, 3002, 3001)
    region = Region(1200, (40, 49), (70, 79))
    rows = region.rows(pool)
    assert region.text == "480–600 ms, then 840–960 ms"
    assert len(rows) == counts.pairs[:, 40:50, 70:80].sum() > 50
    assert np.abs(rr_s[rows] - 0.54).max() < 0.0601 > np.abs(rr_s[rows + 1] - 0.9).max()
    assert Region(1200, (BINS - 1, BINS - 1)).rows(pool).tolist() == [3001]
    assert counts.picture()[BINS - 1, 66, 3] > 100


def test_a_share_is_never_rounded_to_none_or_all():
    shares = [share_text(count, 10_000) for count in (0, 1, 250, 5000, 9999, 10_000)]
    assert shares == ["0%", "<.1%", "2.5%", "50%", ">99%", "100%"]
