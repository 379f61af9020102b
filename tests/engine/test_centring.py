"""Products and powers: the default answer must not depend on where a column's zero is."""

import pickle

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, GPrior, NormalMixture, SpikeSlab, assess, fit
from varsel_engine.design import response_facts
from varsel_engine.problem import design_of

FORMULAS = [
    "y ~ treated*height + age",
    "y ~ height + I(height**2) + I(height**3) + age",
    "y ~ site*height + treated",
    "y ~ treated*height*age",
    "y ~ height + age + I(2*height*(age - 3))",
    "y ~ site*(height + I(height**2))",
]
SHIFTS = {"treated": 1, "height": 1830, "age": -400}


def trial(rows=150):
    rng = np.random.default_rng(4)
    table = pd.DataFrame(
        {
            "treated": rng.integers(2, size=rows),
            "height": rng.normal(170, 8, rows),
            "age": rng.normal(50, 10, rows),
            "site": rng.choice(["north", "south", "west"], rows),
        }
    )
    return table.assign(y=table["treated"] + 0.03 * table["height"] + rng.normal(size=rows))


def shifted(table):
    return table.assign(**{name: table[name] + shift for name, shift in SHIFTS.items()})


def kinds(posterior):
    return {caution.kind for caution in posterior.cautions}


@pytest.mark.parametrize("heredity", [True, False])
@pytest.mark.parametrize("formula", FORMULAS)
def test_the_default_ignores_the_origins(formula, heredity):
    before, after = (fit(table, formula, heredity=heredity) for table in (trial(), shifted(trial())))
    pd.testing.assert_frame_equal(before.inclusion, after.inclusion, atol=1e-6)
    assert "uncentred_product" not in kinds(after)


def test_a_product_whose_factor_has_no_term_of_its_own_is_centred_in_that_factor():
    table, formula = trial(), "y ~ treated + treated:height"
    before, after = (fit(each, formula).inclusion for each in (table, table.eval("height = height + 900")))
    pd.testing.assert_frame_equal(before, after, atol=1e-6)


def test_the_default_is_the_usual_prior_on_columns_centred_by_hand():
    table = trial()
    by_hand = table.assign(**{name: table[name] - table[name].mean() for name in SHIFTS})
    found, expected = fit(table, FORMULAS[0]), fit(by_hand, FORMULAS[0], prior=NormalMixture())
    pd.testing.assert_frame_equal(found.inclusion, expected.inclusion, atol=1e-7)
    assert found.inclusion.loc["treated", "probability"] > 0.99
    np.testing.assert_allclose(found.predict(table)["mean"], expected.predict(by_hand)["mean"], atol=1e-7)


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("controls", [(), ("height",)])
def test_coefficients_are_those_of_the_formula_as_written(formula, controls):
    """Under heredity the g-prior is the same prior in both forms."""
    written, centred = (fit(trial(), formula, prior=GPrior(centred=flag), controls=controls) for flag in (False, True))
    assert centred.problem.design.is_centred
    for table in ("coefficients", "coefficients_if_included")[: 1 if controls else 2]:
        expected, found = (getattr(each, table)[["mean", "sd"]] for each in (written, centred))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize("settings", [{"family": "weibull"}, {"missing": "impute", "draws": 1500}])
def test_other_targets_ignore_the_origins_and_predict_from_their_coefficients(settings):
    table = trial().eval("y = exp(y / 2)")
    if "missing" in settings:
        table.loc[:9, "age"] = np.nan
    before, after = (fit(each, "y ~ treated*age", **settings) for each in (table, shifted(table)))
    errors = np.hypot(before.inclusion["mcse"], after.inclusion["mcse"])
    assert ((before.inclusion - after.inclusion)["probability"].abs() <= 4 * errors + 1e-6).all()
    mean = after.coefficients["mean"]
    at_mean_age = mean["treated"] + mean["treated:age"] * shifted(table)["age"].mean()
    assert at_mean_age == pytest.approx(0.5 if "family" in settings else 9, rel=0.35)


@pytest.mark.parametrize("prior", [NormalMixture(), SpikeSlab()])
def test_a_named_prior_stays_as_it_is_with_a_warning_whose_remedy_works(prior):
    named = fit(trial(), FORMULAS[0], prior=prior)
    assert named.analysis.prior == prior
    assert not named.problem.design.is_centred
    (caution,) = (each for each in named.cautions if each.kind == "uncentred_product")
    assert "'treated'" in caution
    mended = named.analysis.with_settings(caution.remedies[0].settings)
    assert Analysis.from_json(mended.to_json()) == mended != named.analysis
    found = fit(trial(), mended)
    assert found.inclusion.loc["treated", "probability"] > 0.99
    assert mended.prior.summary() == [*prior.summary(), "centred"]
    assert len(response_facts(found.problem.design)) == len(response_facts(named.problem.design)) + 1


def test_a_g_prior_is_warned_only_without_heredity():
    warned = [
        "uncentred_product" in kinds(fit(trial(), FORMULAS[0], prior="g_prior", heredity=h)) for h in (True, False)
    ]
    assert warned == [False, True]


@pytest.mark.parametrize("heredity", [True, False])
def test_a_study_ignores_the_origins(heredity):
    before, after = (assess(each, FORMULAS[0], heredity=heredity).to_dict() for each in (trial(), shifted(trial())))
    for term, found in after["terms"].items():
        for key in ("probability", "lowest", "highest"):
            assert found[key] == pytest.approx(before["terms"][term][key], abs=1e-5)


def test_both_forms_travel_to_another_process():
    design = pickle.loads(pickle.dumps(design_of(trial(), Analysis(FORMULAS[0])).with_centring(True)))
    assert design.is_centred
    assert design.with_centring(False).with_centring(True) is design
