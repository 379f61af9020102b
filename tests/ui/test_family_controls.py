"""The sidebar's controls for Cox and multinomial analyses."""

import pytest

from varsel_ui.state.edits import set_formula

pytestmark = pytest.mark.slow
SECTION = ("Response and predictors",)


def test_surv_typed_into_the_formula_fills_in_the_controls(visit):
    page = visit("veteran")
    page.space.change({"family": None, "status": None, "prior": "bic", "method": "auto"})
    set_formula(page.space, "Surv(days, died > 0) ~ age + ns(karnofsky_score, 2)")
    page.unfolded = SECTION
    boxes = page.finish().widgets("selectbox")
    assert [boxes[key].value for key in ("family", "status column", "event")] == ["cox", "died", "1"]
    assert page.space.analysis.formula == "days ~ age + ns(karnofsky_score, 2)"
    page.set("selectbox", "family", "weibull")
    assert page.space.design().event_observed.sum() == 128


def test_the_reference_level_of_an_unordered_response(visit):
    page = visit("school_programs")
    page.space.change({"formula": "program ~ math", "prior": "bic", "method": "auto"})
    page.unfolded = SECTION
    page.finish().set("selectbox", "response reference", "vocation")
    assert page.space.design().family.levels == ("vocation", "academic", "general")
