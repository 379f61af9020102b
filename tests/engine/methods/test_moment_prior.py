"""The product moment prior, against Gaussian quadrature, which is exact for its polynomial weight."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import roots_genlaguerre, roots_hermitenorm

from varsel_engine import Analysis, Moment, fit
from varsel_engine.base.errors import VarselError

pytestmark = pytest.mark.slow
ROWS, TAU, NU, GUESS = 25, 0.2, 3, 0.8
ANALYSIS = Analysis("y ~ a + b + c + g", prior=Moment(TAU), noise={"nu": NU, "lambda": GUESS}, controls=["z"])


def table():
    rng = np.random.default_rng(3)
    a, b, c, z, noise = rng.normal(size=(5, ROWS))
    g = np.resize(list("uvw"), ROWS)
    return pd.DataFrame({"a": a, "b": a + b / 2, "c": 5 * c, "g": g, "z": z, "y": a + c / 3 + (g == "u") + z + noise})


@cache
def by_quadrature():
    """Each model's evidence, and its posterior mean of the coefficient of a."""
    data = table()
    contrasts = np.array([[1, 1], [-1, 1], [0, -2]]) / np.sqrt([2, 6])
    blocks = [data[["a"]], data[["b"]], data[["c"]], contrasts[np.arange(ROWS) % 3]]
    base = np.linalg.qr(np.column_stack([np.ones(ROWS), data.z]), mode="complete")[0][:, 2:]
    blocks = [base.T @ block / np.sqrt(np.var(block, axis=0, ddof=1).mean()) for block in map(np.array, blocks)]
    y, shape = base.T @ data.y, (ROWS - 2 + NU) / 2
    nodes, weights = roots_hermitenorm(6)
    precisions, chances = roots_genlaguerre(8, shape - 1)
    models, evidence, means = np.array(list(product([False, True], repeat=4))), [], []
    for model in models:
        own = [block for block, is_in in zip(blocks, model, strict=True) if is_in]
        x = np.hstack([np.zeros((len(y), 0)), *own])
        inverse = np.linalg.inv(x.T @ x + np.eye(x.shape[1]) / TAU)
        mean = inverse @ x.T @ y
        rate = (y @ y - mean @ x.T @ y + NU * GUESS) / 2
        grid = np.array(list(product(range(6), repeat=x.shape[1])), dtype=int)
        root = np.sqrt(precisions / rate)[:, None, None]
        z = root * mean + nodes[grid] @ np.linalg.cholesky(inverse).T
        mass = np.outer(chances / chances.sum(), (weights / weights.sum())[grid].prod(axis=1))
        for part in np.split(z, np.cumsum([block.shape[1] for block in own]), axis=2)[:-1]:
            mass = mass * (part**2).mean(axis=2) / TAU
        evidence.append(np.sqrt(np.linalg.det(inverse / TAU)) * rate**-shape * mass.sum())
        means.append((mass * (z / root)[:, :, 0]).sum() / mass.sum() / data.a.std() if model[0] else 0)
    return models, np.array(evidence), np.array(means)


@pytest.mark.parametrize(
    ("settings", "prior"),
    [
        ({}, lambda models: 1),
        ({"model_prior": {"kind": "size_weights", "weights": [0, 0, 1, 0, 0]}}, lambda models: models.sum(axis=1) == 2),
        ({"requires": {"c": "b"}, "always": ["g"]}, lambda models: (models[:, 1] >= models[:, 2]) & models[:, 3]),
    ],
    ids=["free", "one size", "constrained"],
)
@pytest.mark.parametrize("method", ["exact", "collapsed"])
def test_probabilities_and_coefficients(method, settings, prior):
    models, evidence, means = by_quadrature()
    chances = evidence * prior(models) / (evidence * prior(models)).sum()
    posterior = fit(table(), ANALYSIS, method=method, draws=20_000, **settings)
    found, own = posterior.inclusion, posterior.coefficients.loc["a"]
    assert (np.abs(found["probability"] - chances @ models) <= 4 * found["mcse"] + 1e-9).all()
    assert found["mcse"].max() <= (0.006 if method == "collapsed" else 0)
    assert own["mean"] == pytest.approx(chances @ means, abs=0.06 * own["sd"])


def test_a_large_model_keeps_its_precision():
    """With orthogonal columns and a known σ, each term has a Bayes factor of its own."""
    rng = np.random.default_rng(0)
    x = np.linalg.qr(np.column_stack([np.ones(60), rng.normal(size=(60, 14))]))[0][:, 1:] * 59**0.5
    y = x @ np.geomspace(1e-3, 30, 14) + rng.normal(size=60)
    data, precision = pd.DataFrame(x).add_prefix("x").assign(y=y), 59 + 1 / 0.348
    held = [f"x{term}" for term in range(14) if term != 7]
    found = fit(data, "y ~ .", prior="moment", noise={"nu": 1e7, "lambda": 1}, always=held, method="exact")
    mean = x[:, 7] @ y / precision
    factor = np.exp(mean**2 * precision / 2) * (mean**2 + 1 / precision) / 0.348 / np.sqrt(0.348 * precision)
    assert found.inclusion["probability"]["x7"] == pytest.approx(factor / (1 + factor), abs=1e-3)


def test_the_density_has_two_humps_and_integrates_to_one():
    target, grid = fit(table(), ANALYSIS).problem.target, np.linspace(-8, 8, 1601)
    density = target.slab_density(0, grid)
    assert density[800] == 0
    assert [density.sum() / 100, target.slab_density(3, grid).sum() / 100] == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"), [({"family": "student_t"}, "family"), ({"cluster": "g"}, "dependent rows")]
)
def test_refusals(settings, message):
    with pytest.raises(VarselError, match=message):
        fit(table(), "y ~ a + b", prior="moment", **settings)
