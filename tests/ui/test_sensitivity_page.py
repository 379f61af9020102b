import json

import numpy as np
import pytest

from varsel_engine import Analysis, assess, fit
from varsel_engine.api import problem_of
from varsel_engine.figures.style import to_json
from varsel_engine.figures.verdicts import bounds_chart, dependence_chart, verdict_chart
from varsel_engine.studies.sensitivity import Sweep, study
from varsel_engine.studies.sensitivity.cell import Cell
from varsel_engine.studies.sensitivity.ranges import ranged_hyperparameters
from varsel_ui.charts.maps import Map, term_maps, winner_map
from varsel_ui.charts.paths import path_chart
from varsel_ui.samples import load_sample
from varsel_ui.views.sensitivity.layout import TAB, questions

MARKUP = "<img src=x> %{x}"


@pytest.fixture
def page(visit):
    def at(tab="Verdicts", **changes):
        page = visit("hald")
        page.space.change({"method": "auto", **changes})
        page.app.switch_page("pages/Sensitivity.py")
        page.app.session_state[TAB] = tab
        return page

    return at


def result(page, job="study"):
    latest = page.app.session_state["jobs"].get(job).latest
    return latest.study if job == "study" else latest


def test_ranges_can_be_changed_and_an_impossible_one_is_refused(page):
    shown = page()
    shown.unfolded = ["Priors to try"]
    before = result(shown.finish("study")).verdicts["share_in"]["tricalcium_aluminate"]
    shown.set("text_input", "range prior.tau high", "1").finish("study")
    assert result(shown).verdicts["share_in"]["tricalcium_aluminate"] < before
    shown.set("text_input", "range prior.c low", "0.5")
    assert "range of c must be a number greater than 1" in shown.text("error")
    assert result(shown).paths[1].hyperparameter.low == 20


def test_the_method_and_a_move_on_the_map_cause_no_refit(page):
    shown = page("Two settings").finish("study")
    first = result(shown)
    shown.space.change({"method": "collapsed", "draws": 77})
    assert result(shown.run()) is first
    jobs = shown.app.session_state["jobs"]
    shown.app.session_state[TAB] = "Two settings"
    shown.run()
    filling = jobs.get("map")
    ranges = {each.key: [each.low, each.high] for each in first.scope.hyperparameters[:2]}
    shown.space.change({"prior.tau": 0.3, "prior.c": 30, "study.ranges": ranges})
    shown.app.session_state[TAB] = "Two settings"
    shown.run()
    assert filling is not None
    assert jobs.get("map") is filling


@pytest.mark.parametrize(
    ("tab", "button"),
    [("Every prior", "Use the nearest prior that flips it"), ("Each term's odds", "Use the odds that flip it")],
)
def test_the_prior_that_flips_a_term_can_be_adopted(page, tab, button):
    shown = page(tab).finish("study")
    study = result(shown)
    shown.app.session_state[TAB] = tab
    shown.run().app.session_state[TAB] = tab
    shown.click(button)
    now = fit(shown.space.data.table, shown.space.analysis).inclusion["probability"].iloc[study.least_settled]
    assert (now > 0.5) != (study.current.inclusion[study.least_settled] > 0.5)


def test_a_flip_that_the_chosen_method_cannot_serve_changes_the_method(page):
    shown = page("Every prior", prior="intrinsic", method="casella_moreno").finish("study")
    study = result(shown)
    term = next(term for term in study.flips if study.flip(term).prior.form != "conjugate")
    shown.app.session_state["sensitivity term"] = study.problem.design.names[term]
    shown.app.session_state[TAB] = "Every prior"
    shown.run().app.session_state[TAB] = "Every prior"
    shown.click("Use the nearest prior that flips it")
    assert (shown.text("error"), shown.space.analysis.method) == ("", "auto")
    assert shown.space.analysis.prior == study.flip(term).prior


def test_the_paragraph_is_that_of_the_analysis_whatever_was_looked_at(page):
    def open_tab(title):
        shown.app.session_state[TAB] = title
        shown.run().app.session_state[TAB] = title
        return shown

    shown = page(study={"reach": "near"}).finish("study")
    first = result(shown)
    open_tab("Each term's odds").set("select_slider", "study.odds_factor", 1.5)
    analysis = shown.space.analysis
    open_tab("Two settings")
    while shown.app.session_state["jobs"].get("map").running:
        shown.app.session_state["jobs"].get("map").wait(1)
    open_tab("Two settings")
    expected = assess(shown.space.data.table, analysis)
    assert (expected.odds_factor, shown.space.analysis, result(shown)) == (1.5, analysis, first)
    assert f"{expected.methods} {expected.results}" in open_tab("For your paper").text("code")


def test_every_released_view_opens_under_one_of_four_tabs():
    released = ["Verdicts", "Every prior", "Each term's odds", "For your paper", "One setting", "Two settings"]
    for has_focus in (False, True):
        views = [view for own in questions(has_focus).values() for view in own]
        assert len(questions(has_focus)) == 4
        assert {*released, "Which model wins", "What the data prefer"} <= set(views)


def test_a_focus_leads_the_page_and_its_view_goes_with_it(page):
    shown = page(None, focus="tricalcium_aluminate").finish("study")
    assert "per unit of tricalcium_aluminate (95% interval" in shown.text("markdown")
    shown.app.session_state[TAB] = "Effect"
    shown.space.change({"focus": None})
    assert "How likely is each term" in shown.finish("study").text("subheader")


def test_explore_and_the_study_start_from_the_same_guess_at_the_noise(visit):
    shown = visit("us_crime")
    shown.unfolded = ["More about the prior"]
    nu = ranged_hyperparameters(shown.space.problem())[-1]
    shown.run().set("select_slider", "noise.nu", 10)
    assert shown.space.analysis.noise == shown.space.analysis.with_settings(nu.changes(10)).noise


def test_a_prior_with_one_setting_has_no_map(page):
    assert "needs two settings" in page("Which model wins", prior="bic").run().text("info")


@pytest.fixture(scope="module")
def marked_up():
    table = load_sample("hald").rename(columns={"tricalcium_silicate": MARKUP})
    return study(problem_of(table, "heat ~ ."))


def test_a_map_fills_its_gaps_from_the_nearest_cell_and_leaves_a_refused_one_blank(marked_up):
    tau, c, *_ = ranged_hyperparameters(marked_up.problem)
    low, high = (Cell("exact", np.full(4, chance), np.zeros(4), 4, (1,), 1.0) for chance in (0.1, 0.9))
    outcomes = (low, None, None, high, None, None, None, ValueError())
    chart = Map(Sweep(marked_up.problem, {c.key: c.values(2), tau.key: tau.values(4)}, outcomes), tau, c)
    heat = json.loads(to_json(term_maps(chart, np.array([1]))))["data"][0]
    assert heat["z"] == [[0.1, 0.1, 0.9, 0.9], [0.1, 0.1, None, None]]
    for figure in (term_maps(chart, np.arange(4)), winner_map(chart)):
        assert "&lt;img" in str(figure)
        assert "<img" not in str(figure)


def test_frames_hold_the_bars_at_every_value_and_names_stay_text(marked_up):
    path = marked_up.paths[0]
    chart = path_chart(path, marked_up.problem.design.names, np.arange(4))
    assert np.array_equal([frame["data"][0]["x"] for frame in chart["frames"]], path.inclusion)
    assert np.array_equal(chart["data"][0]["x"], marked_up.current.inclusion)
    boxes = bounds_chart(marked_up.bounds(), exact=True), dependence_chart(marked_up.dependence(4))
    for figure in (chart, verdict_chart(marked_up.verdicts), *boxes):
        assert "&lt;img" in str(figure)
        assert "<img" not in str(figure)


def test_a_rejected_model_says_so_and_one_click_adopts_its_repair(page):
    shown = page()
    shown.space.open(Analysis("y ~ .", sample="stray?n=400"))
    assert "reject your model" in shown.finish("study").text("warning")
    shown.click("Use that version").finish("study")
    assert shown.space.analysis.omit_rows == (17,)
    assert "reject your model" not in shown.text("warning")
    shown.space.undo()
    assert shown.space.analysis.omit_rows == ()
