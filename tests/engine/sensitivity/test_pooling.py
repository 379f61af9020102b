import numpy as np
import pandas as pd
import pytest

from varsel_engine import fit, simulated
from varsel_engine.api import problem_of
from varsel_engine.methods import exact_seconds
from varsel_engine.studies.sensitivity.cell import Budget
from varsel_engine.studies.sensitivity.schedule import compute

ALWAYS_SAMPLE = Budget(0, 0, 2.5)
ON_MODELS = [
    *({"model_prior.p": p} for p in (0.5, 0.02, 0.1, 0.3, 0.7, 0.97)),
    *({"model_prior": {"kind": "beta_binomial", "a": a, "b": b}} for a, b in ((1, 1), (0.4, 9), (3, 0.4))),
]


def pooled(problem):
    found = dict(pair for found in compute(problem, dict(enumerate(ON_MODELS)), ALWAYS_SAMPLE) for pair in found)
    return [found[place] for place in range(len(ON_MODELS))]


@pytest.mark.parametrize(
    ("sample", "formula", "prior"),
    [
        ("diabetes", "progression ~ .", "normal_mixture"),
        ("diabetes", "progression ~ .", "hyper_g"),
        ("hald", "heat ~ .", "spike_slab"),
        ("pima", "diabetes ~ .", "normal_mixture"),
        ("pima", "diabetes ~ .", "spike_slab"),
    ],
)
def test_reweighted_draws_agree_with_exact_fits_within_their_errors(request, sample, formula, prior):
    table = request.getfixturevalue(sample)
    problem = problem_of(table, formula, prior=prior)
    exact = [fit(table, problem.analysis.with_settings(changes), method="exact").inclusion for changes in ON_MODELS]
    truth, noise = (np.array([each[column] for each in exact]) for column in ("probability", "mcse"))
    runs = [pooled(problem_of(table, formula, prior=prior, seed=seed)) for seed in range(6)]
    assert "exact" not in {cell.method for run in runs for cell in run}
    chance, mcse = np.moveaxis(np.array([[(cell.inclusion, cell.mcse) for cell in run] for run in runs]), 2, 0)
    z, extreme = (chance - truth) / np.hypot(mcse, noise), np.minimum(truth, 1 - truth) < 0.02
    assert mcse.max() <= 0.02
    assert np.abs(z).max() < 4.5
    assert 0.4 < np.sqrt(np.mean(z[:, ~extreme] ** 2)) < 1.3
    assert extreme.any()
    assert np.sqrt(np.mean(z[:, extreme] ** 2)) < 1.3


def test_a_term_that_seldom_switches_gets_an_error_that_covers_the_truth(diabetes):
    settings = {"prior": {"tau": 0.02, "c": 500}}
    truth = fit(diabetes, "progression ~ .", method="exact", **settings).inclusion["probability"]
    for seed in range(8):
        found = fit(diabetes, "progression ~ .", method="ssvs", draws=500, seed=seed, **settings).inclusion
        assert ((found["probability"] - truth).abs() < 4 * found["mcse"] + 1e-3).all()


@pytest.mark.parametrize("prior", [{"tau": 0.01, "c": 1000}, {"tau": 0.1, "c": 5}, {"correlation": "design"}])
def test_errors_hold_where_the_noise_variance_moves_with_the_model(prior):
    table = simulated.wide(n=24, p=12).table
    truth = fit(table, "y ~ .", method="exact", prior=prior).estimate.inclusion
    problems = [problem_of(table, "y ~ .", prior=prior, seed=seed) for seed in range(20)]
    cells = [cell for problem in problems for found in compute(problem, {0: {}}, ALWAYS_SAMPLE) for _, cell in found]
    z = np.array([(cell.inclusion - truth) / cell.mcse for cell in cells])
    assert {cell.method for cell in cells} == {"collapsed"}
    assert np.abs(z).max() < 4.5
    assert np.sqrt(np.mean(z**2)) < 1.3


def test_distant_priors_get_chains_of_their_own_even_when_no_time_is_left():
    table = simulated.wide(n=60, p=16).table
    problem, cells = problem_of(table, "y ~ ."), {0: {"model_prior.p": 0.05}, 1: {"model_prior.p": 0.95}}
    for position, cell in (pair for found in compute(problem, cells, Budget(0, 0, 1e-6)) for pair in found):
        truth = fit(table, problem.analysis.with_settings(cells[position]), method="exact").estimate.inclusion
        assert cell.mcse.max() < 0.25
        assert (np.abs(cell.inclusion - truth) < 4 * cell.mcse + 1e-3).all()


def test_a_batch_whose_chains_are_stuck_is_enumerated_if_that_is_affordable():
    """Three terms matter only together, so a chain that starts from the empty model never finds them."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(200, 12))).add_prefix("x")
    table["y"] = rng.normal(size=200)
    table["x2"] = table["x0"] + table["x1"] + 1e-3 * (table["y"] + rng.normal(size=200))
    problem, sparse = problem_of(table, "y ~ .", prior="bic"), {0: {"model_prior.p": 1e-5}}

    def cell(budget):
        return dict(pair for found in compute(problem, sparse, budget) for pair in found)[0]

    assert cell(Budget(0, 0, exact_seconds(problem) / 10)).stuck
    freed = cell(Budget(0, 0, exact_seconds(problem)))
    assert (freed.method, freed.stuck) == ("exact", False)
    assert freed.inclusion[:3].min() > 0.99
