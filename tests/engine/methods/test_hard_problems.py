"""Near-copies, more columns than rows, and model spaces too large to enumerate."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from tests.engine.reference import Reference, errors_apart, small_table
from varsel_engine import Bernoulli, SpikeSlab, VarselError, fit, simulated
from varsel_engine.api import problem_of
from varsel_engine.methods.chains import SHORTEST_WARM_UP
from varsel_engine.run import Run
from varsel_engine.targets.linear import conjugate, normal
from varsel_ui.samples import load_sample


@pytest.mark.parametrize("prior", ["g_prior", "spike_slab", "normal_mixture", "intrinsic"])
def test_collapsed_moves_between_near_copies(prior):
    table = simulated.proxy(n=300, noise=0.5, correlation=0.99999).table
    prior = {"tau": 0.001, "c": 1000, "units": "raw"} if prior == "normal_mixture" else prior
    exact, sampled = (
        fit(table, "y ~ .", prior=prior, model_prior=Bernoulli(1e-6), method=method, draws=4000).inclusion
        for method in ("exact", "collapsed")
    )
    assert 0.1 < exact["probability"]["x3"] < 0.9
    assert sampled["mcse"].max() < 0.01
    assert ((sampled["probability"] - exact["probability"]).abs() <= 4 * sampled["mcse"]).all()


@pytest.mark.parametrize("method", ["exact", "collapsed", "sampler of its own"])
@pytest.mark.parametrize(
    ("prior", "own"),
    [({"kind": "spike_slab", "sd": 0.5}, "gvs"), ({"kind": "normal_mixture", "tau": 0.1, "c": 6}, "ssvs")],
)
def test_more_columns_than_rows_against_brute_force(prior, own, method):
    table, terms = simulated.wide(n=6, p=7, noise=1).table, [f"x{j}" for j in range(1, 8)]
    settings = {"prior": prior | {"units": "raw"}, "noise": {"nu": 3, "lambda": 0.5}, "intercept_sd": 2}
    posterior = fit(table, "y ~ .", method=method if " " not in method else own, **settings)
    assert errors_apart(posterior, Reference(table, terms, settings)) < 4.5


@pytest.mark.parametrize("prior", [{"kind": "g_prior", "g": "n"}, {"kind": "spike_slab", "sd": 1, "units": "raw"}])
def test_rows_made_on_demand_give_the_same_posterior(prior, monkeypatch):
    for module in (conjugate, normal):
        monkeypatch.setattr(module, "MOST_GRAM_COLUMNS", 0)
    posterior = fit(small_table(), "y ~ .", prior=prior, method="collapsed")
    assert errors_apart(posterior, Reference(small_table(), ["a", "b", "c", "group"], {"prior": prior})) < 4.5


@pytest.mark.parametrize("sd", [3, 3.4, 3.45, 3.6])
def test_collapsed_jumps_between_real_effects_and_mere_noise(sd):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(40, 12)) + rng.normal(size=(40, 1))
    table = pd.DataFrame(x).add_prefix("x").assign(y=x.sum(axis=1) + 0.3 * rng.normal(size=40))
    problem = problem_of(table, "y ~ .", prior=SpikeSlab(sd, "standard_error"), method="collapsed", draws=6000)
    exact, sampled = fit(table, problem.analysis, method="exact").inclusion, Run(problem).result().inclusion
    assert sampled["mcse"].max() < 0.03
    assert ((sampled["probability"] - exact["probability"]).abs() <= 4.5 * sampled["mcse"]).all()
    in_pieces = Run(problem)
    for _ in range(20):
        in_pieces.advance(7)
    assert in_pieces.result().inclusion.equals(sampled)


def test_ten_effects_among_2000_columns():
    table, truth = simulated.wide()
    posterior = fit(table, "y ~ .", prior="g_prior", model_prior=Bernoulli(expected_size=10), draws=500)
    assert posterior.method == "collapsed"
    assert list(posterior.inclusion.query("probability > 0.5").index) == [name for name in truth if truth[name]]
    assert posterior.inclusion["mcse"].max() < 0.01


@pytest.mark.parametrize("prior", ["g_prior", "zellner_siow", "spike_slab"])
def test_gasoline_spectra(prior):
    table = load_sample("gasoline")
    one, other = (
        fit(table, "octane ~ .", prior=prior, model_prior=Bernoulli(expected_size=3), seed=seed, draws=3000)
        for seed in (1, 2)
    )
    gaps = (one.inclusion["probability"] - other.inclusion["probability"]).abs()
    assert (gaps < 5 * np.hypot(one.inclusion["mcse"], other.inclusion["mcse"]) + 0.002).all()
    assert one.inclusion["mcse"].max() < 0.04
    best = table[list(one.models["terms"].iloc[0])].assign(one=1.0)
    assert np.linalg.lstsq(best, table["octane"])[1][0] < 0.05 * len(table) * table["octane"].var()


@pytest.mark.parametrize("method", ["casella_moreno", "collapsed"])
def test_intrinsic_prior_on_65_ozone_terms(method):
    table = load_sample("ozone")
    names = list(table.columns.drop("ozone"))
    terms = [*names, *(f"I({name}**2)" for name in names), *map(":".join, combinations(names, 2))]
    posterior = fit(
        table, f"ozone ~ {' + '.join(terms)}", prior="intrinsic", heredity=False, method=method, draws=30, chains=2
    )
    assert len(posterior.inclusion) == 65
    assert posterior.inclusion["probability"].between(0, 1).all()
    assert posterior.sample.parameters.variance.mean() < 0.3 * table["ozone"].var()
    # So short a run must own up to it.
    assert posterior.agreement.status in ("imprecise", "stuck")


@pytest.mark.parametrize("method", ["exact", "geweke"])
def test_a_sign_constraint_far_into_the_tail(method):
    table = simulated.five(n=4000, noise=0.05).table
    wrong_sign = fit(table, "y ~ .", prior=SpikeSlab(1, upper={"x5": 0}), always=["x5"], method=method, draws=2000)
    assert -2e-3 < wrong_sign.coefficients["mean"]["x5"] < 0
    assert wrong_sign.coefficients["mean"]["x4"] == pytest.approx(1, abs=0.1)
    far_bound = fit(table, "y ~ .", prior=SpikeSlab(0.01, "raw", lower={"x4": 0.6}), method=method, draws=2000)
    assert far_bound.inclusion["probability"]["x4"] == pytest.approx(1)
    assert far_bound.sample.parameters.beta[:, 3].min() >= 0.6 - 1e-12


def test_auto_enumerates_only_while_that_is_quick():
    assert fit(load_sample("us_crime"), "crime_rate ~ .").method == "exact"
    assert fit(load_sample("growth"), "growth ~ .", draws=10).method == "collapsed"
    with pytest.raises(VarselError, match=r"models would take more than 10 minutes\. Choose .*'collapsed', 'ssvs'"):
        fit(load_sample("growth"), "growth ~ .", method="exact")


def test_a_size_cap_makes_many_terms_enumerable():
    settings = {"prior": "g_prior", "model_prior": {"kind": "size_weights", "weights": [1, 1, 1, 1]}}
    exact, sampled = (fit(load_sample("growth"), "growth ~ .", method=m, **settings) for m in ("auto", "collapsed"))
    assert exact.model_list.visited == 1 + 41 + 820 + 10_660
    gaps = (exact.inclusion["probability"] - sampled.inclusion["probability"]).abs()
    assert (gaps < 5 * sampled.inclusion["mcse"] + 0.002).all()


def test_with_more_columns_than_rows_the_noise_has_settled_by_the_end_of_the_warm_up():
    """It starts at the response's variance, over ten times too high, and in every chain alike."""
    table = simulated.wide(n=60, p=300, noise=0.3).table
    run = Run(problem_of(table, "y ~ .", model_prior=Bernoulli(expected_size=10), draws=2000, chains=8))
    run.chains.warm_up = SHORTEST_WARM_UP
    posterior = run.result()
    log_variance = np.log(posterior.sample.parameters.variance).reshape(8, -1)
    first, later = log_variance[:, 0], log_variance[:, log_variance.shape[1] // 2 :]
    assert np.log(table["y"].var() / 10) > later.mean()
    assert abs(first.mean() - later.mean()) < 4 * later.std() / np.sqrt(8)


@pytest.mark.slow
def test_a_category_of_many_levels_moves_together_with_the_noise():
    """It is worth its cost at the σ² that it leaves, and far from it at the σ² without it."""
    rng, level = np.random.default_rng(0), np.repeat(np.arange(60), 10)
    table = pd.DataFrame({"g": [f"level {each}" for each in level], "a": rng.normal(size=600)})
    table["y"] = 3 * table["a"] + rng.normal(size=60)[level] + rng.normal(size=600)

    def inclusion(slab, method="exact"):
        return fit(table, "y ~ .", prior=SpikeSlab(slab), method=method, draws=4000).inclusion

    even = optimize.brentq(lambda slab: inclusion(slab)["probability"]["g"] - 0.5, 0.5, 100, rtol=1e-4)
    exact, sampled = inclusion(even), inclusion(even, "collapsed")
    assert abs(sampled["probability"]["g"] - exact["probability"]["g"]) < 4 * sampled["mcse"]["g"] < 0.15
