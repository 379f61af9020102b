"""The maximum-likelihood fits, against SciPy."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.engine.glm.glm_reference import simulated
from varsel_engine.api import fit
from varsel_engine.design import build_design
from varsel_engine.likelihoods.fit import fit_terms, full_fit

DISTRIBUTIONS = {
    "gaussian": lambda eta, trials, variance: stats.norm(eta, np.sqrt(variance)),
    "binomial": lambda eta, trials, variance: stats.binom(trials, special.expit(eta)),
    "poisson": lambda eta, trials, variance: stats.poisson(np.exp(eta)),
    "exponential": lambda eta, trials, variance: stats.expon(scale=np.exp(eta)),
}


def log_density(family, y, eta, trials, variance):
    distribution = DISTRIBUTIONS[family](eta, trials, variance)
    return distribution.logpmf(y) if family in ("binomial", "poisson") else distribution.logpdf(y)


@pytest.mark.parametrize(
    ("data", "response", "settings"),
    [
        ("binomial", "y", {"family": "binomial"}),
        ("grouped", "y + failures", {"family": "binomial"}),
        ("poisson", "y", {"family": "poisson", "exposure": "time"}),
        ("exponential", "y", {"family": "exponential"}),
        ("exponential", "y", {"family": "gaussian"}),
    ],
)
def test_fit_of_a_subset_is_the_maximum(data, response, settings):
    design = build_design(simulated(data), f"{response} ~ a + b + g", controls=["w"], **settings)
    found, kept = fit_terms(design, np.array([True, False, True])), [0, 1, 2, 4, 5]
    x = np.column_stack([np.ones(design.n_rows), design.rows.controls, design.rows.x])[:, kept]

    def loss(theta, variance=None):
        eta = x @ theta + design.rows.offset
        variance = variance or np.mean((design.y - eta) ** 2)
        return -log_density(design.family.name, design.y, eta, design.trials, variance).sum()

    best = optimize.minimize(loss, np.zeros(5))
    unbiased = ((design.y - x @ best.x) ** 2).sum() / (design.n_rows - 5)
    curvature = optimize.approx_fprime(best.x - 2e-4, lambda at: optimize.approx_fprime(at, loss, 2e-4, unbiased), 2e-4)
    assert found.log_likelihood == pytest.approx(-best.fun)
    assert found.coefficients == pytest.approx(np.insert(best.x, 3, 0), abs=1e-4)
    assert found.covariance[np.ix_(kept, kept)] == pytest.approx(np.linalg.inv(curvature), rel=0.01, abs=1e-4)
    assert (found.rank, found.full_rank, found.separated) == (5, True, False)
    whole = fit_terms(design, np.ones(3, dtype=bool))
    assert full_fit(design).standard_error == pytest.approx(np.sqrt(np.diag(whole.covariance))[2:])


def test_a_repeated_column_adds_nothing_and_is_not_taken_for_separation():
    table = simulated("binomial")
    design = build_design(table.assign(copy=3 * table["a"]), "y ~ a + copy")
    one, both = fit_terms(design, np.array([True, False])), fit_terms(design, np.array([True, True]))
    assert both.log_likelihood == pytest.approx(one.log_likelihood)
    assert (both.rank, both.full_rank, both.separated) == (2, False, False)


@pytest.mark.parametrize("prior", ["bic", {"kind": "spike_slab", "units": "raw"}])
def test_grouping_yes_no_rows_changes_nothing(prior):
    grouped = simulated("grouped")
    events, others = (grouped.loc[grouped.index.repeat(grouped[count])] for count in ("y", "failures"))
    single = grouped.loc[[*events.index, *others.index]].assign(y=np.repeat([1, 0], [len(events), len(others)]))
    first = fit(grouped, "y + failures ~ a + b + g", prior=prior).inclusion
    second = fit(single.reset_index(), "y ~ a + b + g", prior=prior).inclusion
    assert (np.abs(first - second)["probability"] < 1e-6 + 4 * np.hypot(first["mcse"], second["mcse"])).all()
