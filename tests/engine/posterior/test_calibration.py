"""When the truth is drawn from the prior, probabilities must come true as often as they say."""

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, Noise, SpikeSlab, fit

WORLDS, ROWS, NAMES = 250, 12, ["a", "b", "c"]
SLAB = 0.7


def simulate(slab_believed, worlds):
    """For each term in each world, and for one new row in each."""
    rng, terms, new_rows = np.random.default_rng(7), [], []
    analysis = Analysis("y ~ .", prior=SpikeSlab(slab_believed, "raw"), noise=Noise(8, 1.0), intercept_sd=2.0)
    for _ in range(worlds):
        x = rng.normal(size=(ROWS + 1, 3)) + rng.normal(size=(ROWS + 1, 1)) + 1
        beta = rng.normal(size=3) * (rng.random(3) < 0.5)
        y = 2 * rng.normal() + x @ beta + np.sqrt(8 / rng.chisquare(8)) * rng.normal(size=ROWS + 1)
        rows = pd.DataFrame(x, columns=NAMES).assign(y=y)
        posterior = fit(rows.head(ROWS), analysis, method="collapsed", chains=2, draws=500)
        terms.append(posterior.coefficients_if_included.assign(truth=beta, chance=posterior.estimate.inclusion))
        new_rows.append(posterior.predict(rows.tail(1), level=0.8).assign(truth=y[-1]))
    return pd.concat(terms), pd.concat(new_rows)


def surprise(happened, chance):
    """In standard errors."""
    return abs((happened - chance).sum()) / np.sqrt((chance * (1 - chance) * np.ones(len(happened))).sum())


def covered(table):
    return table["truth"].between(table["lower"], table["upper"])


@pytest.fixture(scope="module")
def worlds():
    return simulate(1.0, WORLDS)


@pytest.mark.filterwarnings("ignore::varsel_engine.posterior.ExtrapolationWarning")
def test_inclusion_probabilities(worlds):
    terms, _ = worlds
    bands = terms.groupby(np.digitize(terms["chance"], [0.25, 0.5, 0.9]))
    assert bands.size().min() > 50
    for _, band in bands:
        assert surprise(band["truth"] != 0, band["chance"]) < 3


def test_intervals(worlds):
    terms, new_rows = worlds
    real = terms[terms["truth"] != 0].dropna()
    assert surprise(covered(real), 0.95) < 3
    assert (((real["truth"] - real["mean"]) / real["sd"]) ** 2).mean() == pytest.approx(
        1, abs=3 * np.sqrt(3 / len(real))
    )
    assert surprise(covered(new_rows), 0.8) < 3


def test_the_wrong_prior_is_caught():
    terms, _ = simulate(0.3, 40)
    assert surprise(covered(terms[terms["truth"] != 0].dropna()), 0.95) > 3


def cox_world(x, rng):
    """Weibull times, with delayed entry, censoring and ties."""
    beta, entry = SLAB * rng.normal(size=3) * (rng.random(3) < 0.5), rng.random(len(x)) / 2
    time = np.sqrt(entry**2 + rng.exponential(size=len(x)) * np.exp(-x @ beta))
    end = entry + rng.exponential(2, len(x))
    response = {"entry": np.floor(200 * entry), "t": np.ceil(200 * np.minimum(time, end)), "s": time < end}
    return beta, response, Analysis("Surv(entry, t, s) ~ .")


def multinomial_world(x, rng):
    """Each level has effects of its own, such that the difference between any two has the slab's distribution."""
    effects = SLAB / 2**0.5 * rng.normal(size=(3, 3)) * (rng.random((3, 1)) < 0.5)
    response = {"y": np.argmax(rng.gumbel(x @ effects + rng.normal(size=3) / 4), axis=1)}
    return (effects[:, 1:] - effects[:, :1]).ravel(), response, Analysis("y ~ .", "multinomial")


@pytest.mark.slow
@pytest.mark.parametrize("world", [cox_world, multinomial_world])
def test_other_families(world):
    rng, found = np.random.default_rng(1), []
    for _ in range(130):
        x = rng.normal(size=(70, 3)) + rng.normal(size=(70, 1)) / 2
        truth, response, analysis = world(x, rng)
        table = pd.DataFrame(x, columns=NAMES).assign(**response)
        posterior = fit(table, analysis, prior=SpikeSlab(SLAB, "raw"), method="collapsed", chains=2, draws=200)
        count = len(truth) // 3
        given = posterior.coefficients_if_included.assign(truth=truth)
        found.append(given.iloc[count - 1 :: count].assign(chance=posterior.estimate.inclusion))
    terms = pd.concat(found)
    bands = terms.groupby(np.digitize(terms["chance"], [0.25, 0.5, 0.9]))
    assert bands.size().min() > 25
    assert max(surprise(band["truth"] != 0, band["chance"]) for _, band in bands) < 3
    real = terms[terms["truth"] != 0].dropna()
    assert surprise(covered(real), 0.95) < 3
    assert (((real["truth"] - real["mean"]) / real["sd"]) ** 2).mean() == pytest.approx(
        1, abs=3 * np.sqrt(3 / len(real))
    )
