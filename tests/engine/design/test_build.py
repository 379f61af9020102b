import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from varsel_engine.base.errors import VarselError
from varsel_engine.design import build_design, find_term


def test_missing_cells_cost_rows_that_keep_their_numbers(table):
    table.loc[[2, 5], "a"] = np.nan, np.inf
    table.loc[5, "g"] = None
    table.loc[9, "c"] = np.nan
    design = build_design(table, "y ~ a + g")
    assert list(design.rows.index) == [row for row in range(1, 25) if row not in (2, 5)]
    np.testing.assert_array_equal(design.rows.x[:, 0], table.a.drop([2, 5]))
    assert [each.kind for each in design.warnings] == ["missing_rows"]
    assert "'a' (2), 'g' (1)" in design.warnings[0]


def test_a_lag_looks_back_in_the_table_and_not_in_the_complete_rows(table):
    table.loc[5, "y"] = np.nan
    design = build_design(table, "y ~ lag(a)")
    np.testing.assert_array_equal(design.rows.x[:, 0], table.a.shift().drop([1, 5]))


def test_a_blank_in_every_row_names_the_column_to_drop(table):
    table.loc[:20, "a"] = np.nan
    table.loc[21:, "b"] = np.nan
    with pytest.raises(VarselError, match=r"has none: .* Drop 'a'\.$"):
        build_design(table, "y ~ .")


@pytest.mark.parametrize(
    ("values", "kind", "reason"),
    [
        (1, "constant_terms", "constant"),
        ("same", "constant_terms", "constant"),
        ([7, None] * 12, "constant_terms", "constant"),
        (np.nan, "unfit_columns", "empty"),
        (pd.date_range("2024-01-01", periods=24), "unfit_columns", "dates"),
        (pd.date_range("2024-01-01", periods=24).strftime("%d.%m.%Y"), "unfit_columns", "dates"),
        ([f"p{i}" for i in range(24)], "unfit_columns", "identifies rows"),
        ([*map(str, range(23)), "oops"], "unfit_columns", "'oops'"),
    ],
)
def test_useless_columns_are_left_out_and_cost_no_rows(table, values, kind, reason):
    design = build_design(table.assign(extra=values), "y ~ .")
    assert (design.names, design.n_rows) == (list("abcgk"), 24)
    (warning,) = design.warnings
    assert (warning.kind, "'extra'" in warning) == (kind, True)
    assert reason in warning


def test_a_small_spread_around_a_large_mean_is_not_a_constant(table):
    assert build_design(table.assign(a=1e9 + table.a / 1e3), "y ~ a").names == ["a"]


def test_a_category_is_one_term_whose_levels_are_equally_far_apart(table):
    design = build_design(table, "y ~ g")
    assert design.terms[0].labels == ("g: low vs high", "g: mid vs high")
    assert [np.linalg.norm(a - b) for a, b in combinations(design.rows.x[:3], 2)] == pytest.approx([1, 1, 1])


def test_reported_coefficients_are_differences_between_levels(table):
    design = build_design(table, "y ~ C(k)")
    (term,) = design.terms
    fitted = np.linalg.lstsq(np.column_stack([np.ones(24), design.rows.x]), design.y)[0]
    means = table.groupby("k").y.mean()
    assert term.labels == ("C(k): 2 vs 1", "C(k): 10 vs 1")
    np.testing.assert_allclose(term.readout @ fitted[1:], means.iloc[1:] - means[1])
    assert fitted[0] + term.baseline @ fitted[1:] == pytest.approx(means[1])


def test_the_names_and_order_of_levels_do_not_matter(table):
    """Under independent coefficients, a term affects the likelihood only through X X'."""
    renamed = table.assign(g=table.g.map({"low": "A", "mid": "C", "high": "B"}), k=-table.k)
    one, other = (build_design(data, "y ~ g*C(k) + a:g") for data in (table, renamed))
    assert not np.allclose(one.rows.x, other.rows.x)
    for term in one.terms:
        x, z = one.rows.x[:, term.columns], other.rows.x[:, term.columns]
        np.testing.assert_allclose(x @ x.T, z @ z.T, atol=1e-12)


def test_controls_are_held_apart(table):
    design = build_design(table, "y ~ a + b", controls=["b", "log(c)"])
    assert design.names == ["a"]
    np.testing.assert_allclose(design.rows.controls.T, [table.b, np.log(table.c)])
    with pytest.raises(VarselError, match="is a control"):
        find_term(design, "b")
    with pytest.raises(VarselError, match="not a term or a column"):
        build_design(table, "y ~ a", controls=["z"])


def test_new_rows_use_the_fitted_levels_and_centres(table):
    design = build_design(table, "y ~ center(a)*g + C(k)", controls=["center(b)"])
    encode = pickle.loads(pickle.dumps(design.encode))
    new = table.loc[[7, 8]].drop(columns="y").assign(a=[np.nan, table.a[8]])
    rows = encode(new)
    assert list(rows.index) == [8]
    np.testing.assert_array_equal(rows.x, design.rows.x[[7]])
    np.testing.assert_array_equal(rows.controls, design.rows.controls[[7]])
    with pytest.raises(VarselError, match="'huge', which the model was not fitted to"):
        encode(new.assign(g="huge"))
    with pytest.raises(VarselError, match="lack 'k'"):
        encode(new.drop(columns="k"))


@pytest.mark.parametrize(("values", "event"), [(["yes", "No"], "yes"), ([2, 1], "2"), ([True, False], "True")])
def test_the_level_that_sorts_last_is_the_event(table, values, event):
    table["y"] = values * 12
    design = build_design(table, "y ~ a")
    assert (design.family.name, design.event) == ("binomial", event)
    assert design.y.tolist() == [1, 0] * 12


def test_grouped_counts(table):
    design = build_design(table.assign(y=[0, 1, 2] * 8, k=[0, *[3] * 23]), "y + k ~ .")
    assert (design.family.name, design.names) == ("binomial", list("abcg"))
    assert (design.y[:2].tolist(), design.trials[:2].tolist()) == ([1, 2], [4, 5])
    assert (design.warnings[0].kind, "row 1," in design.warnings[0]) == ("no_trials", True)


def test_an_exposure_is_a_log_offset_and_not_a_candidate(table):
    design = build_design(table, "k ~ .", exposure="c")
    assert (design.family.name, design.names) == ("poisson", list("yabg"))
    np.testing.assert_allclose(design.rows.offset, np.log(table.c))


@pytest.mark.parametrize("family", ["gaussian", "poisson", "exponential"])
def test_a_chosen_family_keeps_the_numbers(table, family):
    design = build_design(table.assign(y=[1, 4] * 12), "y ~ a", family=family)
    assert (design.family.name, design.y[:2].tolist()) == (family, [1, 4])


@pytest.mark.parametrize(
    ("values", "family", "message"),
    [
        ([1, 2.5, 3], "poisson", r"has 2.5 \(rows 2, 5, "),
        ([1, -2, 3], "poisson", "has -2 "),
        ([1, 0, 3], "exponential", "above zero, but 'y' has 0 "),
        ([0, 1, 2], "binomial", "has 0, 1, 2"),
        (["u", "v", "v"], "gaussian", "holds 'u' and 'v'"),
        (["u", "v", "w"], None, "3 different labels"),
        ([4, 4, 4], None, "'4' in every row"),
        ([1e200, 1, 2], None, "too large"),
        ([1, 2, 3], "poison", "Did you mean 'poisson'"),
    ],
)
def test_a_response_that_does_not_fit_its_family(table, values, family, message):
    with pytest.raises(VarselError, match=message):
        build_design(table.assign(y=values * 8), "y ~ a", family=family)


def test_tables_that_cannot_be_used(table):
    with pytest.raises(VarselError, match="At least 3 rows"):
        build_design(table.head(2), "y ~ a")
    with pytest.raises(VarselError, match="More than one column is named 'a'"):
        build_design(table.rename(columns={"b": "a"}), "y ~ a")
