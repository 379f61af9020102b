import numpy as np
import pytest

from varsel_engine import fit, sweep
from varsel_engine.api import problem_of
from varsel_engine.studies.sensitivity import study
from varsel_ui.samples import load_sample

SIZES = {"model_prior.p": [0.1, 0.5, 0.9]}
LINEAR = {
    "hyper_g": {"prior": "hyper_g"},
    "intrinsic": {"prior": "intrinsic", "always": ["hdl"]},
    "correlated slab": {"prior": {"kind": "spike_slab", "correlation": "design"}},
    "proper intercept": {"prior": {"kind": "spike_slab", "sd": 0.1, "mean": {"bmi": 0.05}}, "intercept_sd": 30},
}


def gaps_in_sds(table, formula, over, **settings):
    """How far a sweep's effects are from those of a separate fit under each prior."""
    found, (key, values), gaps = sweep(table, formula, over, **settings).effects, *over.items(), []
    for value in values:
        alone = fit(table, formula, **settings | {key: value, "method": "exact"})
        expected = alone.coefficients.loc[found.columns, ["mean", "sd"]]
        expected.update(alone.coefficients_if_included)
        gaps.append((found.loc[value] - expected["mean"]) / expected["sd"])
    return np.abs(gaps)


@pytest.mark.parametrize("settings", LINEAR.values(), ids=LINEAR)
def test_an_enumeration_gives_the_exact_effects_under_each_prior_on_sizes(settings):
    formula = "progression ~ age + C(sex) + bmi + total_cholesterol + ldl + hdl + log_triglycerides"
    assert gaps_in_sds(load_sample("diabetes"), formula, SIZES, controls=["blood_pressure"], **settings).max() < 0.01


@pytest.mark.slow
def test_a_mixture_gives_the_effects_of_its_draws():
    formula = "progression ~ C(sex) + bmi + total_cholesterol + ldl + log_triglycerides"
    settings = {"prior": {"kind": "normal_mixture", "tau": 0.5, "c": 5}, "controls": ["blood_pressure"]}
    assert gaps_in_sds(load_sample("diabetes"), formula, {"model_prior.p": [0.3, 0.8]}, **settings).max() < 0.06


@pytest.mark.slow
def test_pooled_chains_and_thinned_enumerations_agree_with_the_exact_effects():
    table, over = load_sample("us_crime"), {"model_prior.p": [0.3, 0.7]}
    assert gaps_in_sds(table, "crime_rate ~ .", over, prior="g_prior").max() < 0.25
    assert gaps_in_sds(table, "crime_rate ~ .", over, prior="g_prior", method="collapsed").mean() < 0.1


@pytest.mark.slow
def test_a_study_has_the_interval_of_its_own_prior_and_hazard_ratios():
    settings = {"family": "weibull", "prior": "bic", "study": {"leave_out": ["normal_mixture", "spike_slab"]}}
    table = load_sample("leukemia").set_axis(["a", "b", "time"], axis=1)
    own = study(problem_of(table, "time ~ a + b", **settings)).current.effects
    expected = fit(table, "time ~ a + b", **settings).coefficients_if_included
    sd = expected["sd"].to_numpy()
    assert np.abs((own.interval[:, 0] - expected[["lower", "upper"]].T.to_numpy()) / sd).max() < 0.3
    assert np.abs((own.mean[1] - np.log(expected["hazard_ratio"])) / sd).max() < 0.1
