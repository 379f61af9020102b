"""Cox's model, against its definition written out as loops, and against R's survival package."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

from varsel_engine import Analysis, cross_validate, fit, given_model
from varsel_engine.base.errors import VarselError
from varsel_engine.likelihoods.fit import fit_all
from varsel_engine.likelihoods.registry import likelihood_of
from varsel_engine.problem import design_of
from varsel_engine.studies.classical.best_subset import criterion
from varsel_ui.samples import load_sample


def lives(rows=300, seed=0):
    """Weibull times with tied days, censoring and delayed entry. The log hazard ratios are 0.7, −0.5 and 0."""
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(size=(3, rows))
    entry = np.floor(8 * rng.random(rows)) * (rng.random(rows) < 0.5)
    time = np.ceil(20 * ((entry / 20) ** 2 + rng.exponential(size=rows) * np.exp(0.5 * b - 0.7 * a)) ** 0.5)
    end = entry + np.ceil(40 * rng.random(rows))
    return pd.DataFrame({"a": a, "b": b, "c": c, "entry": entry, "t": np.minimum(time, end), "died": 1 * (time <= end)})


FORMULA = "Surv(entry, t, died) ~ a + b + c"


def efron(table, eta):
    total = 0.0
    for time in np.unique(table.t[table.died == 1]):
        at_risk, tied = (
            ((table.entry < time) & (time <= table.t)).to_numpy(),
            ((table.t == time) & (table.died == 1)).to_numpy(),
        )
        top, count = eta[at_risk].max(), tied.sum()
        whole, own = np.exp(eta[at_risk] - top).sum(), np.exp(eta[tied] - top).sum()
        total += (eta[tied] - top).sum() - sum(np.log(whole - k / count * own) for k in range(count))
    return total


def test_value_score_and_information_with_ties_entry_and_frequencies():
    table = lives().assign(n=lambda rows: 1 + rows.index % 3)
    data = likelihood_of(design_of(table, Analysis(FORMULA, frequencies="n")))
    repeated, theta = table.loc[table.index.repeat(table.n)], np.array([0, 0.5, -1, 0.2])
    x = repeated[["a", "b", "c"]]
    assert data.log_likelihood(theta) == pytest.approx(efron(repeated, (x / x.std()).to_numpy() @ theta[1:]))
    theta[0] = 0.1
    score, information = data.score_and_information(theta)
    np.testing.assert_allclose(score, approx_fprime(theta, data.log_likelihood), atol=1e-3)
    np.testing.assert_allclose(
        information, -approx_fprime(theta, lambda at: data.score_and_information(at)[0]), atol=1e-3
    )


def test_a_late_row_of_huge_risk_does_not_swamp_the_sums_after_it_has_left():
    table = lives()
    table.loc[0, ["a", "entry", "t", "died"]] = 1000, 30, 31, 1
    data = likelihood_of(design_of(table, Analysis(FORMULA)))
    assert data.log_likelihood(np.array([0, 4.0, 0, 0])) == pytest.approx(
        efron(table, (4 * table.a / table.a.std()).to_numpy())
    )


# From R's survival 3.5: coxph(Surv(entry, t, died) ~ a + b + c), and survfit at a = 1, b = c = 0.
COEFFICIENTS = [0.6217508, -0.4202359, 0.008766737]
STANDARD_ERRORS = [0.08614051, 0.09570432, 0.08967388]
SURVIVAL = [0.891154, 0.6098479, 0.2120557]
SURVIVAL_ERRORS = [0.02617563, 0.04056428, 0.04127742]


def test_the_criteria_are_those_of_r():
    design = design_of(load_sample("veteran"), Analysis("Surv(days, died) ~ cell_type + karnofsky_score"))
    found = [criterion(design, name, fit_all(design)) for name in ("AIC", "BIC")]
    assert found == pytest.approx([959.5264, 970.9346], abs=1e-3)


def test_the_fit_is_that_of_coxph():
    found = fit_all(design_of(lives(), Analysis(FORMULA)))
    np.testing.assert_allclose(found.coefficients[1:], COEFFICIENTS, atol=1e-6)
    np.testing.assert_allclose(np.sqrt(np.diag(found.covariance))[1:], STANDARD_ERRORS, rtol=1e-5)


@pytest.mark.slow
def test_one_model_has_the_hazard_ratios_and_curves_of_coxph():
    given = given_model(fit(lives(), FORMULA, prior="bic"), ["a", "b", "c"])
    assert given.coefficients.index.tolist() == ["a", "b", "c"]
    np.testing.assert_allclose(given.coefficients["hazard_ratio"], np.exp(COEFFICIENTS), rtol=1e-5)
    curve = given.survival(pd.DataFrame({"a": [1], "b": [0], "c": [0]}), [5, 10, 20, 1000]).loc[0]
    # The mean of exp(−H) exceeds exp(−mean H) by a factor of about 1 + var(H) / 2.
    means = np.array(SURVIVAL) * (1 + np.divide(SURVIVAL_ERRORS, SURVIVAL) ** 2 / 2)
    np.testing.assert_allclose(curve["mean"][:3], means, atol=0.005)
    np.testing.assert_allclose((curve["upper"] - curve["lower"])[:3] / 3.92, SURVIVAL_ERRORS, rtol=0.15)
    assert curve.loc[1000].isna().all()
    assert given.predict()["martingale_residual"].sum() == pytest.approx(0, abs=1e-8)


@pytest.mark.slow
def test_splitting_a_row_into_start_and_stop_rows_changes_nothing():
    table = lives()
    long = table.t > table.entry + 3
    split = pd.concat([table.assign(entry=table.entry + 3 * long), table[long].assign(t=table.entry + 3, died=0)])
    whole, parts = (fit(each, FORMULA, prior="g_prior").inclusion["probability"] for each in (table, split))
    np.testing.assert_allclose(parts, whole, atol=1e-4)


@pytest.mark.slow
def test_cox_and_weibull_predict_alike_where_weibull_is_true():
    table, new = lives(1500).query("entry == 0"), pd.DataFrame({"a": [1.5, 2], "b": [0, -1], "c": [0, 0]})
    cox, weibull = (fit(table, "Surv(t, died) ~ a + b + c", family=name, prior="bic") for name in ("cox", "weibull"))
    truth = np.exp(-np.outer(np.exp(0.7 * new.a - 0.5 * new.b), (np.array([0, 5, 10, 15]) / 20) ** 2)).ravel()
    for posterior in (cox, weibull):
        np.testing.assert_allclose(posterior.survival(new, [0, 5, 10, 15])["mean"], truth, atol=0.07)
    # The times were rounded up to whole days, which only the Weibull fit takes literally.
    np.testing.assert_allclose(cox.predict(new)["mean"] + 0.5, weibull.predict(new)["mean"], rtol=0.04)
    errors = cross_validate(lives(), FORMULA, prior="bic", folds=3).errors
    assert errors["excess"]["no candidates"] > 3 * errors["standard_error"]["no candidates"]


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({}, {"family": "weibull"}, "Delayed entry needs the Cox family"),
        ({"entry": 30.0}, {}, "entry time comes before"),
        ({"c": lambda rows: rows.c.mask(rows.index < 9)}, {"missing": "impute"}, "cannot fill in gaps"),
        ({"g": lambda rows: rows.index // 10}, {"cluster": "g"}, "dependent rows"),
    ],
)
def test_refusals_have_remedies(changes, settings, message):
    with pytest.raises(VarselError, match=message) as refusal:
        design_of(lives().assign(**changes), Analysis(FORMULA, **settings))
    design_of(
        lives().assign(**changes), Analysis(FORMULA, **settings).with_settings(refusal.value.remedies[0].settings)
    )
