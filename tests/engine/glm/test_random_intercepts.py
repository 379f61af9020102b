"""Random intercepts, against sums over a fine grid of each cluster's intercept."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from varsel_engine import Analysis, SpikeSlab, fit
from varsel_engine.families import LINKS
from varsel_engine.families.registry import EVERY_FAMILY
from varsel_engine.likelihoods.fit import fit_terms
from varsel_engine.likelihoods.registry import likelihood_of
from varsel_engine.preparation import example_table
from varsel_engine.problem import design_of

GRID = np.linspace(-8, 8, 801)


def clustered(family, copies=1):
    """Clusters of 1 to 20 rows, which go with the response. With copies, one cluster spans several blocks."""
    table = example_table(family)
    table["unit"] = (table["y"].rank() + 25 * table["c"]).rank().floordiv(1).pow(0.5).mul(1.7).astype(int)
    table = pd.concat([table, *[table[table["unit"] == 9]] * (copies - 1)], ignore_index=True)
    link = next((name for name, own in LINKS.items() if own is family), None)
    return design_of(table, Analysis("y ~ a + b", family.name, link=link, cluster="unit"))


def by_grid(design, theta):
    """The log likelihood at θ in the data's own units."""
    first, sd = design.family.conditional, np.exp(theta[-3])
    eta = (theta[0] + design.rows.x @ theta[-2:])[:, None] + sd * GRID
    outcome = type(design.outcome)(*(np.broadcast_to(part, design.n_rows)[:, None] for part in design.outcome))
    by_row = first.log_likelihood(outcome, eta, theta[1:-3, None])
    by_cluster = pd.DataFrame(by_row).groupby(design.dependence.codes).sum().to_numpy()
    return special.logsumexp(by_cluster + stats.norm.logpdf(GRID), b=0.02, axis=1).sum()


@pytest.mark.slow
@pytest.mark.parametrize("copies", [1, 200])
@pytest.mark.parametrize(
    "family", [each for each in EVERY_FAMILY if each.takes_random_intercept], ids=lambda f: f.regression
)
def test_the_likelihood_and_its_score(family, copies):
    design = clustered(family, copies)
    data = likelihood_of(design)
    theta = data.null_start() + 0.2
    assert data.log_likelihood(theta) == pytest.approx(by_grid(design, data.layout.to_raw(theta)), abs=5e-3)
    slope = optimize.approx_fprime(theta, data.log_likelihood, 1e-6)
    assert data.score_and_information(theta)[0] == pytest.approx(slope, rel=2e-3, abs=0.03)


def pairs(sd, people=150):
    rng = np.random.default_rng(1)
    unit, (a, b) = np.repeat(np.arange(people), 2), rng.normal(size=(2, 2 * people))
    chance = special.expit(0.5 + 0.6 * a + sd * rng.normal(size=people)[unit])
    return pd.DataFrame({"unit": unit, "a": a, "b": b, "y": 1 * (rng.random(len(a)) < chance)})


@pytest.mark.slow
@pytest.mark.parametrize("sd", [0, 3])
def test_bic_on_pairs_of_answers(sd):
    """Laplace's approximation fails here, and with an sd of 0 the maximum may lie on the boundary."""
    found = fit(pairs(sd), "y ~ a + b + (1 | unit)", prior="bic", method="exact")
    design, maxima = found.problem.design, []
    for gamma in np.array([[0, 0], [0, 1], [1, 0], [1, 1]]):
        best = optimize.minimize(lambda at, on=gamma: -by_grid(design, at * [1, 1, *on]), np.zeros(4), tol=1e-2)
        assert fit_terms(design, gamma == 1).log_likelihood == pytest.approx(-best.fun, abs=0.03)
        maxima.append(-best.fun - gamma.sum() * np.log(300) / 2)
    chances = special.softmax(maxima)
    assert found.estimate.inclusion == pytest.approx([chances[2:].sum(), chances[1::2].sum()], abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "collapsed", "gvs"])
def test_a_normal_prior_with_a_stated_share_between_clusters(method):
    table = pairs(1.5, people=40)
    found = fit(table, "y ~ a + (1 | unit)", prior=SpikeSlab(0.7), intraclass={"a": 2, "b": 3}, method=method)
    sign, a = 2 * table["y"].to_numpy() - 1, stats.zscore(table["a"].to_numpy(), ddof=1)
    level, log_odds, slope = np.linspace(-2, 3, 21), np.linspace(-5, 3, 21), np.linspace(-2.4, 2.4, 25)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    eta = level[:, None, None, None, None] + slope[:, None, None] * a[:, None]
    eta = eta + np.sqrt(np.exp(log_odds) * np.pi**2 / 3)[:, None, None, None] * nodes
    chances = special.expit(sign[:, None] * eta)
    joint = np.log(chances[..., ::2, :] * chances[..., 1::2, :] @ weights).sum(axis=-1)
    prior = stats.norm(special.digamma(2) - special.digamma(3), np.sqrt(special.polygamma(1, [2, 3]).sum()))
    joint = np.exp(joint - joint.max()).sum(axis=0) * prior.pdf(log_odds)[:, None]
    inside, outside = joint @ stats.norm.pdf(slope, 0, 0.7) * 0.2, joint[:, 12]
    total = (inside + outside).sum()
    assert abs(found.estimate.inclusion[0] - inside.sum() / total) < 4 * found.estimate.mcse[0] + 2e-3
    share = (inside + outside) @ special.expit(log_odds) / total
    assert found.dependence["mean"]["intraclass"] == pytest.approx(share, abs=0.015)


def test_a_design_can_go_to_another_process():
    design = design_of(pairs(1), Analysis("y ~ a + (1 | unit)", link="probit"))
    family = pickle.loads(pickle.dumps(design.family))
    # Averaged over normal intercepts, a probit's slope shrinks by √(1 + sd²).
    assert family.mean(np.array(0.8), [np.log(0.75)]) == pytest.approx(stats.norm.cdf(0.8 / 1.25))
