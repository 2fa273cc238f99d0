import csv

import pytest

from holterview.common.spreadsheet import safe_cell, write_csv


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "  =1", "\uff1d1"])
def test_formulas_become_text(text):
    assert safe_cell(text) == f"'{text}"


def test_formula_after_another_locales_separator_becomes_text():
    assert safe_cell("pause;=1+1\t@A1") == "pause;'=1+1\t'@A1"


@pytest.mark.parametrize("text", ["", "-0.35", "+1e-3", "RR = 812 ms", "Pause; 3 s", "心电图"])
def test_numbers_and_words_are_unchanged(text):
    assert safe_cell(text) == text


def test_table_reads_back(tmp_path):
    write_csv(tmp_path / "t.csv", ["µV", "=x"], [[-1.5, 'a,"b"\nc'], [None, float("nan")]])
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["µV", "'=x"], ["-1.5", 'a,"b"\nc'], ["", ""]]


def test_failure_keeps_the_old_file(tmp_path):
    (target := tmp_path / "t.csv").write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_csv(target, ["x"], ([1 / n] for n in (1, 0)))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
