"""A prior that is defined in one place is found everywhere."""

from dataclasses import dataclass

import pytest

from varsel_engine import Analysis, GPrior, VarselError, assess, fit
from varsel_engine.base import settings
from varsel_engine.base.hyperparameters import Hyperparameter
from varsel_engine.priors import PRIORS
from varsel_engine.priors.g_priors import FIXED, GPriorBase
from varsel_ui.controls.page import PAGES
from varsel_ui.samples import load_sample


@dataclass(frozen=True)
class RiskInflation(GPriorBase):
    """The g-prior with g = k² for k columns, times a multiple."""

    kind, title, phrase = "risk_inflation", "Risk inflation", "the risk inflation prior"
    multiple: float = settings.checked(1.0, settings.number, above=0)

    def density_of_g(self, design):
        return FIXED, self.multiple * design.rows.x.shape[1] ** 2

    def hyperparameters(self, design):
        return [Hyperparameter("prior.multiple", "m", "Multiple of k²", self.multiple, (0.5, 1, 2, 4))]


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(PRIORS, RiskInflation.kind, RiskInflation)


def test_in_a_fit_and_its_file():
    table, analysis = load_sample("hald"), Analysis.from_json(Analysis("heat ~ .", prior=RiskInflation(2)).to_json())
    assert fit(table, analysis).estimate.inclusion == pytest.approx(
        fit(table, analysis, prior=GPrior(32)).estimate.inclusion
    )
    with pytest.raises(VarselError, match="built for the narrow spike"):
        fit(table, analysis, method="ssvs")


def test_in_a_study_as_the_prior_but_not_as_a_rival():
    table = load_sample("hald")
    assert "m from 0.2 to 5" in assess(table, "heat ~ .", prior="risk_inflation").prior_ranges["ranges"].iloc[0]
    assert "Risk inflation prior" not in assess(table, "heat ~ .").prior_ranges.index


def test_in_the_sidebar_and_on_compare(visit):
    page = visit().run().set("selectbox", "prior.kind", "risk_inflation").set("select_slider", "prior.multiple", 4.0)
    assert page.space.analysis.prior == RiskInflation(4)
    page.app.switch_page(PAGES["Compare"].script)
    page.run().set("selectbox", "run 0 prior", "risk_inflation").set("select_slider", "run 0 prior.multiple", 2.0)
    assert page.app.session_state["compare plan"].entries[0].prior == RiskInflation(2)
