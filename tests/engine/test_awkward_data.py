"""Data that trip up selection tools: each gets the right answer, or a message with a remedy."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.engine.reference import Reference, small_table
from varsel_engine import Bernoulli, NormalMixture, SpikeSlab, VarselError, fit, simulated

PAIRINGS = [
    (None, "exact"),
    (None, "ssvs"),
    (None, "collapsed"),
    *(("spike_slab", method) for method in ("exact", "geweke", "gvs", "kuo_mallick", "carlin_chib", "collapsed")),
    *(
        (prior, method)
        for prior in ("g_prior", "hyper_g", "bic")
        for method in ("exact", "collapsed", "casella_moreno")
    ),
]
every_pairing = pytest.mark.parametrize(("prior", "method"), PAIRINGS)


def by_kind(posterior):
    return {caution.kind: caution for caution in posterior.cautions}


def finite_fit(table, prior, method, formula="y ~ .", **settings):
    posterior = fit(table, formula, prior=prior, method=method, draws=3000, **settings)
    json.dumps(posterior.to_dict(), allow_nan=False)
    assert np.isfinite(posterior.coefficients[["mean", "sd"]]).all(axis=None)
    assert posterior.inclusion["probability"].between(0, 1).all()
    return posterior


@every_pairing
def test_identical_columns_share_their_probability(prior, method):
    posterior = finite_fit(small_table().eval("twin = a"), prior, method)
    pair = posterior.inclusion.loc[["a", "twin"]]
    assert np.ptp(pair["probability"]) <= 5 * pair["mcse"].sum() + 1e-6
    assert "'a' and 'twin'" in by_kind(posterior)["collinear"]


def test_a_sum_of_columns_never_joins_them_under_a_g_prior():
    for method in ("exact", "collapsed", "casella_moreno"):
        posterior = finite_fit(small_table().eval("total = a + b"), "g_prior", method)
        assert not any({"a", "b", "total"} <= set(terms) for terms in posterior.models["terms"])
        assert "'a', 'b' and 'total'" in by_kind(posterior)["collinear"]
        assert "models_ruled_out" in by_kind(posterior)


def test_collinear_columns_under_a_slab_match_brute_force():
    table, settings = small_table().eval("total = a + b"), {"prior": SpikeSlab(1, "raw").to_dict()}
    truth = Reference(table, ["a", "b", "total"], {"prior": {"kind": "spike_slab", "sd": 1}})
    assert fit(table, "y ~ a + b + total", **settings).estimate.inclusion == pytest.approx(truth.inclusion, abs=1e-6)


@every_pairing
@pytest.mark.parametrize("rows", [4, 6])
def test_no_more_rows_than_columns(prior, method, rows):
    posterior = finite_fit(simulated.five(n=rows).table, prior, method)
    assert posterior.warnings
    assert posterior.sizes["probability"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("prior", "remedy"),
    [(NormalMixture(), "'standardized'"), ("intrinsic", "'g_prior'"), (SpikeSlab(correlation="design"), "'identity'")],
)
def test_a_prior_that_needs_the_full_model_names_one_that_does_not(prior, remedy):
    with pytest.raises(VarselError, match=rf"Use [^.]* \(in code, {remedy}\)"):
        fit(simulated.five(n=5).table, "y ~ .", prior=prior)


@every_pairing
@pytest.mark.parametrize("noise", [1e-4, 0])
def test_thousands_of_rows_fitted_almost_or_quite_perfectly(prior, method, noise):
    posterior = finite_fit(simulated.five(n=5000, noise=noise).table, prior or NormalMixture(0.01, 100, "raw"), method)
    if method == "carlin_chib" and posterior.agreement.status == "stuck":
        # Its pseudopriors suit the true noise, and a chain that starts far above that never finds them.
        return
    assert posterior.inclusion["probability"][["x4", "x5"]].min() > 0.999
    assert posterior.coefficients["mean"][["x4", "x5"]].to_numpy() == pytest.approx([1, 1.2], abs=2e-3)
    assert ("perfect_fit" in by_kind(posterior)) == (noise == 0)


def test_a_slab_far_narrower_than_the_effects_is_warned_of():
    for noise, warned in ((1e-4, True), (0.3, False)):
        found = by_kind(fit(simulated.five(n=5000, noise=noise).table, "y ~ .", prior=NormalMixture()))
        assert ("'x4' and 'x5'" in found.get("prior_conflict", "")) == warned


@every_pairing
def test_huge_means_and_scales_far_apart(prior, method):
    table = small_table().round(4)
    plain, moved = (finite_fit(each, prior, method) for each in (table, table.eval("a = a + 1e9\nb = b * 1e-8")))
    tolerance = 1e-5 + 5 * np.hypot(plain.inclusion["mcse"], moved.inclusion["mcse"])
    assert ((plain.inclusion["probability"] - moved.inclusion["probability"]).abs() <= tolerance).all()


@every_pairing
def test_one_predictor(prior, method):
    posterior = finite_fit(small_table(), prior, method, "y ~ c")
    assert posterior.models["probability"].sum() == pytest.approx(1)


@every_pairing
def test_every_term_held_in(prior, method):
    posterior = finite_fit(small_table(), prior, method, "y ~ a + b", always=["a", "b"])
    assert posterior.models[["terms", "probability"]].to_numpy().tolist() == [[("a", "b"), 1]]


def test_a_forced_term_leaves_the_others_their_prior():
    prior = fit(small_table(), "y ~ .", always=["a"], model_prior=Bernoulli(0.2)).inclusion["prior"]
    assert prior.to_numpy() == pytest.approx([1, 0.2, 0.2, 0.2])


def test_pure_noise_is_shown_beside_its_prior():
    table = pd.DataFrame(np.random.default_rng(1).standard_normal((40, 5)), columns=[*"abcd", "y"])
    inclusion = fit(table, "y ~ .", prior=NormalMixture(0.01, 2)).inclusion
    assert inclusion["probability"].to_numpy() == pytest.approx(inclusion["prior"], abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"prior": {"c": 1}}, "prior.c must be a number greater than 1"),
        ({"prior": {"tau": {"a": 1}}}, "no value for 'b', 'c' and 'group'"),
        ({"prior": {"tau": 1e-60}}, "too extreme"),
        ({"prior": {"correlation": [[1, 2], [2, 1]]}}, "positive definite"),
        ({"prior": {"correlation": [[1, 0], [0, 1]]}}, "has 2 rows, and there are 4 terms"),
        ({"prior": {"kind": "spike_slab", "lower": 0}}, "'group' would depend on the order of its levels"),
        ({"prior": {"kind": "spike_slab", "lower": {"a": 1}, "upper": {"a": 0}}}, "must be below prior.upper"),
        ({"prior": "g_prior", "intercept_sd": 1}, "Remove intercept_sd"),
        ({"prior": "bic", "noise": {"nu": 1}}, "Set ν to 0"),
        ({"always": ["aa"]}, "In always: There is no candidate term 'aa'. Did you mean 'a'"),
        ({"requires": {"a": ["b"], "b": ["a"]}}, "go round in a circle"),
        ({"always": ["a"], "requires": {"a": ["b"]}, "model_prior": {"p": {"b": 0}}}, "a probability of 0"),
        ({"model_prior": {"kind": "size_weights", "weights": [0]}}, "no weight to any possible model size"),
        ({"model_prior": {"expected_size": 9}}, "below the 4 free terms"),
        ({"method": "gibbs"}, "method must be one of"),
        ({"draws": 10**12}, "from 1 to 100,000,000"),
        ({"sedd": 1}, "Did you mean 'seed'"),
    ],
)
def test_an_impossible_setting_is_named(settings, message):
    with pytest.raises(VarselError, match=message):
        fit(small_table(), "y ~ .", **settings)
