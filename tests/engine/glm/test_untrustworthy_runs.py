"""Runs whose numbers cannot be trusted must say so, and tables with too few rows must not invent effects."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from varsel_engine import SpikeSlab, VarselError, fit
from varsel_engine.api import problem_of
from varsel_engine.methods.glm import importance
from varsel_engine.run import Run
from varsel_ui.samples import load_sample


def cautions(posterior):
    return {caution.kind: caution for caution in posterior.cautions}


def with_a_slip(family, value):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.normal(size=(60, 2)), columns=["dose", "pulse"])
    eta = 0.4 * table["dose"] + 0.2 * table["pulse"]
    table["y"] = rng.binomial(1, expit(eta)) if family == "binomial" else rng.exponential(np.exp(eta))
    table.loc[0, "pulse"] = value
    return table.set_axis(range(17, 77))


def noise(rows, columns):
    rng = np.random.default_rng(rows)
    return pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("x").assign(y=rng.gamma(2, 1, rows))


@pytest.mark.parametrize("method", ["exact", "collapsed"])
@pytest.mark.parametrize("family", ["binomial", "exponential"])
def test_an_extreme_value_is_named_with_its_row_and_the_run_is_not_called_precise(family, method):
    posterior = fit(with_a_slip(family, -10_000), "y ~ .", family=family, method=method, draws=1000)
    assert "'pulse'" in cautions(posterior)["extreme_value"]
    assert "row 17" in cautions(posterior)["extreme_value"]
    assert posterior.agreement.status != "agree"


def test_an_ordinary_outlier_is_left_alone():
    posterior = fit(with_a_slip("binomial", 10), "y ~ .")
    assert (posterior.agreement.status, posterior.warnings) == ("agree", [])


def test_uneven_importance_weights_are_noticed(monkeypatch):
    draw = importance._draw_proposal

    def from_far_off(shape, *arguments):
        return draw(shape._replace(precision=shape.precision / 1e4), *arguments)

    monkeypatch.setattr(importance, "_draw_proposal", from_far_off)
    monkeypatch.setattr(importance, "_MOST_REFITS", 0)
    assert {"poor_approximation", "unreliable_error"} <= set(cautions(fit(with_a_slip("binomial", 0), "y ~ .")))


def test_a_sampler_whose_proposals_are_refused_is_not_called_precise():
    problem = problem_of(with_a_slip("binomial", 0), "y ~ .", prior="spike_slab", method="collapsed", draws=2000)
    assert Run(problem).result().agreement.status == "agree"
    information, linear = problem.target.quadratic
    # An approximation that puts both slopes 15 standard errors from the truth.
    problem.target.quadratic = problem.target.quadratic._replace(linear=linear + information @ [0, 4, 4])
    assert "low_acceptance" in cautions(Run(problem).result())


@pytest.mark.parametrize("seed", range(4))
def test_one_chain_is_never_called_precise_and_its_error_covers_a_missed_mode(seed):
    hald, prior = load_sample("hald"), SpikeSlab(100)
    alone = fit(hald, "heat ~ .", prior=prior, method="geweke", chains=1, seed=seed)
    gap = (alone.inclusion - fit(hald, "heat ~ .", prior=prior).inclusion)["probability"].abs()
    assert alone.agreement.status != "agree"
    assert gap.max() <= 5 * alone.inclusion["mcse"].max()


def test_one_chain_that_mixes_well_is_offered_more_chains():
    alone = fit(load_sample("hald"), "heat ~ .", prior="g_prior", method="collapsed", chains=1)
    mended = alone.analysis.with_settings(cautions(alone)["one_chain"].remedies[0].settings)
    assert fit(load_sample("hald"), mended).agreement.status == "agree"


@pytest.mark.parametrize("family", ["gamma", "weibull"])
def test_more_columns_of_noise_than_rows_do_not_fit_a_free_scale(family):
    assert fit(noise(20, 30), "y ~ .", family=family, draws=500).inclusion["probability"].sum() < 5


@pytest.mark.parametrize("prior", [None, "spike_slab", "robust", "bic"])
@pytest.mark.parametrize("events", [3, 8])
def test_as_many_columns_as_rows_get_an_answer_and_a_warning(prior, events):
    table = noise(8, 8).assign(status=np.arange(8) < events)
    posterior = fit(table, "y ~ .", family="weibull", status="status", prior=prior, draws=300)
    assert np.isfinite(posterior.coefficients["mean"]).all()
    assert ("few_observations" if events < 8 else "too_few_rows") in cautions(posterior)


def test_exact_is_refused_where_a_model_fits_perfectly():
    with pytest.raises(VarselError, match="collapsed"):
        fit(noise(8, 8), "y ~ .", family="weibull", method="exact")


def test_few_events_bound_the_models_that_a_g_prior_weighs():
    table = noise(40, 10).assign(status=np.arange(40) < 6)
    posterior = fit(table, "y ~ .", status="status", prior="robust")
    assert "6 events" in cautions(posterior)["few_observations"]
    assert posterior.sizes["probability"].iloc[4:].sum() == 0
