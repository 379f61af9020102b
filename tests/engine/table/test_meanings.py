"""Cells that say more than a number, and the questions that the reader asks about them."""

import json

import numpy as np
import pytest

from varsel_engine.analysis import Analysis
from varsel_engine.base.errors import VarselError
from varsel_engine.table import ReadOptions, default_candidates, gaps_at_limit, read
from varsel_ui.command import main

MEASURED = [10.5 + i for i in range(30)]
YEARS = list(range(1940, 1970))
AMOUNTS = [f"${1000 + 7 * i:,}.50" for i in range(30)]
PRESSURES = [110 + i % 21 for i in range(60)]


def tsv(**columns):
    rows = zip(*columns.values(), strict=True)
    lines = [[*columns, "n"], *([*row, i % 7 + 0.5] for i, row in enumerate(rows))]
    return "\n".join("\t".join(map(str, line)) for line in lines).encode()


@pytest.mark.parametrize(
    ("others", "cell", "kind", "readings"),
    [
        *(
            (MEASURED, cell, "beyond_limit", [9, 4.5, None])
            for cell in [
                "<9",
                "< 9.0",
                "≤9",
                "<=9",
                "<9*",
                "<9 mg",
                "less than 9",
                "ND (<9)",
                "&lt;9",
                "prior to 9",
                "bis 9",
                "9 ou moins",
            ]
        ),
        *((MEASURED, cell, "beyond_limit", [50, None]) for cell in [">50", "≥ 50", "50+", "50 or more", "over 50"]),
        *((MEASURED, cell, "beyond_limit", [10.5, 5.25, None]) for cell in ["<LOD", "BDL", "BLQ", "not detected"]),
        (MEASURED, ">ULOQ", "beyond_limit", [39.5, None]),
        (MEASURED, "ND", "beyond_limit", [None, 10.5, 5.25]),
        ([f"{value} mg" for value in MEASURED], "<9", "beyond_limit", [9, 4.5, None]),
        ([str(value).replace(".", ",") for value in MEASURED], "<0,5", "beyond_limit", [0.5, 0.25, None]),
        *((YEARS, cell, "doubtful_sign", [1939, -1939]) for cell in ["1939-", "1939 –", "-1939", "(1939)"]),
        (YEARS, "1970-", "doubtful_sign", [1970, -1970]),
        (MEASURED, "20-", "doubtful_sign", [-20, 20]),
        *((AMOUNTS, cell, "dash_for_zero", [0, None]) for cell in ["$-", " $ -   ", "$–", "- €"]),
        *((AMOUNTS, cell, "dash_for_zero", [None, 0]) for cell in ["-", "Nil"]),
        *(
            (MEASURED, cell, "lettered_codes", [24.8, cell, None])
            for cell in [
                "24.8 p",
                "24.8e",
                "24.8 bep",
                "24.8*",
                "24.8 (r)",
                "24.8 [x]",
                "24.8†",
                "24.8¹",
                "24.8 p,e",
                "24.8 E",
                "~24.8",
            ]
        ),
        (YEARS, "1950 b", "lettered_codes", [1950, "1950 b", None]),
        *(([*range(1, 16)] * 2, cell, "lettered_codes", [cell, 11, None]) for cell in ["11X", "11k", "X11", "11-M"]),
    ],
)
@pytest.mark.parametrize("n_cells", [6, 40])
def test_one_warning_quotes_the_cell_and_offers_each_reading(others, cell, kind, readings, n_cells, cells, remedied):
    data = tsv(x=[*others, *[cell] * n_cells])
    reading = read(data)
    (warning,) = [warning for warning in reading.warnings if warning.kind != "possible_missing_code"]
    assert (warning.kind, " ".join(cell.split()) in warning.finding) == (kind, True)
    again = [remedied(data, remedy) for remedy in warning.remedies]
    assert [cells(each)["x"][-1] for each in [reading, *again]] == [readings[0], *readings]
    assert not any(each.warnings for each in again)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["<18", "18-25", "65+"] * 9,) * 2,
        (["1:10", "1:20", "1:40", "1:80"] * 5,) * 2,
        (["5'10\"", "6'1\""] * 5,) * 2,
        (["12,-", "7,50", "3,--"], [12, 7.5, 3]),
        (["1.5", ": c", "2.5"], [1.5, None, 2.5]),
        (["5.5-", "2.5-", "1.5-", "3", "(4)"], [-5.5, -2.5, -1.5, 3, -4]),
        (["0", "-", "2.5", "7"], [0, None, 2.5, 7]),
        (["-", "1", "9", "20"], [None, 1, 9, 20]),
        (["59:12", "1:02:03"], [3552, 3723]),
        (["1:02.5", "0:59.25"], [62.5, 59.25]),
        (["26:00:01", "03:00:00"], [93_601, 10_800]),
        (["0 days 03:26:00", "1 day, 0:00:05"], [12_360, 86_405]),
        (["1h 23m", "45 min", "PT2H0M5S"], [4980, 2700, 7205]),
    ],
)
def test_cells_that_leave_no_doubt(written, expected, cells):
    reading = read(tsv(x=written))
    assert (cells(reading)["x"], reading.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("written", "readings"),
    [
        (["2:59:00", "3:26:00"], [12_360, "3:26:00"]),
        (["09:30:00", "14:00:00"], ["14:00:00", 50_400]),
        (["19:05", "25:30"], [1530, 1530, "25:30"]),
    ],
)
def test_a_time_can_be_a_duration_or_a_time_of_day(written, readings, cells, remedied):
    data = tsv(x=written)
    reading = read(data)
    (warning,) = reading.warnings
    assert [cells(remedied(data, remedy))["x"][-1] for remedy in warning.remedies] == readings
    assert (warning.kind, cells(reading)["x"][-1]) == ("duration", readings[0])


@pytest.mark.parametrize("marks", [("Walk", "By bus"), ("x", "X"), (1, 1), (1, 2), ("✓", "Selected"), ("Ja", "Kyllä")])
def test_a_box_that_is_not_ticked_is_zero(marks, cells, remedied):
    data = tsv(walk=[marks[0], ""] * 6, bus=["", marks[1], ""] * 4)
    reading = read(data)
    assert (cells(reading)["walk"], cells(reading)["bus"]) == ([1, 0] * 6, [0, 1, 0] * 4)
    assert [warning.kind for warning in reading.warnings] == ["tick_box"] * 2
    assert cells(remedied(data, reading.warnings[0].remedies[1]))["walk"] == [marks[0], None] * 6


def test_runners_who_did_not_finish_leave_the_others_their_times(cells):
    reading = read(tsv(x=[*(f"30:{second:02}.5" for second in range(20)), *["DNF"] * 9]))
    assert (cells(reading)["x"][19:21], reading.warnings[0].kind) == ([1819.5, None], "stray_text")


def test_many_cells_with_an_unknown_mark_can_be_kept(cells, remedied):
    data = tsv(x=[*MEASURED, *["about 20"] * 6])
    (warning,) = read(data).warnings
    assert [cells(remedied(data, remedy))["x"][-1] for remedy in warning.remedies] == [None, 20, "about 20"]


def test_many_boxes_share_one_warning(remedied):
    data = tsv(**{f"q{i}": ["x" if (row + i) % 3 else "" for row in range(12)] for i in range(20)})
    (warning,) = read(data).warnings
    assert [remedied(data, remedy).table.isna().sum().sum() for remedy in warning.remedies] == [0, 80]


def test_a_constant_with_a_gap_is_no_box(cells):
    reading = read(tsv(wave=[1] * 30 + [""]))
    assert (cells(reading)["wave"][-1], reading.warnings) == (None, ())


@pytest.mark.parametrize(
    ("values", "kinds", "last"),
    [
        ([*PRESSURES, 0, 0], ["missing_code"], None),
        ([*PRESSURES, *[0] * 40], ["possible_missing_code"], 0),
        ([*range(1, 60), 0], [], 0),
        ([100, 101] * 30 + [0], [], 0),
    ],
)
def test_a_zero_far_below_the_rest(values, kinds, last, cells, remedied):
    data = tsv(x=values)
    reading = read(data)
    assert ([warning.kind for warning in reading.warnings], cells(reading)["x"][-1]) == (kinds, last)
    for warning in reading.warnings:
        again = [remedied(data, remedy) for remedy in warning.remedies]
        assert {(cells(each)["x"][-1], each.warnings) for each in again} == {(0, ()), (None, ())}


def test_cells_left_missing_at_a_limit_are_not_offered_for_imputation():
    data = tsv(x=[*MEASURED, *["<9"] * 32], z=np.sin(np.arange(62)))
    assert gaps_at_limit(read(data).table) == {}
    table = read(data, ReadOptions(meanings={"x": {"limit": "missing"}})).table
    (warning,) = default_candidates(table, "n").warnings
    assert gaps_at_limit(table) == {"x": "<9"}
    assert not any("missing" in remedy.settings for remedy in warning.remedies)


def test_a_few_new_rows_are_read_as_the_fitted_ones_were(cells):
    fitted = read(tsv(x=[*MEASURED, "<9", "<9"], walk=["Walk", ""] * 16, bus=["", "Bus"] * 16))
    new = read(tsv(x=["<9"], walk=["Walk"], bus=[""]), ReadOptions(meanings=fitted.options.meanings))
    assert cells(new) == {"x": [9], "walk": [1], "bus": [0], "n": [0.5]}


def test_answers_are_saved_and_set_one_at_a_time():
    analysis = Analysis.from_dict({"formula": "y ~ x", "reading": {"meanings": {"*": {"dash": "zero"}}}})
    saved = json.loads(analysis.with_settings({"reading.meanings.a.b.limit": "half"}).to_json())
    assert saved["reading"] == {"meanings": {"*": {"dash": "zero"}, "a.b": {"limit": "half"}}}


@pytest.mark.parametrize("meanings", [3, {"x": "half"}, {"x": {"limt": "half"}}, {"x": {"limit": []}}, {1: {}}])
def test_an_unknown_answer_is_refused(meanings):
    with pytest.raises(VarselError, match=r"reading\.meanings"):
        ReadOptions(meanings=meanings)


def test_the_flag_in_the_advice_works(tmp_path, capsys):
    (path := tmp_path / "table.tsv").write_bytes(tsv(x=[*MEASURED, "<9"]))
    flag = read(path).warnings[0].advice.partition("--set ")[2].partition(",")[0]
    assert main(["run", str(path), "--response", "n", "--prior", "bic", "--json", "--set", flag]) == 0
    assert json.loads(capsys.readouterr().out)["rows"] == len(MEASURED)
