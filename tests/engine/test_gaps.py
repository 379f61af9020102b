"""Imputed predictors, against integration over the gaps."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from varsel_engine import VarselError, assess, cross_validate, fit
from varsel_engine.design import build_design
from varsel_engine.families import FAMILIES

SLAB = {"kind": "spike_slab", "sd": 0.8, "units": "raw"}
MIXTURE = {"kind": "normal_mixture", "tau": 0.08, "c": 10, "units": "raw"}
MODELS = np.array(list(product((0, 1), repeat=2)))
ROWS = 16


def small(family):
    """The two gaps are in the rows with the most extreme responses, where they matter most."""
    rng = np.random.default_rng(5)
    a, b = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], ROWS).T
    y = 0.3 * a + 0.5 * b + rng.normal(size=ROWS) if family == "gaussian" else rng.poisson(np.exp(0.4 * b + 0.5))
    table = pd.DataFrame({"a": a, "b": b, "y": 1.0 * y}).sort_values("y", ignore_index=True)
    table.loc[0, "a"] = table.loc[ROWS - 1, "b"] = np.nan
    return table


def completions(table):
    """On a grid, each with its log density under the normal model, whose parameters are integrated out."""
    x, (centre, sd) = (
        table[["a", "b"]].to_numpy(),
        (table[["a", "b"]].mean().values, table[["a", "b"]].std(ddof=0).values),
    )
    for first, last in product(np.linspace(-5, 5, 21), repeat=2):
        x = x.copy()
        x[0, 0], x[-1, 1] = centre + sd * [first, last]
        yield x, -(ROWS - 1) / 2 * np.linalg.slogdet(np.eye(2) + ROWS * np.cov((x / sd).T, ddof=0))[1]


def linear_evidence(x, y, gamma, prior, fixed):
    basis = np.linalg.svd(np.eye(ROWS) - 1 / ROWS)[0][:, :-1]
    x, y, variances, kept = basis.T @ x, basis.T @ y, np.geomspace(0.02, 20, 60)[:, None, None], gamma > 0
    if prior["kind"] in ("spike_slab", "normal_mixture"):
        sizes, axes = np.linalg.eigh(x * np.where(gamma, 0.8, prior.get("tau", 0)) ** 2 @ x.T)
        spread, weights = variances + sizes, np.zeros(1)
    else:
        sizes, axes = np.linalg.eigh(
            x[:, kept] @ np.linalg.inv(ROWS * np.cov(fixed.T, ddof=0)[np.ix_(kept, kept)]) @ x[:, kept].T
        )
        logs = np.linspace(0.1, 19.9, 100)
        robust = (ROWS + 1) / (kept.sum() + 1) * np.exp(logs) - 1, -logs / 2
        g, weights = robust if prior["kind"] == "robust" else (np.full(1, ROWS), np.zeros(1))
        spread = variances * (1 + g[:, None] * np.maximum(sizes, 0))
    return special.logsumexp(weights - (np.log(spread) + (y @ axes) ** 2 / spread).sum(axis=2) / 2)


def poisson_evidence(x, y, gamma, prior, fixed):
    """The flat intercept integrates out in closed form."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(25)
    beta = np.array(list(product(nodes, repeat=2))) * np.where(gamma, 0.8, prior.get("tau", 0))
    eta = beta @ x.T
    return special.logsumexp(eta @ y - y.sum() * special.logsumexp(eta, axis=1), b=np.outer(weights, weights).ravel())


@pytest.mark.parametrize(
    ("family", "prior"),
    [*product(["gaussian"], [SLAB, MIXTURE, {"kind": "g_prior"}, {"kind": "robust"}]), ("poisson", SLAB)],
    ids=lambda value: value if isinstance(value, str) else value["kind"],
)
def test_the_sampler_agrees_with_integration_over_the_gaps(family, prior):
    table, evidence = small(family), linear_evidence if family == "gaussian" else poisson_evidence
    found = fit(table, "y ~ a + b", family=family, prior=prior, missing="impute", draws=15_000)
    fixed, y = found.problem.design.rows.x, table["y"].to_numpy()
    logs = np.array([[[own, evidence(x, y, gamma, prior, fixed)] for gamma in MODELS] for x, own in completions(table)])
    truth = special.softmax(special.logsumexp(logs.sum(axis=2), axis=0)) @ MODELS
    limit = 4 * found.inclusion["mcse"] + 5e-4
    assert (np.abs(found.inclusion["probability"] - truth) < limit).all()
    assert limit.max() < 0.02
    # Averaging over gaps that were drawn without the response would give another answer.
    without_y = special.softmax(logs[:, 0, 0]) @ special.softmax(logs[:, :, 1], axis=1) @ MODELS
    assert (np.abs(without_y - truth) > limit).any()


def survey(family="gaussian", rows=600, seed=0):
    """Whole, and with gaps that are likelier where the response is high."""
    rng = np.random.default_rng(seed)
    group = rng.choice(3, rows, p=[0.6, 0.3, 0.1])
    a, noise = rng.normal(0.8 * group), rng.normal(size=rows)
    whole = pd.DataFrame({"a": a, "g": np.array(list("pqr"))[group], "pay": rng.lognormal(0.3 * a), "noise": noise})
    eta = 0.5 * a - 0.8 * (group == 1) + 0.4 * np.log(whole["pay"].to_numpy())
    ancillary = [1.0] if FAMILIES[family].ancillary or family in ("gaussian", "ordinal") else []
    whole["y"] = FAMILIES[family].draw(eta, rng, ancillary)
    gappy, chance = whole.copy(), 0.05 + 0.3 * (whole["y"] > whole["y"].mean()).to_numpy()
    for name in ("a", "g", "pay", "noise"):
        gappy.loc[rng.random(rows) < chance, name] = np.nan
    return whole, gappy


FORMULA, TRUTH = "y ~ a + g + log(pay) + noise", {"a": 0.5, "g: q vs p": -0.8, "g: r vs p": 0, "log(pay)": 0.4}


@pytest.mark.parametrize("family", [name for name, family in FAMILIES.items() if not family.has_own_likelihood])
def test_every_family_recovers_the_effects_with_less_certainty_than_the_whole_table(family):
    whole, gappy = survey(family, rows=1500)
    found, best = (
        fit(table, FORMULA, family=family, missing="impute", draws=400, method="collapsed") for table in (gappy, whole)
    )
    own, ideal = found.coefficients.loc[list(TRUTH)], best.coefficients.loc[list(TRUTH)]
    assert found.rows == 1500
    assert found.median_model == ("a", "g", "log(pay)")
    assert ((own["mean"] - ideal["mean"]).abs() < 2.5 * own["sd"]).all()
    assert 1.03 < (own["sd"] / ideal["sd"]).mean() < 1.5


def test_a_table_without_gaps_gives_the_unchanged_answer():
    table = survey()[0]
    table.loc[:9, "y"] = np.nan
    first, second = (fit(table, FORMULA, missing=way).to_dict() | {"seconds": 0} for way in ("drop", "impute"))
    assert first == second


def test_terms_are_rebuilt_from_the_filled_columns_as_the_formula_says():
    gappy = survey(rows=200)[1]
    formula = "y ~ g * center(a) + I(-a**2 / (pay + 1) - 2) + log10(pay):C(k) + sqrt(pay) + exp(abs(a)) + k + lag(z, 1)"
    extra = {"k": 3 * (np.arange(200) % 2), "z": np.random.default_rng(1).normal(size=200)}
    design = build_design(gappy.assign(**extra), formula, missing="impute", controls=["k"], reference={"g": "q"})
    rows, complete = design.encode(gappy.assign(**extra)), gappy[1:][["a", "g", "pay"]].notna().all(axis=1).to_numpy()
    assert rows.gappy.tolist() == (~complete).tolist()
    assert rows.x[complete] == pytest.approx(design.rows.x[complete])
    assert rows.controls == pytest.approx(design.rows.controls)


def test_weights_and_frequencies_keep_their_meaning():
    table = survey(rows=120)[1].assign(n=np.arange(120) % 3)
    settings = {"prior": SLAB, "missing": "impute", "draws": 1500}
    first = fit(table, FORMULA, frequencies="n", **settings)
    repeated = table.loc[table.index.repeat(table["n"])].assign(n=50)
    second = fit(repeated, FORMULA, weights="n", **settings)
    gap = (first.inclusion - second.inclusion)["probability"].abs()
    assert (gap < 4 * np.hypot(first.inclusion["mcse"], second.inclusion["mcse"])).all()
    assert second.sample.parameters.variance.mean() == pytest.approx(
        50 * first.sample.parameters.variance.mean(), rel=0.02
    )


def test_new_rows_with_gaps_are_predicted_with_wider_intervals():
    (new, new_gappy), found = survey(seed=1), fit(survey()[1], FORMULA, missing="impute", draws=500)
    new_gappy = new.mask(np.random.default_rng(0).random(new.shape) < 0.4)
    exact, rough = found.predict(new), found.predict(new_gappy)
    lacks_a = new_gappy["a"].isna()
    assert ((rough["upper"] - rough["lower"])[lacks_a] > (exact["upper"] - exact["lower"])[lacks_a]).mean() > 0.9
    assert stats.binomtest(int(new["y"].between(rough["lower"], rough["upper"]).sum()), 600, 0.95).pvalue > 0.001
    assert found.predict()["mean"].notna().sum() == 600
    held_out = cross_validate(survey()[1], FORMULA, missing="impute", folds=2, draws=200)
    assert len(held_out.predictions) == 600
    assert held_out.errors["excess"].iloc[2] > 0.1


def test_the_verdict_shows_both_ways():
    table = survey(rows=110, seed=2)[1]
    found = assess(table, FORMULA, missing="impute")
    dropped, both = fit(table, FORMULA, prior=found.analysis.prior), found.both_ways
    assert both["dropped_probability"].to_numpy() == pytest.approx(dropped.inclusion["probability"], abs=1e-6)
    assert both["differs"].any()
    assert f"Using only the {dropped.rows} complete rows changes the conclusion for " in found.paragraph
    assert "missing at random" in found.paragraph
    assert found.to_dict()["terms"]["a"]["dropping_rows"]["verdict"] == both.loc["a", "dropped_verdict"]


def test_imputation_is_offered_once_a_twentieth_of_the_rows_is_lost():
    whole, gappy = survey(rows=100)
    remedy = build_design(gappy, FORMULA).warnings[0].remedies[0]
    assert fit(gappy, FORMULA, **remedy.settings, draws=50).rows == 100
    whole.loc[:4, "a"] = np.nan
    assert not any("missing" in each.settings for each in build_design(whole, FORMULA).warnings[0].remedies)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"formula": "y ~ a + rare"}, r"Too few of the 100 rows .* 'rare' \(12\).* Leave out"),
        ({"prior": "bic"}, "Drop the incomplete rows, or choose"),
        ({"prior": {"kind": "spike_slab", "lower": {"a": 0}}}, "without bounds"),
        ({"method": "ssvs"}, "cannot fill in gaps. Choose Collapsed"),
    ],
)
def test_refusals_give_their_reason(settings, message):
    table = survey(rows=100)[1].assign(rare=np.where(np.arange(100) < 12, np.arange(100), np.nan))
    with pytest.raises(VarselError, match=message):
        fit(table, FORMULA, missing="impute", **settings)
