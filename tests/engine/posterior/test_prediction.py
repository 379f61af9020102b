"""New rows, and held-out error."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import VarselError, cross_validate, fit


@pytest.fixture(scope="module")
def posterior(table):
    return fit(table.assign(b=table["b"].mask(table.index == 103)), "y ~ center(a) + b + group", prior="g_prior")


def test_fitted_rows_keep_their_numbers(posterior, table):
    fitted = posterior.predict()
    assert list(fitted.index) == list(table.index.drop(103))
    assert (fitted["mean"] + fitted["residual"]).to_numpy() == pytest.approx(table["y"].drop(103).to_numpy())


def test_one_new_row_is_coded_as_the_fitted_ones_were(posterior, table):
    alone = posterior.predict(table.loc[[110]].drop(columns="y"))
    assert alone.loc[110].to_numpy() == pytest.approx(posterior.predict().loc[110, alone.columns].to_numpy())


def test_a_new_row_with_a_gap_stays_in_place(posterior, table):
    found = posterior.predict(table.head(3).assign(a=[1, np.nan, 2]).set_axis(["x", "x", "z"]))
    assert list(found.index) == ["x", "x", "z"]
    assert list(found["mean"].isna()) == [False, True, False]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.drop(columns="b"), "lack 'b'"),
        (lambda rows: rows.assign(group="other"), "'other'"),
        (lambda rows: rows.assign(a=np.nan), "No new row"),
        (lambda rows: rows.head(0), "No new row"),
    ],
)
def test_unusable_new_rows_are_refused(posterior, table, spoil, message):
    with pytest.raises(VarselError, match=message):
        posterior.predict(spoil(table))


def test_a_level_in_per_cent_is_refused(posterior):
    with pytest.raises(VarselError, match="between 0 and 1"):
        posterior.predict(level=95)


def test_a_coefficient_that_is_always_zero(table):
    posterior = fit(table, "y ~ a + c", prior="spike_slab", model_prior={"p": {"c": 0, "*": 0.5}})
    assert list(posterior.coefficients.loc["c"]) == [0, 0, 0, 0]
    assert posterior.coefficients_if_included.loc["c"].isna().all()


def test_pseudo_r_squared_is_the_share_of_deviance():
    rows = pd.DataFrame({"y": [1] * 8 + [0] * 2 + [1] * 2 + [0] * 8, "x": [1] * 10 + [0] * 10})
    top = fit(rows, "y ~ x", prior="bic").top_models()
    entropy = -(0.8 * np.log2(0.8) + 0.2 * np.log2(0.2))
    assert list(top["r_squared"]) == pytest.approx([1 - entropy, 0], abs=1e-8)


def test_each_split_is_an_analysis_of_the_other_rows_alone(table):
    # The centres, and the default prior's standard errors, would all differ if they saw the held-out rows.
    formula = "center(y) ~ center(a) + I(center(b)**2) + group"
    found = cross_validate(table, formula, folds=3)
    assert list(found.predictions.index) == list(table.index)
    for _, held in found.predictions.groupby("split"):
        rest = table.drop(held.index)
        alone = fit(rest, formula).predict(table.loc[held.index])
        assert held["model average"].to_numpy() == pytest.approx(alone["mean"].to_numpy())
        assert held["observed"].to_numpy() == pytest.approx(table.loc[held.index, "y"].to_numpy() - rest["y"].mean())
    misses = found.predictions["observed"] - found.predictions["model average"]
    assert found.errors.loc["model average", "error"] == pytest.approx(np.sqrt((misses**2).mean()))


def test_leaving_one_out_gives_the_full_models_press(sample):
    hald = sample("hald")
    x, y = np.column_stack([np.ones(13), hald.drop(columns="heat")]), hald["heat"].to_numpy()
    hat = x @ np.linalg.pinv(x)
    errors = cross_validate(hald, "heat ~ .", folds=13, prior="g_prior").errors["error"]
    assert errors["full model"] == pytest.approx(np.sqrt(np.mean(((y - hat @ y) / (1 - np.diag(hat))) ** 2)))
    assert errors["no candidates"] == pytest.approx(y.std() * 13 / 12)


def test_a_level_that_only_a_held_out_row_has_costs_that_row(table):
    found = cross_validate(table.assign(group=["rare", *table["group"][1:]]), "y ~ .", prior="g_prior")
    assert list(found.predictions.index) == list(table.index[1:])
    assert "Could not predict 1 " in found.notes[0]


def test_lags_are_predicted_from_the_past_alone(table):
    formula = "y ~ lag(y, 1) + lag(a, 2)"
    predictions = cross_validate(table, formula, folds=2, prior="g_prior").predictions
    assert predictions["split"].is_monotonic_increasing
    for _, held in predictions.groupby("split"):
        alone = fit(table.loc[: held.index[0] - 1], formula, prior="g_prior").predict(table)
        assert held["model average"].to_numpy() == pytest.approx(alone.loc[held.index, "mean"].to_numpy())


def test_a_yes_or_no_response_is_scored_by_deviance(table):
    rows = table.assign(y=np.where(table["y"] > table["y"].median(), "yes", "no"))
    found = cross_validate(rows, "y ~ b", folds=3, prior="bic")
    chance = found.predictions["model average"].where(rows["y"] == "yes", 1 - found.predictions["model average"])
    assert found.errors.loc["model average", "error"] == pytest.approx(-2 * np.log(chance).mean())
    assert list(found.predictions.groupby("split")["observed"].sum()) == [5, 5, 5]


def test_a_full_model_that_cannot_be_fitted_is_left_blank(table):
    found = cross_validate(table.assign(twin=table["a"]), "y ~ a + twin", folds=2, prior="spike_slab")
    assert list(found.errors["error"].isna()) == [False, True, False]
    assert "no classical fit" in found.notes[0]


def test_a_split_too_small_for_the_prior_says_so(sample):
    with pytest.raises(VarselError, match="With split 1 held out, 4 rows are left"):
        cross_validate(sample("hald").head(8), "heat ~ .", folds=2, prior="normal_mixture")
