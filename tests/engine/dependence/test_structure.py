"""Clusters and times are read as meant, and whitening agrees with the covariance matrix written out."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import gmean

from varsel_engine import Analysis, VarselError
from varsel_engine.design import FILE_ORDER, Whitener, build_design, reml_mode, whiten


def panel(seed=0, units=14, length=8):
    """Unsorted, with gaps in time, and with both equal and unequal clusters."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"firm": np.repeat(np.arange(units), length), "year": np.tile(np.arange(length), units)})
    table["a"], table["w"] = rng.normal(size=len(table)), rng.uniform(0.5, 2, len(table))
    walk = pd.Series(rng.normal(size=len(table))).groupby(table["firm"]).cumsum()
    table["y"] = table["a"] + 0.6 * walk + 2 * rng.normal(size=units)[table["firm"]] + rng.normal(size=len(table))
    return table[(table["firm"] > 4) | (rng.random(len(table)) < 0.7)].sample(frac=1, random_state=seed)


def covariance(table, rho, phi, clustered=True):
    firm, year = table["firm"].to_numpy(), table["year"].to_numpy()
    return (rho + (1 - rho) * phi ** np.abs(year[:, None] - year)) * ((firm[:, None] == firm) | (not clustered))


@pytest.mark.parametrize(("rho", "phi"), [(0.3, 0.0), (0.0, 0.6), (0.4, 0.7), (0.999, 0.999)])
@pytest.mark.parametrize("weights", [None, "w"])
def test_whitening_agrees_with_the_covariance_matrix(weights, rho, phi):
    table = panel()
    dependence = build_design(table, "y ~ a", cluster="firm", time_order="year", weights=weights).dependence
    matrix = np.column_stack([np.ones(len(table)), table[["a", "firm", "y"]]])
    loadings = np.sqrt(table["w"].to_numpy() / gmean(table["w"])) if weights else np.ones(len(table))
    dense = rho * covariance(table, 1, 0) * np.outer(loadings, loadings) + (1 - rho) * covariance(table, 0, phi)
    wanted = matrix.T @ np.linalg.solve(dense, matrix)
    white, log_determinant = whiten(dependence, matrix, rho, phi)
    assert white.T @ white == pytest.approx(wanted, rel=1e-6)
    assert log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])

    factors, log_determinants = Whitener(dependence, matrix).factors([0.1, rho], [0.2, phi])
    assert factors[1].T @ factors[1] == pytest.approx(wanted, rel=1e-6)
    assert log_determinants[1] == pytest.approx(np.linalg.slogdet(dense)[1])


@pytest.mark.parametrize("unexplained", [1, 1e-2, 1e-4, 1e-7, 1e-10])
def test_the_factors_of_weighted_clusters_keep_their_digits_near_a_perfect_fit(unexplained):
    table = panel(1, 60)
    dependence = build_design(table, "y ~ a", cluster="firm", weights="w").dependence
    matrix = np.column_stack([np.ones(len(table)), table["a"], table["y"]])
    wanted = abs(np.linalg.qr(whiten(dependence, matrix, 0.4, 0).matrix, mode="r")[-1, -1])
    matrix[:, -1] = matrix[:, 1] + unexplained * matrix[:, -1]
    (factor,), _ = Whitener(dependence, matrix).factors(0.4, 0)
    assert factor[-1, -1] / unexplained == pytest.approx(wanted, rel=1e-14 / unexplained + 1e-10)


def test_the_reml_mode_is_that_of_the_dense_likelihood():
    table = panel(1, 25).assign(copy=lambda rows: rows["a"])
    x, y = np.column_stack([np.ones(len(table)), table["a"]]), table["y"].to_numpy()

    def loss(logits):
        inverse = np.linalg.inv(covariance(table, *expit(logits)))
        residual = y - x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ y)
        spread = np.linalg.slogdet(x.T @ inverse @ x)[1] - np.linalg.slogdet(inverse)[1]
        return spread + (len(y) - 2) * np.log(residual @ inverse @ residual)

    found = reml_mode(build_design(table, "y ~ a + copy", cluster="firm", time_order="year"))
    assert found == pytest.approx(expit(minimize(loss, [0, 0]).x), abs=0.003)


MONTHS = pd.date_range("2019-10-01", periods=9, freq="MS").delete(4)


@pytest.mark.parametrize(
    "times",
    [
        MONTHS,
        MONTHS + pd.offsets.MonthEnd(),
        MONTHS.to_period("M"),
        *(MONTHS.strftime(form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b %Y", "%Y-%m")),
        *(MONTHS.strftime(form).astype(int) for form in ("%Y%m", "%Y%m%d")),
        (MONTHS.year + (MONTHS.month - 1) / 12).round(3),
        pd.date_range("2020-01-01", periods=9, freq="28D").delete(4),
        [f"1182-03-0{day}" for day in (1, 2, 3, 4, 6, 7, 8, 9)],
        pd.period_range("2019Q3", periods=9, freq="Q").delete(4).astype(str),
        pd.to_timedelta([0, 1, 2, 3, 5, 6, 7, 8], unit="h"),
        [f"week {number}" for number in (6, 7, 8, 9, 11, 12, 13, 14)],
    ],
    ids=lambda times: str(times[1]),
)
def test_times_are_counted_in_their_commonest_step(times):
    table = pd.DataFrame({"when": times, "a": np.arange(8.0) ** 2, "y": np.sin(np.arange(8))}).iloc[::-1]
    dependence = build_design(table, "y ~ a", time_order="when").dependence
    assert dependence.order.tolist() == list(range(8))[::-1]
    assert dependence.gaps[1:] == pytest.approx([1, 1, 1, 2, 1, 1, 1])


def test_a_row_that_is_left_out_leaves_a_gap_in_the_order_of_the_file():
    table = pd.DataFrame({"unit": list("ababababab"), "a": np.arange(10.0) ** 2, "y": np.sin(np.arange(10))})
    table.loc[4, "a"], table.loc[9, "unit"] = np.nan, " "
    design = build_design(table, "y ~ .", cluster="unit", time_order=FILE_ORDER)
    assert (design.names, [each.kind for each in design.warnings]) == (["a"], ["missing_rows"])
    assert design.dependence.gaps.tolist() == [np.inf, 1, 2, 1, np.inf, 1, 1, 1]
    assert design.dependence.take(design.dependence.codes == 1).labels == ("b",)


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"time_order": "year"}, "name that column as the clusters"),
        ({"cluster": "half", "time_order": "year"}, "only once"),
        ({"cluster": "w"}, "each cluster has one row"),
        ({"cluster": "one"}, "single cluster"),
        ({"cluster": "y"}, "is the response"),
        ({"cluster": "frim"}, "Did you mean 'firm'"),
        ({"time_order": "yaer"}, "Did you mean 'year'"),
        ({"time_order": "half"}, "not times"),
        ({"time_order": FILE_ORDER, "frequencies": "year"}, "cannot go with a time order"),
    ],
)
def test_impossible_structures_are_explained(settings, says):
    table = panel().assign(one=1, half=lambda rows: np.where(rows["firm"] % 2, "odd", "even"))
    with pytest.raises(VarselError, match=says):
        build_design(table, "y ~ a", **settings)


@pytest.mark.parametrize("formula", ["y ~ a + b + (1 | `s|1`)", "y ~ (1|`s|1`) + a + b", "y ~ a + ( 1 | `s|1` ) + b"])
def test_a_random_intercept_in_the_formula_is_the_cluster(formula):
    wanted = Analysis("y ~ a + b", cluster="s|1")
    assert Analysis(formula) == Analysis("y ~ .", cluster="old").with_settings({"formula": formula}) == wanted
    assert Analysis.from_json(wanted.to_json()) == wanted


@pytest.mark.parametrize("terms", ["(a | s)", "(1 | s) + (1 | t)", "(1 | s/t)", "b:(1 | s)", "(1 + a || s)"])
def test_other_random_effects_are_refused(terms):
    with pytest.raises(VarselError, match="one random intercept"):
        Analysis(f"y ~ a + {terms}")


def test_the_intraclass_prior_moves_by_its_mean():
    analysis = Analysis("y ~ . + (1 | s)")
    (slider,) = analysis.intraclass.hyperparameters()
    assert "intraclass" not in analysis.to_dict()
    assert analysis.with_settings(slider.changes(0.1)).to_dict()["intraclass"] == {"a": 1, "b": 9}


def test_a_lag_stays_within_its_cluster_and_needs_a_sorted_table():
    table, settings = panel(), {"cluster": "firm", "time_order": "year"}
    with pytest.raises(VarselError, match="Sort them"):
        build_design(table, "y ~ lag(a, 2)", **settings)
    table = table.sort_values(["firm", "year"])
    design, wanted = build_design(table, "y ~ lag(a, 2)", **settings), table.groupby("firm")["a"].shift(2).dropna()
    assert design.rows.x[:, 0].tolist() == design.encode(table).x[:, 0].tolist() == wanted.tolist()
