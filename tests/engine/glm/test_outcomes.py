"""Overdispersed counts, ratings, costs, censored times and the probit link, against quadrature and by calibration."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from tests.engine.glm.glm_reference import integrate
from varsel_engine import VarselError, assess, cross_validate, fit

SETTINGS = {
    "negative_binomial": {"family": "negative_binomial", "exposure": "span"},
    "gamma": {"family": "gamma"},
    "weibull": {"family": "weibull", "status": "ended"},
    "exponential": {"family": "exponential", "status": "ended"},
    "ordinal": {"family": "ordinal"},
    "probit": {"link": "probit"},
}
HAS_ANCILLARY = ("negative_binomial", "gamma", "weibull", "ordinal")
SLAB = {"kind": "spike_slab", "sd": 0.5, "units": "raw"}
MIXTURE = {"kind": "normal_mixture", "tau": 0.05, "c": 10, "units": "raw"}
MODELS = np.array(list(product((0, 1), repeat=2)))


def distribution(name, eta, scale):
    """`scale` is the exponential of the ancillary parameter: for three ratings, the gap between their cuts."""
    return {
        "negative_binomial": lambda: stats.nbinom(1 / scale, 1 / (1 + scale * np.exp(eta))),
        "gamma": lambda: stats.gamma(scale, scale=np.exp(eta) / scale),
        "weibull": lambda: stats.weibull_min(scale, scale=np.exp(eta)),
        "exponential": lambda: stats.expon(scale=np.exp(eta)),
        "ordinal": lambda: stats.logistic(eta),
        "probit": lambda: stats.bernoulli(stats.norm.cdf(eta)),
    }[name]()


def simulated(name, intercept, beta, scale, rng, rows=80):
    a, span = rng.normal(size=rows), rng.uniform(0.5, 2, rows)
    b = 0.6 * a + 0.8 * rng.normal(size=rows) + 0.5
    eta = intercept + beta[0] * a + beta[1] * b + (name == "negative_binomial") * np.log(span)
    y, limit = distribution(name, eta, scale).rvs(random_state=rng), rng.exponential(4, rows)
    y = np.digitize(y, [0, scale]) if name == "ordinal" else y
    ended = y < limit if "status" in SETTINGS[name] else np.ones(rows, dtype=bool)
    return pd.DataFrame({"a": a, "b": b, "span": span, "ended": 1 * ended, "y": np.where(ended, y, limit)})


@cache
def table(name):
    return simulated(name, 0.6, [0.2, 0.12] if name != "ordinal" else [0.4, 0.2], 1.3, np.random.default_rng(3))


def log_likelihood(name, data, eta, scale):
    found, y = (
        distribution(name, eta + (name == "negative_binomial") * np.log(data["span"].values), scale),
        data["y"].values,
    )
    if name == "ordinal":
        below, up_to = found.cdf(0), found.cdf(scale)
        return np.log(np.select([y == 0, y == 1], [below, up_to - below], 1 - up_to)).sum(axis=-1)
    if name in ("negative_binomial", "probit"):
        return found.logpmf(y).sum(axis=-1)
    return np.where(data["ended"], found.logpdf(y), found.logsf(y)).sum(axis=-1)


@cache
def reference(name, kind):
    """Each term's inclusion, and the means of (intercept, ancillary, a, b)."""
    data, extra, logs, means = table(name), int(name in HAS_ANCILLARY), [], []
    for gamma in MODELS:
        kept, sd = (gamma > 0) | (kind == "normal_mixture"), np.where(gamma, 0.5, 0.05)
        x = data[["a", "b"]].to_numpy()[:, kept]

        def fitted(theta, x=x):
            eta = theta[..., :1] + theta[..., 1 + extra :] @ x.T
            return log_likelihood(name, data, eta, np.exp(theta[..., 1:2]) if extra else 1)

        def density(theta, sds=(*[2.5] * extra, *sd[kept])):
            return fitted(theta) + stats.norm.logpdf(theta[..., 1:], 0, sds).sum(axis=-1)

        start = np.zeros(1 + extra + kept.sum())
        if kind == "bic":
            best = optimize.minimize(lambda theta: -fitted(theta), start)
            log, mean = -best.fun - kept.sum() * np.log(len(data)) / 2, best.x
        else:
            log, mean, _ = integrate(density, start - np.inf, start + np.inf, count=8)
        logs.append(log)
        means.append(np.zeros(3 + extra))
        means[-1][np.append(np.ones(1 + extra, dtype=bool), kept)] = mean
    return special.softmax(logs) @ MODELS, special.softmax(logs) @ means


@pytest.mark.parametrize(
    ("prior", "method"),
    [
        *((SLAB, method) for method in ("exact", "collapsed", "gvs", "kuo_mallick", "carlin_chib")),
        *((MIXTURE, method) for method in ("exact", "collapsed", "ssvs")),
        *(({"kind": "bic"}, method) for method in ("exact", "collapsed")),
    ],
    ids=lambda value: value if isinstance(value, str) else value["kind"],
)
@pytest.mark.parametrize("name", SETTINGS)
def test_every_method_agrees_with_quadrature(name, prior, method):
    found = fit(table(name), "y ~ a + b", **SETTINGS[name], prior=prior, method=method, draws=3000)
    (inclusion, mean), draws = reference(name, prior["kind"]), np.hstack(found.sample.parameters[:2])
    assert (np.abs(inclusion - 0.5) < 0.42).any()
    assert found.inclusion["mcse"].max() < 0.02
    assert (np.abs(found.inclusion["probability"] - inclusion) < 4 * found.inclusion["mcse"] + 4e-4).all()
    assert (np.abs(draws.mean(axis=0) - mean) < 0.12 * draws.std(axis=0)).all()


@pytest.mark.parametrize("name", SETTINGS)
def test_data_drawn_from_the_prior_are_calibrated(name):
    """The truth is then one more posterior draw. Tables that cannot be analysed are skipped, which y alone decides."""
    rng, surprises, ranks = np.random.default_rng(0), [], []
    for _ in range(400):
        if len(ranks) == 80:
            break
        gamma, intercept, ancillary = rng.random(2) < 0.5, rng.normal(0, 0.7), rng.normal(0, 2.5)
        beta = gamma * rng.normal(0, 0.5, 2)
        data = simulated(name, intercept, beta, np.exp(ancillary), rng, rows=50)
        if data["y"].nunique() < (2 if name == "probit" else 3) or data["y"][data["y"] > 0].min() < 1e-90:
            continue
        try:
            found = fit(
                data, "y ~ a + b", **SETTINGS[name], prior=SLAB, intercept_sd=0.7, method="collapsed", draws=300
            )
        except VarselError:
            continue
        truth = np.concatenate([[intercept], [ancillary] * (name in HAS_ANCILLARY), beta])
        draws = np.hstack(found.sample.parameters[:2])
        ranks.append((draws < truth).mean(axis=0) + rng.random(len(truth)) * (draws == truth).mean(axis=0))
        surprises.append([gamma - found.estimate.inclusion, found.estimate.inclusion])
    assert len(ranks) == 80
    error, chance = np.moveaxis(surprises, 1, 0)
    for weight in (1, chance - 0.5):
        assert abs((weight * error).sum()) < 3.5 * np.sqrt((weight**2 * chance * (1 - chance)).sum())
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 1e-3


def test_noise_stays_out_of_overdispersed_counts():
    shares = {"poisson": [], "negative_binomial": []}
    for seed in range(4):
        rng = np.random.default_rng(seed)
        data = pd.DataFrame(rng.normal(size=(300, 9))).add_prefix("x")
        data["y"] = distribution("negative_binomial", 2.5 + 0.5 * data["x0"], 1.0).rvs(random_state=rng)
        first = fit(data, "y ~ .", family="poisson", method="collapsed", draws=500)
        (remedy,) = next(each for each in first.cautions if each.kind == "overdispersion").remedies
        for found in (first, fit(data, first.analysis.with_settings(remedy.settings))):
            assert "x0" in found.median_model
            shares[found.analysis.family].append((len(found.median_model) - 1) / 8)
    assert np.mean(shares["poisson"]) > 0.35
    assert np.mean(shares["negative_binomial"]) < 0.1


@pytest.mark.parametrize("prior", [None, "bic", "robust"])
def test_counts_without_overdispersion_get_the_poisson_answer(prior):
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.normal(size=(400, 3)), columns=list("abc"))
    data["y"] = rng.binomial(60, np.exp(0.06 * data["a"] + 0.03 * data["b"]) / 15)
    poisson, other = (fit(data, "y ~ .", family=name, prior=prior) for name in ("poisson", "negative_binomial"))
    assert other.inclusion["probability"].to_numpy() == pytest.approx(poisson.inclusion["probability"], abs=0.04)
    assert other.coefficients.loc["(dispersion)", "upper"] < 0.1
    assert other.warnings == []


@pytest.mark.parametrize("name", SETTINGS)
def test_predictions_and_ratios_recover_the_truth(name):
    data = simulated(name, 0.6, [0.7, 0], 1.8, np.random.default_rng(5), rows=3000)
    found = fit(data, "y ~ a + b", **SETTINGS[name], prior="robust")
    row = found.predict(pd.DataFrame({"a": [1.0], "b": [0.0], "span": [1.0]})).iloc[0]
    truth, own = distribution(name, 1.3, 1.8), found.coefficients.loc["a"]
    chances = np.diff([0, *truth.cdf([0, 1.8]), 1])
    assert row["mean"] == pytest.approx(chances @ [0, 1, 2] if name == "ordinal" else truth.mean(), rel=0.1)
    assert row["mean_lower"] < row["mean"] < row["mean_upper"]
    if name == "ordinal":
        assert row[["P(0)", "P(1)", "P(2)"]].to_numpy() == pytest.approx(chances, abs=0.03)
        assert found.coefficients["mean"].iloc[:2].to_numpy() == pytest.approx([-0.6, 1.2], abs=0.12)
    elif name != "probit":
        assert row["upper"] == pytest.approx(truth.ppf(0.975), rel=0.15)
    assert own.get("ratio") == (None if name == "probit" else pytest.approx(np.exp(0.7), rel=0.1))
    if "status" in SETTINGS[name]:
        assert own["hazard_ratio"] == pytest.approx(np.exp(-0.7 * (1.8 if name == "weibull" else 1)), rel=0.1)
        assert found.predict()["residual"].isna().tolist() == (data["ended"] == 0).tolist()


@pytest.mark.parametrize("name", SETTINGS)
def test_held_out_error_tells_a_useful_model_from_none(name):
    data = simulated(name, 0.6, [1.0, 0], 1.8, np.random.default_rng(6), rows=200)
    errors = cross_validate(data, "y ~ a + b", **SETTINGS[name], prior="bic").errors
    assert errors["excess"].iloc[2] > 2 * errors["standard_error"].iloc[2]
    assert abs(errors["excess"].iloc[1]) < 0.05


def test_the_verdict_covers_the_g_priors_and_says_how_times_were_taken():
    data = simulated("weibull", 0.6, [1.0, 0], 1.8, np.random.default_rng(6), rows=200)
    found = assess(data.drop(columns="span"), "y", status="ended")
    assert found.terms["grade"].to_dict() == {"a": "in under every prior", "b": "out under nearly all"}
    assert "Robust prior" in found.prior_ranges.index
    assert f"{(data['ended'] == 0).sum()} times censored" in found.paragraph


@pytest.mark.parametrize("prior", [None, "robust"])
def test_a_wide_table_mixes(prior):
    rng = np.random.default_rng(2)
    data = pd.DataFrame(rng.normal(size=(300, 400))).add_prefix("x").copy()
    data["y"] = rng.random(300) < special.expit(1.2 * data["x1"] - data["x200"] + data["x399"])
    found = fit(data, "y ~ .", prior=prior, draws=400)
    assert found.inclusion["mcse"].max() < 0.03
    assert found.inclusion["probability"].nlargest(3).to_dict() == pytest.approx(
        {"x1": 1, "x200": 1, "x399": 1}, abs=0.02
    )
