from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from varsel_engine.base.errors import VarselError
from varsel_engine.table import default_candidates, default_response, leakage_warnings, profile_columns, read_table

SAMPLES = sorted((Path(__file__).parents[3] / "sample_data").glob("*.csv"))
N = 30
NOISE = np.random.default_rng(0).normal(size=(3, N))
DAYS = pd.date_range("2024-01-01", periods=N)


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("x", NOISE[0], "number"),
        ("year", range(1990, 1990 + N), "number"),
        ("time", range(N), "number"),
        ("lipid", np.arange(N) * 7, "number"),
        ("number of visits", np.arange(N)[::-1], "number"),
        (7, pd.array([1, None, 3] * 10, dtype="Int64"), "number"),
        ("n", range(1, N + 1), "identifier"),
        ("PatientID", np.arange(N) // 2 + 500, "identifier"),
        ("id", [f"p{i}" for i in range(N)], "identifier"),
        ("name", [f"p{i % 28}" for i in range(N)], "label"),
        ("when", DAYS, "date"),
        ("when", DAYS.date, "date"),
        ("when", DAYS.strftime("%d/%m/%Y"), "date"),
        ("when", DAYS.strftime("%b %d, %Y"), "date"),
        ("when", DAYS.strftime("%Y%m%d").astype(int), "date"),
        ("month", ["May", "June", "July"] * 10, "category"),
        ("flag", [True, False] * 15, "category"),
        ("group", pd.Categorical([1, 2, 3] * 10), "category"),
        ("lists", [[1], [2], {"a": 1}] * 10, "category"),
        ("ones", [1, None] * 15, "constant"),
        ("blank", [None, " "] * 15, "empty"),
    ],
)
def test_kinds(name, values, kind):
    table = pd.DataFrame({name: values, "y": NOISE[1]})
    profile = profile_columns(table)[0]
    assert profile.kind == kind
    usable = kind in ("number", "category")
    assert default_candidates(table, "y")[:2] == (([str(name)], {}) if usable else ([], {name: profile.left_out}))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_no_predictor_of_a_sample_is_left_out(path):
    table = read_table(path)
    response = table.columns[-1]
    # A response of several labels is guessed only if no column holds numbers.
    assert default_response(table) == response or path.stem == "school_programs"
    candidates, left_out, _ = default_candidates(table, response)
    assert list(left_out) == {"ear_bacteria": ["child"], "seat_belts": ["month"]}.get(path.stem, [])
    assert len(leakage_warnings(table, response, candidates)) == (path.stem == "birthwt")


def test_hints():
    table = pd.DataFrame({"code": [1, 2, 3] * 10, "flag": [0, 1] * 15})
    code, flag = (profile.hint for profile in profile_columns(table))
    assert "codes for categories" in code
    assert flag is None


def test_the_default_response():
    assert default_response(pd.DataFrame({"a": NOISE[0], "b": NOISE[1], "id": range(N), "when": DAYS})) == "b"
    assert default_response(pd.DataFrame({"Y": NOISE[0], "b": NOISE[1]})) == "Y"
    with pytest.raises(VarselError, match="No column can be the response"):
        default_response(pd.DataFrame({"when": DAYS}))
    with pytest.raises(VarselError, match="Did you mean 'heat'"):
        default_candidates(pd.DataFrame({"heat": [1, 2]}), "haet")


@pytest.mark.parametrize("n_rows", [40, 5_000])
@pytest.mark.parametrize(
    ("transform", "words"),
    [
        (lambda y: y, "is a copy"),
        (lambda y: (32 - 1.8 * y).round(2), "straight-line"),
        (lambda y: np.exp(-y), "exactly the order"),
        (lambda y: (y > 0.3) * 1, "cut into ranges"),
        (lambda y: pd.cut(y, [-9, -0.5, 0.5, 9], labels=["low", "mid", "high"]), "cut into ranges"),
    ],
)
def test_leakage_is_found_and_a_strong_predictor_is_not(transform, words, n_rows):
    y, noise = np.random.default_rng(1).normal(size=(2, n_rows))
    table = pd.DataFrame(
        {"y": y, "copy": transform(y), "strong": y + noise / 10, "rare": np.arange(n_rows) == y.argmax()}
    )
    table.loc[3, "y"] = np.nan
    (warning,) = leakage_warnings(table, "y", ["copy", "strong"] + ["rare"] * (n_rows < 100))
    assert (warning.kind, warning.remedies[0].leave_out) == ("leakage", ("copy",))
    assert words in warning


def test_a_recoded_category():
    table = pd.DataFrame({"y": ["ill", "well", "well"] * 10, "code": [1, 0, 0] * 10, "fine": list("abc") * 10})
    relabelled, merged = leakage_warnings(table.assign(other=list("ab") * 15), "y", ["code", "fine", "other"])
    assert "other labels" in relabelled
    assert "merged" in merged
