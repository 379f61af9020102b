from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest

from varsel_engine import Analysis, BetaBinomial, GPrior, fit
from varsel_engine.run import Run
from varsel_engine.studies.comparison.entry import Entry
from varsel_ui.report.diagnostics import RELIABILITY
from varsel_ui.report.document import Source, report_steps
from varsel_ui.report.prediction import fitted_panel
from varsel_ui.state.comparison_plan import Plan
from varsel_ui.state.links import Link, pack, unpack
from varsel_ui.views.results.tabs import QUESTIONS

CONTRADICTED = {"prior": {"kind": "spike_slab", "sd": 100, "units": "raw"}, "method": "geweke", "chains": 1}
RESULTS = "pages/Results.py"
OWN = b"y,x,g\n" + b"".join(b"%d,%d,%s\n" % (3 * n + n % 4, n, b"ab"[n % 2 : n % 2 + 1]) for n in range(12))
VIEWS = [view for views in QUESTIONS.values() for view in views]


@pytest.fixture
def results(visit):
    def on(sample="hald", tab="Coefficients", **changes):
        page = visit(sample)
        page.space.change(changes)
        page.app.switch_page(RESULTS)
        return show(page.finish(), tab)

    return on


def show(page, tab):
    page.app.session_state["results tab"] = tab
    return page.run()


def link_on(page):
    address = next(code.value for code in page.app.code if "?analysis=" in code.value)
    return parse_qs(urlsplit(address).query)["analysis"][0]


def follow(visit, token, script=RESULTS):
    page = visit("us_crime")
    page.app.switch_page(script)
    page.app.query_params["analysis"] = token
    return page.run()


@pytest.mark.parametrize(
    ("sample", "changes"),
    [
        ("hald", {"formula": "heat ~ dicalcium_silicate", "draws": 1}),
        ("birthwt", {"prior": "spike_slab", "method": "geweke", "model_prior.p": {"race": 0, "*": 0.5}}),
        ("pima", {"prior": "bic", "method": "exact", "formula": "diabetes ~ glucose + age"}),
        ("veteran", {"prior": "bic", "method": "exact", "formula": "days ~ cell_type + spline(age)"}),
        ("school_programs", {"formula": "program ~ social_class + math"}),
    ],
    ids=["one predictor and one draw", "a category that is always 0", "yes or no", "Cox", "multinomial"],
)
def test_every_tab_draws(results, sample, changes):
    page = results(sample, **changes)
    for tab in VIEWS:
        show(page, tab)
        assert (page.finish("one model") if tab == "One model" else page).app.main.subheader
        assert " nan" not in page.text("caption") + page.text("markdown")


def test_display_options_cause_no_refit(results, monkeypatch):
    page = results()
    posterior = page.space.fitting().posterior
    monkeypatch.setattr(Run, "__init__", None)
    before = page.text("caption")
    assert page.set("selectbox", "choose coefficient", "tricalcium_aluminate").text("caption") != before
    page.set("selectbox", "choose units", "In own units")
    for tab in VIEWS:
        show(page, tab)
    assert page.space.fitting().posterior is posterior


def test_the_notes_say_what_the_prior_does_to_coefficients(results):
    assert "small but not 0" in results().text("markdown")
    assert "reference prior" in results(prior="bic", method="exact").text("caption")


def test_the_tabs_stay_and_show_no_old_numbers_while_a_long_run_works(results):
    page = results()
    page.space.change({"draws": 10**8})
    assert len(page.run().app.tabs) == len(QUESTIONS) == 4
    assert not page.app.main.dataframe


def test_a_stuck_run_is_flagged_above_any_tab(results):
    page = results(tab="Models", prior={"tau": 1e-6, "c": 1e7})
    assert "Sampler stuck" in page.text("error")
    assert not show(page, "Diagnostics").app.success


def test_one_new_row_is_predicted_and_a_wrong_file_is_refused(results):
    page = results("birthwt", "Prediction", formula="birth_weight_g ~ mother_age + race")

    def upload(content):
        page.widgets("file_uploader")["new rows"].set_value(("new.csv", content, "text/csv"))
        return show(page, "Prediction")

    shown = upload(b"mother_age,race\n30,white\n").app.dataframe[0].value
    posterior, table = page.space.fitting().posterior, page.space.data.table
    assert list(shown["Predicted"]) == list(
        posterior.predict(table.head(1).assign(mother_age=30, race="white"))["mean"]
    )
    assert "lack 'race'" in upload(b"mother_age,smoker\n30,no\n").text("error")


def test_held_out_error_waits_to_be_asked_for(results):
    page = results(tab="Prediction", prior="g_prior", method="exact")
    assert "better than" not in page.text("markdown")
    page.app.session_state["results tab"] = "Prediction"
    page.click("Estimate the held-out error").app.session_state["jobs"].get("held out").wait(60)
    assert "better than using no candidates" in show(page, "Prediction").text("markdown")


def test_a_link_restores_the_analysis_and_the_page_once(results, visit):
    sender = results(**{"prior.c": 12}).set("selectbox", "choose units", "In own units")
    reader = follow(visit, link_on(show(sender, "Report")))
    assert reader.space.analysis == sender.space.problem().analysis
    assert show(reader.finish(), "Coefficients").widgets("selectbox")["choose units"].value == "In own units"
    reader.space.change({"prior.c": 50})
    assert unpack(reader.run().app.query_params["analysis"]).analysis.prior.c == 50
    assert reader.space.analysis.prior.c == 50


def test_a_link_restores_the_priors_to_try(visit):
    sender = visit()
    sender.unfolded = ["Priors to try", "Save, open or share"]
    sender.app.switch_page("pages/Sensitivity.py")
    sender.run().set("text_input", "range prior.tau high", "0.7")
    reader = follow(visit, link_on(sender), "pages/Sensitivity.py")
    assert reader.space.analysis.study == sender.space.analysis.study
    assert reader.space.analysis.study.ranges["prior.tau"].high == 0.7


def test_a_released_link_brings_its_priors_to_try_into_the_analysis(visit):
    view = {"odds": 1.5, "priors": {"reach": "Near", "skipped": ["BIC"], "patient": False}}
    reader = follow(visit, pack(Link(Analysis("heat ~ .", sample="hald"), view)), "pages/Sensitivity.py")
    assert reader.space.analysis.study.to_dict() == {"reach": "near", "odds_factor": 1.5, "leave_out": ["bic"]}


def test_a_sampler_that_the_exact_answer_contradicts_is_called_stuck_on_the_page_and_in_the_report(results):
    page = results(**CONTRADICTED)
    posterior = page.space.fitting().posterior
    assert posterior.agreement.status != "stuck"
    assert RELIABILITY["stuck"] in page.text("error")
    *_, report = report_steps(posterior, Source("Hald", None), page.space.data.table)
    assert RELIABILITY["stuck"].lower() in str(report.appendix)


def test_a_link_restores_the_runs_to_compare(visit):
    sender, plan = visit(), Plan()
    plan.set_entries([Entry("ssvs"), Entry("exact", GPrior(9), BetaBinomial(1, 2))])
    sender.app.session_state["compare plan"], sender.unfolded = plan, ["Save, open or share"]
    sender.app.switch_page("pages/Compare.py")
    reader = follow(visit, link_on(sender.run()), "pages/Compare.py")
    assert reader.app.session_state["compare plan"].entries == plan.entries


def test_a_link_to_uploaded_data_asks_for_the_file_and_shows_nothing_else(visit):
    analysis = Analysis("y ~ x + g", prior="g_prior", data="mine.csv")
    page = follow(visit, pack(Link(analysis, {"tab": "no such tab", "coefficient": "gone", "units": 7})))
    assert "mine.csv" in page.widgets("file_uploader")["file"].label.replace("\\", "")
    assert not page.app.tabs
    page.space.open_upload("mine.csv", OWN)
    assert list(page.finish().app.dataframe[0].value["Coefficient"]) == ["Intercept", "x", "g: b vs a"]


def test_a_damaged_link_changes_nothing(visit):
    page = follow(visit, "1.cut")
    assert "damaged" in page.text("error")
    assert page.space.data.sample == "us_crime"


def test_one_model_and_the_follow_ups_leave_the_analysis_alone(results):
    page = results(tab="One model", prior="g_prior", method="exact").finish("one model")
    analysis, table = page.space.analysis, page.app.main.dataframe[0].value
    assert list(table["Coefficient"]) == ["Intercept", "tricalcium_aluminate", "tricalcium_silicate"]
    assert "take one model as true" in page.text("warning")
    assert "from this one model" in page.text("caption")

    page.unfolded = "against full", "second pass"
    page.app.session_state["results tab"] = "Models"
    *_, against, second = (each.value for each in page.finish("against").finish("second").app.main.dataframe)
    assert against.set_index("Terms")["Against full"][", ".join(page.space.design().names)] == 0.5
    assert list(second.columns) == ["Term", "First pass", "Second pass"]
    assert page.space.analysis is analysis


def test_an_ordered_response_is_predicted_in_its_own_words():
    levels = ["poor", "fair", "good"]
    table = pd.DataFrame({"x": range(30), "y": [levels[(row + row % 4 * 3) // 14] for row in range(30)]})
    shown = fitted_panel(fit(table, "y ~ x", order=levels)).table.texts
    assert list(shown["Observed"]) == list(table["y"])
    assert (shown["New value from"].iloc[0], shown["New value to"].iloc[-1]) == ("poor", "good")
