"""Each family against SciPy's distribution, and its compiled likelihood against its NumPy one."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from varsel_engine.families import Outcome
from varsel_engine.families.registry import EVERY_FAMILY

CUTS = np.array([0, 0.5, 2.5, 3.5])
LEVELS = list("abcde")
# The ancillary parameters, and the distribution at η.
DISTRIBUTIONS = {
    "Linear": ([2.0], lambda eta: stats.norm(eta, 2**0.5)),
    "Logistic": ([], lambda eta: stats.binom(6, special.expit(eta))),
    "Probit": ([], lambda eta: stats.binom(6, stats.norm.cdf(eta))),
    "Poisson": ([], lambda eta: stats.poisson(np.exp(eta))),
    "Negative binomial": ([np.log(0.4)], lambda eta: stats.nbinom(2.5, 2.5 / (2.5 + np.exp(eta)))),
    "Exponential": ([], lambda eta: stats.expon(scale=np.exp(eta))),
    "Student's t": ([np.log(0.7)], lambda eta: stats.t(4, eta, 0.7)),
    "Gamma": ([np.log(3)], lambda eta: stats.gamma(3, scale=np.exp(eta) / 3)),
    "Weibull": ([np.log(1.7)], lambda eta: stats.weibull_min(1.7, scale=np.exp(eta))),
    "Proportional-odds": (
        np.log(np.diff(CUTS)),
        lambda eta: stats.rv_discrete(values=(range(5), np.diff([0, *special.expit(CUTS - eta), 1]))),
    ),
}
COMPILED = [family for family in EVERY_FAMILY if family.compiled]


def name(family):
    return family.regression


def evaluated(family, outcome, eta, ancillary):
    response = np.array([*outcome, family.row_constant(outcome.y)])
    runs = np.append(np.unique(outcome.y, return_index=True)[1], len(eta))
    out = np.zeros((2 + len(ancillary), len(eta) + len(ancillary)))
    total, alone = (family.compiled(response, runs, np.append(eta, ancillary), given) for given in (out, out[:0]))
    assert alone == pytest.approx(total, rel=1e-12)
    return total, out


def drawn(family, spread=3.0):
    rng, ancillary = np.random.default_rng(0), np.array(DISTRIBUTIONS[name(family)][0])
    eta, trials = rng.normal(0, spread, 200), rng.integers(1, 6, 200) ** (1.0 * family.has_event)
    y = family.draw(eta + rng.normal(size=200), rng, ancillary, trials)
    ended, order = 1.0 - family.is_time * (rng.random(200) < 0.3), np.argsort(y)
    outcome = Outcome(y[order], trials[order], ended, rng.integers(1, 4, 200).astype(float), rng.uniform(0.5, 2, 200))
    return outcome, eta[order], ancillary


@pytest.mark.parametrize("eta", [-1.0, 0.2, 1.5])
@pytest.mark.parametrize("family", [each for each in EVERY_FAMILY if not each.has_own_likelihood], ids=name)
def test_a_family_matches_its_distribution(family, eta):
    (ancillary, at), trials, count = DISTRIBUTIONS[name(family)], 6.0 if family.has_event else 1.0, 20_000
    family = family.with_levels(LEVELS) if family.has_order else family
    y, truth = family.draw(np.full(count, eta), np.random.default_rng(0), ancillary, trials), at(eta)
    assert family.mean(np.array(eta), ancillary) * trials == pytest.approx(truth.mean() + family.has_order)
    assert abs(y.mean() - truth.mean()) < 4 * truth.std() / count**0.5
    assert y.std() == pytest.approx(truth.std(), rel=0.06)
    density = truth.logpmf(y[:50]) if hasattr(truth, "logpmf") else truth.logpdf(y[:50])
    assert family.log_likelihood(Outcome(y[:50], trials), eta, ancillary) == pytest.approx(density)
    if family.is_time:
        assert family.log_likelihood(Outcome(y[:50], event_observed=0.0), eta, ancillary) == pytest.approx(
            truth.logsf(y[:50])
        )
        hazards = [at(eta + beta).pdf(1.3) / at(eta + beta).sf(1.3) for beta in (0, 0.4)]
        assert family.log_hazard_ratio(0.4, ancillary) == pytest.approx(np.log(hazards[1] / hazards[0]))


@pytest.mark.parametrize("family", COMPILED, ids=name)
def test_the_compiled_likelihood_is_the_numpy_one(family):
    outcome, eta, ancillary = drawn(family)
    total, out = evaluated(family, outcome, eta, ancillary)
    by_row = family.log_likelihood(outcome, eta, ancillary) - family.log_constant(outcome)
    assert total == pytest.approx(outcome.total(by_row), rel=1e-10)
    expected = outcome.repeats * np.array(family.derivatives(outcome, eta, ancillary))
    np.testing.assert_allclose(out[:2, :200], expected, rtol=1e-8, atol=1e-10)
    if len(ancillary):
        score, with_rows, information = family.ancillary_derivatives(outcome, eta, ancillary)
        np.testing.assert_allclose(out[0, 200:], score, rtol=1e-6)
        np.testing.assert_allclose(out[2:], np.hstack([with_rows, information]), rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize("family", COMPILED, ids=name)
def test_the_derivatives_are_those_of_the_likelihood(family):
    outcome, eta, ancillary = drawn(family, spread=1.0)

    def total(at):
        return outcome.total(family.log_likelihood(outcome, eta + at[0], at[1:]))

    def analytic(at):
        slope, weight = map(outcome.total, family.derivatives(outcome, eta + at[0], at[1:]))
        if not len(ancillary):
            return [slope], [[weight]]
        score, with_rows, information = family.ancillary_derivatives(outcome, eta + at[0], at[1:])
        mixed = with_rows.sum(axis=1)
        return np.append(slope, score), np.block([[weight, mixed], [mixed[:, None], information]])

    start = np.append(0.3, ancillary)
    assert analytic(start)[0] == pytest.approx(optimize.approx_fprime(start, total, 1e-7), rel=1e-3, abs=1e-2)
    best = optimize.minimize(lambda at: -total(at), start).x
    curvature = np.atleast_2d(optimize.approx_fprime(best, lambda at: np.array(analytic(at)[0]), 1e-5))
    # The negative binomial's parameters are orthogonal only on average.
    slack = 0.2 if family.name == "negative_binomial" else 1e-3
    scale = np.sqrt(np.outer(np.diag(curvature), np.diag(curvature)))
    assert (np.abs(analytic(best)[1] + curvature) / scale < np.where(np.eye(len(best)), 1e-3, slack)).all()


@pytest.mark.parametrize("family", [f for f in COMPILED if not f.ancillary], ids=name)
def test_the_null_parameters_are_the_maximum(family):
    outcome = drawn(family)[0]
    intercept, *ancillary = family.null_parameters(outcome, np.zeros(200))
    assert outcome.total(family.derivatives(outcome, intercept + np.zeros(200), ancillary)[0]) == pytest.approx(
        0, abs=1e-8
    )


def test_a_negative_binomial_without_dispersion_is_poisson():
    poisson, other = (family for family in EVERY_FAMILY if family.takes_exposure)
    outcome, eta, _ = drawn(poisson, spread=1.0)
    assert evaluated(other, outcome, eta, [-30.0])[0] == pytest.approx(
        evaluated(poisson, outcome, eta, [])[0], abs=1e-7
    )
