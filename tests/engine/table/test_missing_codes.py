import json

import numpy as np
import pytest

from varsel_engine.analysis import Analysis
from varsel_engine.base.errors import VarselError
from varsel_engine.table import ReadOptions, missing_codes, read, read_table
from varsel_ui.command import main

AGES = [*range(18, 66)] * 2
LIKERT = [1, 2, 3, 4, 5] * 8
SKEWED = np.exp(np.linspace(0, 6, 60)).round().tolist()


def csv(**columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join(
        [",".join([*columns, "n"]), *(",".join(map(str, [*row, i % 4])) for i, row in enumerate(rows))]
    ).encode()


@pytest.mark.parametrize(
    ("others", "codes"),
    [
        (AGES, [-999]),
        (AGES, [-9]),
        (AGES, [9999]),
        (AGES, [-999, 999]),
        (LIKERT, [99]),
        (LIKERT, [97, 98, 99]),
        (LIKERT, [-9, -9, -8] + [-1] * 12),
        ([0, 1] * 20, [-9]),
        (np.linspace(-3, 3, 50), [-999]),
        (np.linspace(-20, 35, 50), [float(np.float32(999.9))]),
        (np.linspace(20_000, 90_000, 500), [-9]),
        (SKEWED, [999_999] * 3),
    ],
)
def test_codes_far_from_the_other_values_are_found(others, codes):
    assert missing_codes(np.array([*others, *codes, np.nan], float)) == sorted(set(codes))


@pytest.mark.parametrize(
    "values",
    [
        pytest.param([*range(40, 96), 99, 99, 99], id="ages of the old"),
        pytest.param([*AGES, 99], id="one old person"),
        pytest.param([*range(0, 90, 3), 99, 100], id="percentages"),
        pytest.param([*range(-7, 25), -9, -9, -9], id="temperatures"),
        pytest.param([*range(0, 60, 2), -9], id="one fall among rises"),
        pytest.param([19, 29, 49, 59, 79, 149, 999, 999, 999], id="prices"),
        pytest.param([*SKEWED, 999], id="a long tail"),
        pytest.param([0, 0, 0, 1, 1, 2, 9], id="a count"),
        pytest.param([99] * 10, id="a constant"),
        pytest.param([0, 99] * 10, id="two values"),
        pytest.param([*LIKERT, 500], id="an outlier that is no code"),
        pytest.param([np.nan], id="nothing"),
    ],
)
def test_real_values_stay(values):
    assert missing_codes(np.array(values, float)) == []


def test_a_code_becomes_missing_with_a_way_back_for_each_column_and_for_all(cells, remedied):
    data = csv(x=[*AGES, -999], y=[-999, *AGES])
    reading = read(data)
    assert (cells(reading)["x"], cells(reading)["y"]) == ([*AGES, None], [None, *AGES])
    (warning,) = reading.warnings
    assert warning.kind == "missing_code"
    assert all(fact in warning.finding for fact in ("'x' and 'y'", "-999", "2 cells"))
    kept = [(remedied(data, remedy).table == -999).sum().tolist() for remedy in warning.remedies]
    assert kept == [[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 0]]


def test_a_remedy_keeps_what_was_declared(cells, remedied):
    data, declared = csv(x=[*AGES, -999], y=[0, *AGES]), {"y": [0]}
    remedy = read(data, ReadOptions(missing=declared)).warnings[0].remedies[0]
    again = remedied(data, remedy, missing=declared)
    assert (cells(again)["x"][-1], cells(again)["y"][0], again.warnings) == (-999, None, ())


@pytest.mark.parametrize(
    ("name", "values"), [("x", [*range(0, 60, 2), -9]), ("x", LIKERT + [-8] * 3), ("year", [0, 1, 2, 3] * 5 + [99] * 5)]
)
def test_a_doubtful_code_stays_and_can_be_declared(name, values, cells, remedied):
    data = csv(**{name: values})
    reading = read(data)
    (warning,) = reading.warnings
    assert (cells(reading)[name], warning.kind) == (values, "possible_missing_code")
    assert cells(remedied(data, warning.remedies[0]))[name] == [None if v == values[-1] else v for v in values]


def test_a_real_age_of_99_gets_no_warning():
    reading = read(csv(age=[*range(40, 96), 99, 99]))
    assert (reading.table["age"].max(), reading.warnings) == (99, ())


def test_lettered_missing_values_however_many(cells, remedied):
    data = csv(x=[1, ".a", ".b", 2, ".a", ".a", 1, ".z"], g=["u", "v", ".a", "u"] * 2)
    reading = read(data)
    assert cells(reading)["x"] == [1, None, None, 2, None, None, 1, None]
    assert cells(reading)["g"] == ["u", "v", None, "u"] * 2
    in_labels, in_numbers = reading.warnings
    assert cells(remedied(data, in_numbers.remedies[0]))["x"][:3] == ["1", ".a", ".b"]
    assert cells(remedied(data, in_labels.remedies[0]))["g"][2] == ".a"


@pytest.mark.parametrize(
    ("labels", "expected"),
    [(["yes", "no", "-99"], ["yes", "no", None]), ([".c", ".py", ".h"],) * 2, (["A1", "B2", "999"],) * 2],
)
def test_codes_among_labels(labels, expected, cells):
    assert cells(read(csv(g=labels * 4)))["g"] == expected * 4


@pytest.mark.parametrize(
    ("missing", "x", "g"),
    [
        ([3, "Refused"], [1, 2, None, -999], ["a", None, None, "b"]),
        (["3.0"], [1, 2, None, -999], ["a", "refused", None, "b"]),
        ({"g": ["refused"]}, [1, 2, 3, None], ["a", None, "3", "b"]),
        ({"x": 1, "*": ["a"]}, [None, 2, 3, -999], [None, "refused", "3", "b"]),
        ([], [1, 2, 3, -999], ["a", "refused", "3", "b"]),
    ],
)
def test_declared_codes_replace_the_detected_ones(missing, x, g, cells):
    data = csv(x=[1, 2, 3, -999] * 2, g=["a", "refused", 3, "b"] * 2)
    table = cells(read(data, ReadOptions(missing=missing)))
    assert (table["x"], table["g"]) == (x * 2, g * 2)


def test_a_declared_word_does_not_make_a_column_text():
    table = read_table(csv(x=[1, "refused", "refused", 2] * 3), missing=["refused"])
    np.testing.assert_array_equal(table["x"], [1, np.nan, np.nan, 2] * 3)


def test_a_declared_number_is_matched_by_value(cells):
    reading = read("x;n\n1,5;1\n−99,90;2\n2,5;3".encode(), ReadOptions(missing=[np.float64(-99.9)]))
    assert cells(reading)["x"] == [1.5, None, 2.5]


@pytest.mark.parametrize("missing", [[-999, 0.5, "refused", "099"], [], {"age": [99], "*": []}])
def test_declared_codes_are_saved_as_given(missing):
    saved = Analysis.from_dict({"formula": "y ~ x", "reading": {"missing": missing}}).to_json()
    assert json.loads(saved)["reading"] == {"missing": missing}


def test_options_without_codes_are_given_and_saved_as_before():
    options = ReadOptions("cp1252", ";", ",", 2, "Data", {"g": "text"})
    saved = {"encoding": "cp1252", "delimiter": ";", "decimal": ",", "header_row": 2, "sheet": "Data"}
    assert options.to_dict() == saved | {"types": {"g": "text"}}


@pytest.mark.parametrize("missing", [None, [True], [float("nan")], [10**400], [[1]], {1: [2]}, {"x": {"y": 1}}])
def test_what_is_no_list_of_codes_is_refused(missing):
    with pytest.raises(VarselError, match=r"'reading\.missing' must be"):
        ReadOptions(missing=missing)


def test_codes_for_an_unknown_column_are_refused():
    with pytest.raises(VarselError, match="Did you mean 'age'"):
        read(csv(age=AGES), ReadOptions(missing={"aeg": [99]}))


@pytest.mark.parametrize(
    ("flags", "n_lost"),
    [([], 1), (["none"], 0), (["-999,18"], 5), (["x=18", "x=19"], 4), (["y=18"], 3), (["18", "x=none"], 2)],
)
def test_the_flag(flags, n_lost, tmp_path, capsys):
    (tmp_path / "table.csv").write_bytes(csv(x=[*AGES, -999], y=[*AGES[::-1], 30]))
    missing = [word for flag in flags for word in ("--missing", flag)]
    assert main(["run", str(tmp_path / "table.csv"), "--response", "y", "--prior", "bic", "--json", *missing]) == 0
    assert json.loads(capsys.readouterr().out)["rows"] == len(AGES) + 1 - n_lost
