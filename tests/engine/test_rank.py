"""Categories that share a level, or are nested, against brute force in which a model counts at its rank."""

from itertools import compress, product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from tests.engine.reference import Reference
from varsel_engine import fit


def survey(rows=90):
    """Two questions are skipped together, `answered` says by whom, and the towns lie within regions."""
    rng = np.random.default_rng(5)
    skipped, town = rng.random(rows) < 0.3, rng.integers(4, size=rows)
    line, backup = (np.where(skipped, "skipped", rng.choice(["yes", "no"], rows)) for _ in range(2))
    table = pd.DataFrame({"x": rng.normal(size=rows), "line": line, "backup": backup, "answered": 1.0 * ~skipped})
    y = 0.8 * (line == "yes") + 0.7 * (backup == "yes") + 0.6 * (town > 1) + 0.2 * table["x"] + rng.normal(size=rows)
    return table.assign(region=np.where(town > 1, "north", "south"), town=np.array(list("abcd"))[town], y=y)


def columns(table, terms):
    return np.column_stack([np.ones(len(table)), *(pd.get_dummies(table[[t]], drop_first=True) for t in terms)]).astype(
        float
    )


def brute_force(table, prior):
    y, n, logs, models = table["y"].to_numpy(float), len(table), [], []
    for gamma in product((False, True), repeat=table.shape[1] - 1):
        terms = list(compress(table.columns.drop("y"), gamma))
        rank = np.linalg.matrix_rank(x := columns(table, terms))
        if any(np.linalg.matrix_rank(columns(table, set(terms) - {term})) == rank for term in terms):
            continue
        share = ((y - x @ np.linalg.lstsq(x, y)[0]) ** 2).sum() / (n * y.var())
        if table["y"].dtype == bool:
            best = optimize.minimize(lambda beta, x=x: (np.logaddexp(0, x @ beta) - y * (x @ beta)).sum(), 0 * x[0])
            logs.append(-best.fun - rank * np.log(n) / 2)
        elif prior == "bic":
            logs.append(-(n * np.log(share) + rank * np.log(n)) / 2)
        else:
            logs.append(((n - rank) * np.log(1 + n) - (n - 1) * np.log(1 + n * share)) / 2)
        models.append(gamma)
    return special.softmax(logs) @ np.array(models)


@pytest.mark.parametrize(
    ("prior", "method", "binary"),
    [
        *product(["g_prior", "bic"], ["exact", "collapsed", "casella_moreno"], [False]),
        *product(["bic"], ["exact", "collapsed"], [True]),
    ],
)
def test_a_model_counts_at_its_rank(prior, method, binary):
    table = survey().assign(y=lambda t: t["y"] > 0.8) if binary else survey()
    posterior, expected = fit(table, "y ~ .", prior=prior, method=method, draws=4000), brute_force(table, prior)
    assert (np.abs(posterior.estimate.inclusion - expected) <= 4 * posterior.estimate.mcse + 1e-5).all()
    assert posterior.estimate.mcse.max() < 0.03
    assert posterior.joint_inclusion(["line", "backup"]).iloc[0, 1] > 0
    assert np.isfinite(posterior.coefficients[["mean", "sd"]]).all(axis=None)


@pytest.mark.parametrize("prior", ["g_prior", "bic"])
def test_chains_pass_between_a_category_and_several_that_it_contains(prior):
    rng = np.random.default_rng(2)
    a, b, c = np.tile(np.array(list(product((0, 1), repeat=3))), (25, 1)).T
    table = pd.DataFrame({"cell": (4 * a + 2 * b + c).astype(str), "a": a, "b": b, "c": c})
    table["y"] = 3 * (a + b + c) + a * b + rng.normal(size=200)
    posterior, expected = fit(table, "y ~ .", prior=prior, method="collapsed", draws=4000), brute_force(table, prior)
    assert 0.05 < expected[0] < 0.95
    assert (np.abs(posterior.estimate.inclusion - expected) <= 4 * posterior.estimate.mcse + 1e-5).all()
    assert posterior.estimate.mcse.max() < 0.02


def test_what_overlapping_terms_predict_is_least_squares_shrunk_by_g():
    table, terms = survey(), ["line", "backup"]
    x, y = columns(table, terms), table["y"]
    expected = y.mean() + (x @ np.linalg.lstsq(x, y)[0] - y.mean()) * 90 / 91
    posterior = fit(table, "y ~ line + backup", prior="g_prior", always=terms)
    found = posterior.predict()
    errors = (found["mean_upper"] - found["mean_lower"]) / 4 / np.sqrt(len(posterior.sample.gamma))
    assert (np.abs(found["mean"] - expected) < 4 * errors).all()


@pytest.mark.parametrize("method", ["exact", "collapsed"])
def test_a_category_of_many_levels_matches_brute_force_and_its_draws_its_moments(method):
    rng = np.random.default_rng(6)
    place = np.arange(240) % 40
    table = pd.DataFrame({"x": rng.normal(size=240), "place": place.astype(str)})
    table["y"] = rng.normal(0, 0.12, 40)[place] + 0.15 * table["x"] + rng.normal(size=240)
    prior = {"kind": "normal_mixture", "tau": 0.05, "c": 10, "units": "raw"}
    truth, exact = Reference(table, ["x", "place"], {"prior": prior}), fit(table, "y ~ .", prior=prior, method="exact")
    posterior = fit(table, "y ~ .", prior=prior, method=method, draws=4000)
    assert 0.05 < truth.inclusion[1] < 0.95
    assert (np.abs(posterior.estimate.inclusion - truth.inclusion) <= 4 * posterior.estimate.mcse + 1e-5).all()
    draws, moments = posterior.coefficient_draws.values, exact.coefficients
    assert (np.abs(draws.mean(axis=0) - moments["mean"]) < 5 * moments["sd"] / np.sqrt(len(draws) / 4)).all()
    assert draws.std(axis=0) == pytest.approx(moments["sd"], rel=0.1)
