"""An intercept that is a candidate, against the marginal likelihood of a regression through the origin."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from varsel_engine import Analysis, VarselError, assess, cross_validate, fit
from varsel_engine.likelihoods.fit import fit_terms

SLAB = {"kind": "spike_slab", "sd": {"Intercept": 2, "*": 0.7}, "units": "raw"}
MIXTURE = {"kind": "normal_mixture", "tau": 0.15, "c": 8, "units": "raw"}
FORMULA = "y ~ a + b"


@cache
def table(rows=25):
    rng = np.random.default_rng(3)
    a, b = rng.normal([2, -1], 1, (rows, 2)).T
    return pd.DataFrame({"y": 0.9 + 0.6 * a + rng.normal(size=rows), "a": a, "b": b})


def truth(rows, spike, slab):
    """Inclusion, and the coefficients' means."""
    x, y = np.column_stack([np.ones(rows), table(rows)[["a", "b"]]]), table(rows)["y"].to_numpy()
    models, variances, logs, means = np.array(list(product([0, 1], repeat=3))), np.geomspace(1e-3, 1e3, 90), [], []
    for gamma, variance in product(models, variances):
        prior = np.where(gamma, slab, spike) ** 2
        covariance = x * prior @ x.T + variance * np.eye(rows)
        logs.append(stats.multivariate_normal.logpdf(y, cov=covariance) + 2 * -np.log(variance) - 2 / variance)
        means.append(prior * (x.T @ np.linalg.solve(covariance, y)))
    weights = special.softmax(logs)
    return weights.reshape(8, -1).sum(axis=1) @ models, weights @ means


@pytest.mark.parametrize(
    ("prior", "method", "rows"),
    [(SLAB, name, 25) for name in ("exact", "geweke", "gvs", "carlin_chib", "collapsed")]
    + [(MIXTURE, "exact", 25), (MIXTURE, "ssvs", 25)],
)
def test_methods_reach_the_posterior(prior, method, rows):
    inclusion, mean = truth(rows, 0, [2, 0.7, 0.7]) if prior is SLAB else truth(rows, 0.15, 1.2)
    settings = {"prior": prior, "noise": {"nu": 4, "lambda": 1}, "method": method, "draws": 8000}
    posterior = fit(table(rows), FORMULA, select_intercept=True, **settings)
    found, coefficients = posterior.inclusion, posterior.coefficients
    assert 0.1 < inclusion[0] < 0.95
    assert list(found.index) == list(coefficients.index) == ["Intercept", "a", "b"]
    assert (np.abs(found["probability"] - inclusion) < 4 * found["mcse"] + 1e-5).all()
    assert coefficients["mean"].to_numpy() == pytest.approx(mean, abs=1e-4 if method == "exact" else 0.03)
    predicted = posterior.predict(pd.DataFrame({"a": [0, 3], "b": [0, 1]}))["mean"]
    assert predicted.to_numpy() == pytest.approx([mean[0], mean @ [1, 3, 1]], abs=0.04)


def test_least_squares_passes_through_the_origin():
    design = fit(table(), FORMULA, select_intercept=True).problem.design
    found = fit_terms(design, np.array([False, True, True]))
    slopes, squares = np.linalg.lstsq(table()[["a", "b"]], table()["y"])[:2]
    assert (*found.coefficients, found.deviance, found.rank) == pytest.approx((0, 0, *slopes, squares[0], 2))


def test_it_has_a_verdict_and_a_held_out_error():
    analysis = Analysis("y ~ a * b", select_intercept=True)
    assert Analysis.from_json(analysis.to_json()) == analysis
    assert fit(table(), analysis).inclusion["prior"]["Intercept"] == pytest.approx(0.5)
    assert "Intercept" in assess(table(), analysis).terms.index
    assert np.isfinite(cross_validate(table(), analysis).errors.select_dtypes("number")).all(axis=None)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"prior": "g_prior"}, "flat intercept"),
        ({"intercept_sd": 3}, "Remove intercept_sd"),
        ({"formula": "y ~ a + group"}, "0/1 columns"),
        ({"formula": "exp(y) ~ a", "family": "gamma"}, "Gaussian family only"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(VarselError, match=cause):
        fit(
            table().assign(group=list("uvwxy") * 5),
            Analysis(**{"formula": FORMULA, "select_intercept": True} | settings),
        )
