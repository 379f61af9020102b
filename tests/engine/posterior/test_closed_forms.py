"""Against formulas that share no code with the engine."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

from varsel_engine import BIC, GPrior, HyperG, NormalMixture, SpikeSlab, fit

LABELS = ["a", "b", "c", "group: low vs high", "group: mid vs high"]
# Four standard errors of a 2.5% tail in 8,000 draws.
TAIL_ERROR = 4 * np.sqrt(0.025 * 0.975 / 8000)


@pytest.fixture(scope="module", params=[4.0, None], ids=["g_prior", "bic"])
def pair(request, table, textbook):
    prior = GPrior(request.param) if request.param else BIC()
    return fit(table, "y ~ .", prior=prior, method="exact"), textbook(request.param)


def check(row, truth, mean="mean", lower="lower", upper="upper", share=1.0):
    assert row[mean] == pytest.approx(truth.mean, rel=1e-8)
    for end, tail in ((row[lower], 0.025), (row[upper], 0.975)):
        # An end may lie in the point mass at 0.
        error = TAIL_ERROR / np.sqrt(share)
        assert truth.below(end - 1e-9) - error < tail < truth.below(end + 1e-9) + error


def test_averaged_coefficients(pair):
    posterior, known = pair
    assert list(posterior.coefficients.index) == ["Intercept", *LABELS]
    truths = [known.linear(np.zeros(5), intercept=True), *map(known.linear, np.eye(5))]
    for (_, row), truth in zip(posterior.coefficients.iterrows(), truths, strict=True):
        check(row, truth)
        assert row["sd"] == pytest.approx(truth.sd, rel=1e-8)


def test_coefficients_if_included(pair):
    posterior, known = pair
    for label, unit, term in zip(LABELS, np.eye(5), [0, 1, 2, 3, 3], strict=True):
        row, truth = posterior.coefficients_if_included.loc[label], known.linear(unit, given=known.gamma[:, term])
        check(row, truth, share=known.weights @ known.gamma[:, term])
        assert row["sd"] == pytest.approx(truth.sd, rel=1e-8)


def test_predictions(pair, table):
    posterior, known = pair
    new = pd.DataFrame({"a": [4.0, 25.0], "b": [0.0, -3.0], "c": [0.0, 0.1], "group": ["mid", "high"]})
    for rows, found in ((new, posterior.predict(new)), (table.head(2), posterior.predict().head(2))):
        for x, (_, row) in zip(known.dummies(rows), found.iterrows(), strict=True):
            check(row, known.linear(x, intercept=True), lower="mean_lower", upper="mean_upper")
            check(row, known.linear(x, intercept=True, noise=True))


def test_joint_and_conditional_inclusion(pair):
    posterior, known = pair
    both = (known.gamma.T * known.weights) @ known.gamma
    assert posterior.joint_inclusion().to_numpy() == pytest.approx(both, abs=1e-9)
    assert posterior.joint_inclusion(["group", "b"]).loc["group", "b"] == pytest.approx(both[3, 1])
    for name, case in (("if_in", known.gamma[:, 1]), ("if_out", ~known.gamma[:, 1])):
        truth = np.average(known.gamma[case], axis=0, weights=known.weights[case])
        assert posterior.conditional_inclusion("b")[name].to_numpy() == pytest.approx(truth)


def test_top_models_have_their_r_squared_and_add_up_to_one(pair):
    posterior, known = pair
    top, order = posterior.top_models(3), np.argsort(-known.weights)
    assert list(top.index) == [1, 2, 3, "all others"]
    assert top["r_squared"].iloc[:3].to_numpy() == pytest.approx(known.r2[order[:3]])
    assert top.loc["all others", "probability"] == pytest.approx(known.weights[order[3:]].sum())
    assert list(posterior.top_models(99).index) == list(range(1, 17))
    assert posterior.median_model == tuple(np.array(["a", "b", "c", "group"])[known.weights @ known.gamma >= 0.5])


def test_a_mixture_of_g_priors(table):
    x, y, n = table["b"] - table["b"].mean(), table["y"] - table["y"].mean(), len(table)
    r2, slope = (x @ y) ** 2 / (x @ x) / (y @ y), x @ y / (x @ x)

    def weighted(value):
        def integrand(g):
            return value(g / (1 + g)) * (1 + g) ** ((n - 2) / 2 - 1.5) * (1 + g * (1 - r2)) ** ((1 - n) / 2) / 2

        return integrate.quad(integrand, 0, np.inf, epsrel=1e-10)[0]

    total = 1 + weighted(lambda kept: 1)
    mean = weighted(lambda kept: kept * slope) / total
    square = weighted(lambda kept: (kept * slope) ** 2 + kept * (y @ y) * (1 - kept * r2) / (n - 3) / (x @ x)) / total
    found = fit(table, "y ~ b", prior=HyperG(3), method="exact").coefficients.loc["b"]
    assert [found["mean"], found["sd"]] == pytest.approx([mean, np.sqrt(square - mean**2)], rel=1e-5)


@pytest.mark.parametrize(
    ("prior", "sds", "intercept_sd"),
    [(SpikeSlab(0.7, "raw"), (0, 0.7), None), (NormalMixture(0.1, 8, "raw"), (0.1, 0.8), 3.0)],
    ids=["spike_slab", "normal_mixture"],
)
def test_normal_priors_with_a_control_by_brute_force(table, prior, sds, intercept_sd):
    x, y = np.column_stack([np.ones(len(table)), table[["c", "a", "b"]]]), table["y"].to_numpy()
    weights, means, squares = [], [], []
    for gamma in np.ndindex(2, 2):
        sd = np.array([intercept_sd or 1e6, 1e6, *(max(sds[held], 1e-9) for held in gamma)])
        for variance in np.geomspace(0.1, 30, 200):
            precision = x.T @ x / variance + np.diag(sd**-2)
            covariance = np.linalg.inv(precision)
            mean = covariance @ x.T @ y / variance
            volume = np.linalg.slogdet(precision)[1] + 2 * np.log(sd).sum() + len(y) * np.log(variance)
            weights.append(np.exp(-(volume + y @ (y - x @ mean) / variance) / 2))
            means.append(mean)
            squares.append(mean**2 + np.diag(covariance))
    mean, square = (np.average(values, axis=0, weights=weights) for values in (means, squares))
    found = fit(table, "y ~ a + b", prior=prior, controls=["c"], intercept_sd=intercept_sd, method="exact").coefficients
    assert found["mean"].to_numpy() == pytest.approx(mean, rel=1e-5)
    assert found["sd"].to_numpy() == pytest.approx(np.sqrt(square - mean**2), rel=1e-5)


def test_large_means_change_only_the_intercept(table):
    usual, far = (fit(rows, "y ~ .", prior="g_prior") for rows in (table, table.assign(a=table["a"] + 1e9)))
    assert far.coefficients.iloc[1:, :2].to_numpy() == pytest.approx(
        usual.coefficients.iloc[1:, :2].to_numpy(), rel=1e-5
    )
    shifted = usual.coefficients.loc["Intercept", "mean"] - 1e9 * far.coefficients.loc["a", "mean"]
    assert far.coefficients.loc["Intercept", "mean"] == pytest.approx(shifted, abs=1e-4)
    assert far.predict().to_numpy() == pytest.approx(usual.predict().to_numpy(), abs=1e-4)
