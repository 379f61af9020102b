import json

import numpy as np
import pandas as pd
import pytest

from varsel_engine import Analysis, GPrior, Intrinsic, NormalMixture, SpikeSlab, fit
from varsel_engine.studies.comparison.entry import Entry
from varsel_ui.charts.compare import run_style
from varsel_ui.controls.page import PAGES
from varsel_ui.state.comparison_plan import Plan, read_runs, write_runs
from varsel_ui.views.compare.classical import comparison_table
from varsel_ui.views.compare.tables import verdict
from varsel_ui.views.compare.words import headline

TWO_PRIORS = [Entry("auto", GPrior()), Entry("auto", GPrior(1e4))]


@pytest.fixture
def compare(visit):
    def opened(entries=None, sample="hald"):
        page = visit(sample)
        page.plan = page.app.session_state["compare plan"] = Plan(None, entries) if entries else Plan()
        page.app.switch_page(PAGES["Compare"].script)
        return page

    return opened


def tables(page):
    return " ".join(element.proto.body for element in page.app.get("html") if "<table>" in element.proto.body)


def runs(page):
    return page.plan.comparison(page.space).runs


@pytest.mark.parametrize("prior", [NormalMixture(c=20), SpikeSlab(sd=3), GPrior(50)])
def test_it_opens_on_the_prior_just_set_with_ssvs_and_explains_the_largest_gap(compare, prior):
    page = compare()
    page.space.change({"prior": prior, "method": "auto"})
    done = runs(page.finish("compare"))
    assert done[0].analysis.prior == prior
    assert [compared.method for compared in done].count("ssvs") == 1
    gaps = np.ptp([compared.posterior.estimate.inclusion for compared in done], axis=0)
    term = page.space.design().names[gaps.argmax()]
    assert f"The largest gap on the chart is {gaps.max():.2f}:** {term} gets" in page.text("markdown")


def test_a_method_keeps_its_colour_and_no_two_runs_share_one(compare):
    def styles(*methods):
        page = compare([Entry(method, SpikeSlab(sd)) for sd, method in enumerate(methods, 1)])
        return [run_style(place) for place in page.plan.comparison(page.space).styles]

    (gvs, exact), second = styles("gvs", "exact"), styles("exact", "exact", "collapsed", "gvs")
    assert (second[3], second[0]) == (gvs, exact)
    assert len({style.colour for style in second}) == 4


def test_four_samplers_run_longer(compare):
    page = compare()
    page.plan.choose("Four samplers, one posterior")
    page.finish("compare").finish("classical")
    assert [compared.posterior.method for compared in runs(page)] == ["kuo_mallick", "geweke", "gvs", "carlin_chib"]
    assert "0.071" in tables(page)
    page.click("Run longer").finish("compare")
    assert [compared.posterior.draws for compared in runs(page)] == [2000] * 4


def test_editing_one_run_keeps_the_others_and_names_the_cause(compare):
    page = compare([Entry("gvs", SpikeSlab()), Entry("exact", SpikeSlab())]).finish("compare")
    untouched = runs(page)[0]
    assert "The priors differ" not in tables(page)
    page.set("select_slider", "run 1 prior.sd", 100.0).finish("compare")
    assert runs(page)[0] is untouched
    assert runs(page)[1].posterior.analysis.prior == SpikeSlab(sd=100)
    assert "The prior matters" in page.text("markdown")
    assert "The priors differ" in tables(page)
    page.set("selectbox", "run 0 prior", "g_prior")
    assert page.plan.entries[0] == Entry("auto", GPrior())


def test_every_kind_of_prior_has_an_editor(compare):
    page = compare(TWO_PRIORS).run()
    for kind, widget, name, value in [
        ("normal_mixture", "select_slider", "c", 10.0),
        ("spike_slab", "selectbox", "units", "raw"),
        ("hyper_g", "select_slider", "a", 4.0),
        ("intrinsic", "selectbox", "training", "average"),
    ]:
        page.set("selectbox", "run 0 prior", kind).set(widget, f"run 0 prior.{name}", value)
        assert getattr(runs(page)[0].analysis.prior, name) == value
    page.set("selectbox", "run 1 model_prior", "beta_binomial").set("select_slider", "run 1 model_prior.b", 4.0)
    assert runs(page)[1].analysis.model_prior.b == 4


def test_a_run_follows_the_prior_on_explore_and_can_be_sent_there(compare):
    page = compare(TWO_PRIORS).run().click("Add a run").set("select_slider", "prior.c", 10.0)
    assert runs(page)[2].analysis.prior.c == 10
    page.app.button(key="run 1 explore").click()
    page.run()
    assert page.space.analysis.prior == GPrior(1e4)
    assert page.app.session_state["page"] == "Explore"


def test_own_runs_that_the_new_data_refuse_leave_the_rest(compare):
    page = compare(
        [
            Entry("auto", Intrinsic()),
            Entry("exact", Intrinsic()),
            Entry("gvs", SpikeSlab()),
            Entry("kuo_mallick", SpikeSlab()),
        ],
        "leukemia",
    )
    page.finish("compare").finish("classical")
    assert page.text("error").count("not defined for the exponential family") == 2
    assert "Kuo–Mallick" in tables(page)
    assert "AIC" in tables(page)
    assert "Cp" not in tables(page)


def test_a_mistake_in_the_shared_analysis_is_shown_once(compare):
    page = compare()
    page.space.open(page.space.analysis.with_settings({"always": ["nothing"]}))
    assert len(page.run().app.error) == 1


def test_one_predictor_with_markup_in_its_name(compare):
    page = compare(TWO_PRIORS)
    table = pd.DataFrame({"<img src=x>": [1.5, 2, 4, 3, 7, 5], "y": [2.5, 1, 3, 5, 8, 4]})
    page.space.open_upload("mine.csv", table.to_csv(index=False).encode())
    page.run().click("Show the answer").finish("compare").finish("classical")
    assert "&lt;img src=x&gt;" in tables(page)
    assert "<img" not in tables(page)


def test_the_headline_quotes_no_figure_from_a_stuck_run(compare):
    page = compare([Entry("ssvs", NormalMixture(tau=1e-6, c=1e7)), Entry("exact", GPrior())]).finish("compare")
    assert "A · SSVS is stuck" in page.text("markdown")
    assert "from A" not in page.text("markdown")


def finished(plan, space):
    comparison = plan.comparison(space)
    for _ in comparison.steps():
        pass
    return comparison.statuses()


@pytest.mark.parametrize("draws", [300, None])
def test_a_link_gives_the_runs_as_they_are_after_run_longer(visit, draws):
    space, plan = visit().space, Plan(None, [Entry("gvs", SpikeSlab()), Entry("exact", SpikeSlab())])
    space.change({"draws": draws})
    usual = finished(plan, space)[0].posterior
    plan.run_longer()
    longer = finished(plan, space)[0].posterior
    linked = finished(read_runs("runs", json.loads(json.dumps(write_runs(plan, space.data)))), space)[0].posterior
    assert linked.draws == longer.draws == 4 * usual.draws
    np.testing.assert_allclose(linked.estimate.inclusion, longer.estimate.inclusion)
    plan.undo()
    assert finished(plan, space)[0].posterior.draws == usual.draws


def test_the_download_holds_an_analysis_that_reproduces_each_run(visit):
    space = visit().space
    statuses = finished(Plan(None, [Entry("gvs", SpikeSlab(sd=3)), Entry("exact", GPrior(50))], length=4), space)
    table = comparison_table([], statuses, space.design().names, 0.05, None)
    assert table.groupby("answer").method.first().tolist() == ["gvs", "exact"]
    for _, rows in table.groupby("answer"):
        again = fit(space.data.table, Analysis.from_json(rows.analysis_file.iloc[0]))
        np.testing.assert_allclose(again.estimate.inclusion, rows.probability)


def test_a_second_click_on_remove_does_nothing_and_undo_brings_the_run_back(compare):
    entries = tuple(Entry("auto", GPrior(g)) for g in (1, 10, 100, 1000))
    page = compare(entries).run().click("Remove")
    page.plan.remove(0, entries)
    assert page.plan.entries == entries[1:]
    page.click("Give all runs this prior")
    for restored in (entries[1:], entries):
        page.app.button(key="undo runs").click()
        assert page.run().plan.entries == restored
    assert page.app.button(key="undo runs").disabled


def test_a_stuck_run_is_mended_alone(compare):
    sticky = NormalMixture(tau=1e-6, c=1e7)
    page = compare([Entry("exact", GPrior()), Entry("ssvs", sticky)]).finish("compare")
    shared = page.space.analysis
    page.click("Run all longer").finish("compare")
    assert runs(page)[1].posterior.draws == 2000
    page.click("Choose the method for me").finish("compare")
    assert page.plan.entries == (Entry("exact", GPrior()), Entry("auto", sticky))
    assert page.space.analysis == shared


def test_one_chain_or_a_run_that_the_exact_answer_contradicts_is_not_called_precise(visit):
    space, entries = visit().space, [Entry("collapsed", SpikeSlab()), Entry("exact", SpikeSlab(sd=100))]
    space.change({"draws": 5000})
    sound, other_prior = finished(Plan(None, entries), space)
    contradicted = sound._replace(exact=other_prior.posterior)
    assert contradicted.agreement.message.kind == "contradicted"
    space.change({"chains": 1})
    single = finished(Plan(None, entries), space)[0]
    assert ["good" in verdict(status).classes for status in (sound, contradicted, single)] == [True, False, False]
    checked, unchecked = (headline([run, run], [], None, []) for run in (single, single._replace(exact=None)))
    assert ["single chain" in text for text in (checked, unchecked)] == [False, True]
