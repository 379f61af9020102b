"""Released links held the study's settings in the page's view. They must go on giving the same study."""

import pytest

from varsel_engine import Analysis
from varsel_ui.state.released_links import with_linked_study

ANALYSIS = Analysis("heat ~ .", prior="normal_mixture", sample="hald")


def entry(response, kind, key, units, *ends):
    return {"place": ["hald", response, kind, key, units], "ends": list(ends)}


def test_every_setting_of_the_page_moves_into_the_analysis():
    priors = {
        "reach": "Far",
        "skipped": ["BIC", "the hyper-g prior", "a beta-binomial(1, 1) prior on models", "the design's correlation R"],
        "everything": True,
        "patient": True,
        "study": [
            entry("heat", "normal_mixture", "prior.tau", "standard errors", 0.05, 1),
            entry("heat", "g_prior", "model_prior.p", "", 0.1, 0.9),
            entry("dicalcium_silicate", "normal_mixture", "prior.c", "", 5, 500),
        ],
    }
    assert with_linked_study(ANALYSIS, {"odds": 1.5, "priors": priors}).study.to_dict() == {
        "reach": "far",
        "odds_factor": 1.5,
        "ranges": {"prior.tau": {"low": 0.05, "high": 1, "units": "standard errors"}},
        "leave_out": ["beta_binomial", "bic", "correlation", "hyper_g"],
        "count_unreasonable": True,
        "effort": 5,
    }


@pytest.mark.parametrize("view", [{}, {"odds": "many"}, {"priors": [1]}, {"priors": {"reach": "Near", "study": [3]}}])
def test_a_view_without_usable_settings_leaves_the_analysis_alone(view):
    analysis = ANALYSIS.with_settings({"study.reach": "far", "study.odds_factor": 2})
    assert with_linked_study(analysis, view) == analysis
