"""Coefficients and predictions by each sampler, against `exact`."""

import numpy as np
import pytest
from scipy.special import expit

from varsel_engine import SpikeSlab, fit

POSITIVE = SpikeSlab(lower={"b": 0})
CASES = [
    *(("normal_mixture", method) for method in ("ssvs", "collapsed")),
    *(("spike_slab", method) for method in ("kuo_mallick", "geweke", "gvs", "carlin_chib", "collapsed")),
    *((prior, "collapsed") for prior in ("zellner_siow", "robust", "bic")),
    ("intrinsic", "casella_moreno"),
    (POSITIVE, "geweke"),
]


def assert_same(sampled, exact):
    """Within 4.5 Monte Carlo errors, allowing for the draws behind `exact` too."""
    ess = sampled.diagnostics["ess"]
    error = 4.5 * np.sqrt(1 / ess.min() + 1 / 8000)
    assert error < 0.35
    found, truth = sampled.coefficients, exact.coefficients
    assert ((found["mean"] - truth["mean"]).abs() < error * truth["sd"]).all()
    # A coefficient that is mostly 0 has heavy tails, and so a noisy standard deviation.
    assert found["sd"].to_numpy() == pytest.approx(truth["sd"].to_numpy(), rel=2 * error)
    found, truth = sampled.coefficients_if_included, exact.coefficients_if_included
    assert ((found["mean"] - truth["mean"]).abs() < error * truth["sd"] / np.sqrt(exact.estimate.inclusion.min())).all()
    found, truth = sampled.predict(), exact.predict()
    spread = (truth["mean_upper"] - truth["mean_lower"]) / 3.92
    assert ((found["mean"] - truth["mean"]).abs() < error * spread).all()
    design, (base, beta, *_) = sampled.problem.design, sampled.sample.parameters
    means = design.family.link.mean(base + beta @ design.rows.x.T)
    for column, tail in (("mean_lower", 0.025), ("mean_upper", 0.975)):
        assert (means < truth[column].to_numpy()).mean(axis=0) == pytest.approx(tail, abs=error * np.sqrt(0.025))
    assert sampled.joint_inclusion().to_numpy() == pytest.approx(exact.joint_inclusion().to_numpy(), abs=error / 2)


@pytest.mark.parametrize(("prior", "method"), CASES)
def test_linear(table, prior, method):
    assert_same(*(fit(table, "y ~ .", prior=prior, method=name, draws=8000) for name in (method, "exact")))


@pytest.mark.parametrize("family", ["binomial", "poisson", "exponential"])
def test_other_families(table, family):
    rng, eta = np.random.default_rng(1), (table["a"] - 10) / 4
    responses = {"binomial": rng.binomial(1, expit(eta)), "poisson": rng.poisson(np.exp(eta))}
    rows = table.assign(y=responses.get(family, rng.exponential(np.exp(eta))))
    sampled, exact = (
        fit(rows, "y ~ a + b", family=family, prior="spike_slab", method=name, draws=4000) for name in ("gvs", "exact")
    )
    assert_same(sampled, exact)
    # The average of the predictions, not the prediction of the average.
    eta = exact.coefficient_draws.values @ [1, *rows.iloc[0][["a", "b"]]]
    means = expit(eta) if family == "binomial" else np.exp(eta)
    first = exact.predict(rows.head(1)).iloc[0]
    assert first["mean"] == pytest.approx(means.mean())
    assert exact.coefficients["ratio"].to_numpy() == pytest.approx(np.exp(exact.coefficients["mean"].to_numpy()))
    if family == "exponential":
        assert np.exp(-first["upper"] / means).mean() == pytest.approx(0.025, abs=0.007)
    assert ("upper" in first) == (family != "binomial")
