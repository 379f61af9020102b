"""Simulation-based calibration: with the truth drawn from the prior, its posterior quantile is uniform."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import digamma, expit, polygamma
from scipy.stats import kstest

from varsel_engine import Analysis, Noise, SpikeSlab, fit

UNIT, TIME = np.repeat(np.arange(7), 4), np.tile([0, 1, 2, 4], 7)
STRUCTURES = {
    "clusters": {"cluster": "unit", "intraclass": {"a": 2, "b": 3}},
    "series": {"time_order": "day"},
    "panel": {"cluster": "unit", "time_order": "time"},
    "logistic": {
        "cluster": "unit",
        "family": "binomial",
        "noise": {},
        "intraclass": {"a": 2, "b": 3},
        "intercept_sd": 0.5,
    },
}


def world(rng, settings):
    """28 rows, of which the last is held back. `b` describes the clusters, or wanders in a series."""
    share = settings.get("intraclass", {"a": 1, "b": 1})
    rho, phi = rng.beta(share["a"], share["b"]) * ("cluster" in settings), rng.random() * ("time_order" in settings)
    table = pd.DataFrame({"unit": UNIT, "time": TIME, "day": 5 * UNIT + TIME, "a": rng.normal(size=28)})
    table["b"] = rng.normal(size=7)[UNIT] if "cluster" in settings else rng.normal(size=28).cumsum() / 2
    days, together = table["day"].to_numpy(), (UNIT[:, None] == UNIT) | ("cluster" not in settings)
    covariance = (rho + (1 - rho) * phi ** np.abs(days[:, None] - days)) * together * 8 / rng.chisquare(8)
    beta = 0.6 * rng.normal(size=2) * (rng.random(2) < 0.5)
    if "family" in settings:
        # Outside the linear model, the log odds of ρ are normal, with the mean and variance of the beta prior's.
        log_odds = rng.normal(digamma(2) - digamma(3), np.sqrt(polygamma(1, 2) + polygamma(1, 3)))
        intercepts = rng.normal(0.5 * rng.normal(), np.sqrt(np.exp(log_odds) * np.pi**2 / 3), 7)
        y = table[["a", "b"]] @ beta + intercepts[UNIT] + rng.logistic(size=28) > 0
        return table.assign(y=y), beta, {"intraclass": expit(log_odds)}
    errors = np.linalg.cholesky(covariance) @ rng.normal(size=28)
    return (
        table.assign(y=2 * rng.normal() + table[["a", "b"]] @ beta + errors),
        beta,
        {"intraclass": rho, "serial": phi},
    )


def calibration(settings, worlds, analysed_with=None):
    """benchmarks/dependence.py runs this for every structure, and on many more worlds."""
    rng, terms, ends, ranks = np.random.default_rng(5), [], [], []
    analysis = Analysis("y ~ a + b", prior=SpikeSlab(0.6, "raw"), noise=Noise(8, 1.0), intercept_sd=2.0)
    analysis = analysis.with_settings(settings if analysed_with is None else analysed_with)
    for _ in range(worlds):
        table, beta, correlations = world(rng, settings)
        if table["y"].head(27).groupby(UNIT[:27]).nunique().max() == 1:
            continue
        posterior = fit(
            table.head(27), analysis, **({"method": "collapsed", "draws": 500} if "family" in settings else {})
        )
        draws = posterior.sample.parameters.beta
        terms += zip(beta != 0, posterior.estimate.inclusion, strict=True)
        ranks += list((draws < beta).mean(axis=0) + rng.random(2) * (draws == beta).mean(axis=0))
        ends += [(name, row.lower < correlations[name] < row.upper) for name, row in posterior.dependence.iterrows()]
        if "lower" in (new := posterior.predict(table.tail(1)).iloc[0]):
            ends.append(("new row", new["lower"] < table["y"].iloc[-1] < new["upper"]))
    return np.array(terms).T, np.array(ranks), pd.DataFrame(ends).groupby(0)[1].mean()


@pytest.mark.slow
@pytest.mark.parametrize(("structure", "worlds"), [("clusters", 30), ("series", 30)])
def test_the_truth_is_a_draw_from_the_posterior(structure, worlds):
    (is_real, chance), ranks, coverage = calibration(STRUCTURES[structure], worlds)
    assert abs((is_real - chance).sum()) < 3 * np.sqrt((chance * (1 - chance)).sum())
    assert kstest(ranks, "uniform").pvalue > 0.005
    assert (coverage > 0.95 - 3 * np.sqrt(0.95 * 0.05 / worlds)).all()


@pytest.mark.slow
def test_ignoring_the_dependence_is_caught():
    _, ranks, _ = calibration(STRUCTURES["series"], 60, analysed_with={})
    assert np.mean(np.abs(ranks[1::2] - 0.5) > 0.475) > 0.05 + 3 * np.sqrt(0.95 * 0.05 / 60)
