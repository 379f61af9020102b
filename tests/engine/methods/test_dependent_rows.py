"""Linear models of dependent rows, against dense covariance matrices on a fine grid of (ρ, φ)."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from varsel_engine import Analysis, GPrior, SpikeSlab, VarselError, fit

MODELS = np.array(list(product([False, True], repeat=3)))
STRUCTURES = {
    "clusters": {"cluster": "unit"},
    "series": {"time_order": "day"},
    "panel": {"cluster": "unit", "time_order": "day"},
}
SLAB, INTERCEPT_SD = 0.6, 0.8
PRIORS = {
    "g": {"prior": GPrior(30)},
    "bic": {"prior": "bic"},
    "slab": {"prior": SpikeSlab(SLAB, "raw")},
    "proper intercept": {"prior": SpikeSlab(SLAB, "raw"), "intercept_sd": INTERCEPT_SD},
}


@cache
def table():
    """Unequal clusters, uneven days, weights, and rows in no order."""
    rng = np.random.default_rng(4)
    unit = np.repeat(np.arange(6), [3, 4, 5, 6, 8, 10])
    day, (a, b, noise) = np.cumsum(np.resize([1, 1, 2, 1, 4], 36)), rng.normal(size=(3, 36))
    c, w = rng.normal(size=6)[unit], rng.uniform(0.5, 2, 36)
    errors = 0.7 * rng.normal(size=6)[unit] + np.convolve(noise, [1, 0.6, 0.3])[:36] / np.sqrt(w)
    columns = {"unit": unit, "day": day, "a": a, "b": b, "c": c, "w": w, "y": 1 + 0.5 * a + 0.2 * b + errors}
    return pd.DataFrame(columns).sample(frac=1, random_state=0)


def log_evidence(prior, x, y, v):
    """For one model, with the intercept as the first column of x. Also returns the mean of the coefficients."""
    root, (rows, width) = np.linalg.cholesky(v), x.shape
    x, y, constant = np.linalg.solve(root, x), np.linalg.solve(root, y), -np.log(np.diag(root)).sum()
    if prior in ("g", "bic"):
        estimate, (residual,) = np.linalg.lstsq(x, y)[:2]
        if prior == "bic":
            return constant - (rows * np.log(residual) + width * np.log(rows)) / 2, estimate
        total = np.linalg.lstsq(x[:, :1], y)[1][0]
        constant -= np.log(x[:, 0] @ x[:, 0]) / 2 + (width - 1) / 2 * np.log(31)
        return constant - (rows - 1) / 2 * np.log(total + 30 * residual), estimate * 30 / 31
    variances = np.exp(np.linspace(-3, 9, 90))[:, None, None]
    precision = np.append(INTERCEPT_SD**-2 * (prior == "proper intercept"), np.full(width - 1, SLAB**-2))
    system, linear = x.T @ x / variances + np.diag(precision), (x.T @ y)[:, None] / variances
    means = np.linalg.solve(system, linear)
    squares = y @ y / variances.ravel() - (means * linear).sum(axis=(1, 2))
    logs = -(rows * np.log(variances.ravel()) + np.linalg.slogdet(system)[1] + squares) / 2
    return constant - (width - 1) * np.log(SLAB) + special.logsumexp(logs), special.softmax(logs) @ means[:, :, 0]


@cache
def reference(structure, prior, a=1, b=1):
    data, settings = table(), STRUCTURES[structure]
    shares, weights = special.roots_sh_legendre(16 if structure == "panel" else 60)
    rhos = zip(stats.beta.ppf(shares, a, b), weights, strict=True) if "cluster" in settings else [(0, 1)]
    phis = list(zip(shares, weights, strict=True)) if "time_order" in settings else [(0, 1)]
    unit, day, scale = data["unit"].to_numpy() * ("cluster" in settings), data["day"].to_numpy(), data["w"] ** -0.5
    x, logs, values = np.column_stack([np.ones(36), data[["a", "b", "c"]]]), [], []
    for (rho, rho_weight), (phi, phi_weight) in product(rhos, phis):
        within = float(phi) ** np.abs(day[:, None] - day) * np.outer(scale, scale)
        v = (unit[:, None] == unit) * (rho / stats.gmean(data["w"]) + (1 - rho) * within)
        for gamma in MODELS:
            own, mean = log_evidence(prior, x[:, [True, *gamma]], data["y"].to_numpy(), v)
            logs.append(own + np.log(rho_weight * phi_weight))
            values.append([*gamma, mean[1] * gamma[0] if gamma[0] else 0, rho, phi])
    return pd.Series(special.softmax(logs) @ np.array(values), ["a", "b", "c", "slope", "intraclass", "serial"])


def fitted(structure, prior, **settings):
    return fit(table(), Analysis("y ~ a + b + c", weights="w", **STRUCTURES[structure], **PRIORS[prior]), **settings)


@pytest.mark.slow
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_exact_answer(structure, prior):
    found, truth = fitted(structure, prior, method="exact"), reference(structure, prior)
    assert found.estimate.inclusion == pytest.approx(truth[:3].to_numpy(), abs=1e-3)
    assert found.coefficients["mean"]["a"] == pytest.approx(truth["slope"], abs=1e-3)
    assert found.coefficient_draws.values[:, 1].mean() == pytest.approx(truth["slope"], abs=0.012)
    assert found.dependence["mean"].to_numpy() == pytest.approx(truth[found.dependence.index].to_numpy(), abs=0.012)
    assert found.models["probability"].sum() == pytest.approx(1)


@pytest.mark.parametrize(("a", "b"), [(0.5, 9), (200, 100)])
def test_the_prior_on_the_share_between_clusters(a, b):
    found, truth = fitted("clusters", "g", intraclass={"a": a, "b": b}), reference("clusters", "g", a, b)
    assert found.estimate.inclusion == pytest.approx(truth[:3].to_numpy(), abs=1e-3)
    assert found.dependence["mean"]["intraclass"] == pytest.approx(truth["intraclass"], abs=0.005)


@pytest.mark.parametrize("prior", ["g_prior", "intrinsic", "bic", "spike_slab"])
def test_the_interval_of_a_well_determined_correlation(prior):
    """With no terms to matter, the odds of ρ in a balanced table follow from an F distribution."""
    rng, groups, size = np.random.default_rng(0), 400, 10
    y = rng.normal(size=(groups, 1)) + rng.normal(size=(groups, size))
    data = pd.DataFrame({"unit": np.repeat(range(groups), size), "a": rng.normal(size=y.size), "y": y.ravel()})
    ratio = size * y.mean(axis=1).var(ddof=1) / y.var(axis=1, ddof=1).mean()
    odds = (ratio / stats.f.ppf([0.975, 0.025], groups - 1, groups * (size - 1)) - 1) / size
    found = fit(data, "y ~ a + (1 | unit)", prior=prior).dependence.loc["intraclass"]
    assert found[["lower", "upper"]].to_numpy() == pytest.approx(odds / (1 + odds), abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("structure", "prior", "method"),
    [
        ("clusters", "g", "collapsed"),
        ("panel", "bic", "casella_moreno"),
        ("series", "slab", "gvs"),
        ("panel", "proper intercept", "collapsed"),
        ("clusters", "proper intercept", "geweke"),
        ("clusters", "slab", "kuo_mallick"),
    ],
)
def test_a_sampler(structure, prior, method):
    found, truth = fitted(structure, prior, method=method, draws=4000), reference(structure, prior)
    assert (np.abs(found.estimate.inclusion - truth[:3].to_numpy()) < 4 * found.estimate.mcse + 1e-3).all()
    assert found.dependence["mean"].to_numpy() == pytest.approx(truth[found.dependence.index].to_numpy(), abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "method"), [("normal_mixture", "ssvs"), ("intrinsic", "collapsed"), ("robust", "collapsed")]
)
def test_the_other_priors_agree_with_their_samplers(prior, method):
    exact, sampled = (
        fit(table(), "y ~ a + b + c + (1 | unit)", prior=prior, method=name, draws=4000).estimate
        for name in ("exact", method)
    )
    assert (np.abs(exact.inclusion - sampled.inclusion) < 4 * sampled.mcse + 1e-3).all()


@pytest.mark.parametrize("settings", [{"method": "carlin_chib", "prior": "spike_slab"}, {"family": "student_t"}])
def test_what_cannot_take_dependence_says_so(settings):
    with pytest.raises(VarselError, match="clusters"):
        fit(table(), "y ~ a + (1 | unit)", **settings)
