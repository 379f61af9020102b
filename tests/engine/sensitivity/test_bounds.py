from itertools import product

import numpy as np
import pytest
from scipy.special import expit, logit

from varsel_engine import assess, fit, simulated
from varsel_engine.posterior.bounds import inner_bounds

TERMS = ["bmi", "sex", "hdl", "ldl", "total_cholesterol"]
FORMULA = f"progression ~ {' + '.join(TERMS)}"


def at_corners(table, analysis, p, factor):
    """Inclusion from a separate fit at every corner of the box."""
    corners = (expit(logit(p) + np.log(factor) * np.array(signs)) for signs in product((-1, 1), repeat=len(p)))
    priors = ({"p": dict(zip(TERMS, corner, strict=True))} for corner in corners)
    return np.array([fit(table, analysis, model_prior=prior).inclusion["probability"] for prior in priors])


@pytest.mark.parametrize(
    "settings",
    [{}, {"prior": "g_prior", "always": ["bmi"]}, {"prior": "bic", "requires": {"ldl": ["hdl"]}}],
    ids=str,
)
def test_bounds_match_separate_fits_at_all_corners(diabetes, settings):
    table, p = diabetes.head(120), np.array([0.5, 0.2, 0.7, 0.4, 0.5])
    found = assess(table, FORMULA, odds_factor=4, model_prior={"p": dict(zip(TERMS, p, strict=True))}, **settings)
    chances = at_corners(table, found.analysis, p, 4)
    assert found.bounds_exact
    assert found.terms["lower_bound"].to_numpy() == pytest.approx(chances.min(axis=0), abs=1e-6)
    assert found.terms["upper_bound"].to_numpy() == pytest.approx(chances.max(axis=0), abs=1e-6)


@pytest.fixture(scope="module")
def found(diabetes):
    return assess(diabetes, "progression")


def test_a_breakdown_factor_is_the_least_that_flips_and_its_prior_does(diabetes, found):
    flipping = found.terms.dropna(subset="breakdown")
    assert len(flipping) >= 7
    for term, row in flipping.iterrows():
        again = fit(diabetes, found.breakdown_prior(term)).inclusion["probability"][term]
        assert (again > 0.5) != (row["probability"] > 0.5)
        low, high = found.bounds(0.985 * row["breakdown"]).loc[term, ["lowest", "highest"]]
        assert (low > 0.5) == (high > 0.5)
    unmoved = found.terms.index.difference(flipping.index)
    assert all(found.breakdown_prior(term) is None for term in unmoved)
    assert (found.bounds(1000)["lowest"][unmoved] > 0.5).all()


def test_dependence_is_the_slope_in_another_terms_prior_log_odds(diabetes, found):
    up, down = (
        fit(diabetes, found.analysis, model_prior={"p": {"hdl": expit(step), "*": 0.5}}).inclusion["probability"]
        for step in (0.01, -0.01)
    )
    assert found.dependence["hdl"].to_numpy() == pytest.approx(((up - down) / 0.02).to_numpy(), abs=1e-4)


def test_inner_bounds_lie_between_a_terms_own_odds_and_the_exact_bounds(found):
    reference, rng = found.study.reference, np.random.default_rng(3)
    draws = rng.choice(reference.models.gamma, 20_000, p=reference.models.weights)
    inner = inner_bounds(reference.bounds.inclusion, reference.bounds.mcse, np.arange(10), draws).at(3)
    own, exact = reference.bounds.own_odds(3), reference.bounds.at(3)
    outwards = np.array([-1, 1])
    assert ((inner - own) * outwards).min() > -1e-9
    assert ((exact - inner) * outwards).min() > -0.01
    assert ((inner - own) * outwards).sum() > 0.5 * ((exact - own) * outwards).sum()


@pytest.fixture(scope="module")
def wide():
    table = simulated.wide(n=200, p=26).table
    return table, assess(table, "y", always=["x26"], study={"effort": 0.2})


def test_a_useless_term_that_is_always_in_is_held_and_not_reportable(wide):
    _, found = wide
    assert found.terms.loc["x26", ["verdict", "grade"]].tolist() == ["held", "held fixed by the prior"]


def test_terms_that_the_weights_on_sizes_force_in_are_held(hald):
    found = assess(hald, "heat ~ x3 + x4", model_prior={"kind": "size_weights", "weights": [0, 0, 1]})
    assert found.terms["verdict"].tolist() == ["held", "held"]


def test_the_breakdown_prior_of_inner_bounds_flips_the_term_in_a_separate_fit(wide):
    table, found = wide
    flipping = found.terms.dropna(subset="breakdown").head(8)
    assert len(flipping) == 8
    for term, row in flipping.iterrows():
        again = fit(table, found.breakdown_prior(term), seed=5, draws=1000).inclusion["probability"][term]
        assert 0 < (again - 0.5) * np.sign(0.5 - row["probability"]) < 0.2


def test_the_breakdown_prior_flips_the_term_where_the_evidence_is_simulated(pima):
    found = assess(pima, "diabetes", study={"effort": 0.05})
    flipping = found.terms.dropna(subset="breakdown")
    assert len(flipping) >= 2
    for term, row in flipping.iterrows():
        again = fit(pima, found.breakdown_prior(term), seed=5).inclusion["probability"][term]
        assert (again > 0.5) != (row["probability"] > 0.5)


@pytest.mark.filterwarnings("error")
def test_the_summary_leaves_a_missing_breakdown_factor_blank(hald):
    assert assess(hald, "heat ~ x1 + x2").summary()["breakdown"].tolist() == ["", ""]


def test_beyond_enumeration_bounds_are_labelled_inner(wide):
    _, found = wide
    assert not any(term["bounds_exact"] for term in found.to_dict()["terms"].values())
    assert "at least" in found.text()
    assert found.terms["probability"].between(found.terms["lower_bound"], found.terms["upper_bound"]).all()
