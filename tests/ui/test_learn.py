"""Every lesson runs, and what it tells a class to notice is so."""

import re
from dataclasses import replace

import numpy as np
import pytest

from varsel_engine import SpikeSlab, xi
from varsel_engine.figures.style import to_json
from varsel_ui.samples import load_sample
from varsel_ui.state.workspace import Workspace
from varsel_ui.views.learn.compute import lesson_steps, mark_answers, posterior_of, shared_assessment
from varsel_ui.views.learn.lesson import Chart
from varsel_ui.views.learn.lessons import LESSONS, against_cp, gibbs
from varsel_ui.views.learn.published import dellaportas, george_mcculloch, geweke, kuo_mallick
from varsel_ui.views.learn.published.column import listed_models, probability_of
from varsel_ui.views.learn.views import compared, reliability_warnings

# Links to these are in people's slides. Add to the list, and never take from it.
PROMISED = """spike-and-slab t-threshold gibbs-step j-shape proxy practical-significance lindley narrow-spike
pseudopriors multiplicity intrinsic-w george-mcculloch-simulated george-mcculloch-hald george-mcculloch-happiness
geweke-happiness geweke-hald geweke-gnp kuo-mallick-simulated kuo-mallick-thirty kuo-mallick-hald kuo-mallick-poisson
kuo-mallick-leukemia dellaportas-log-linear dellaportas-logistic casella-moreno-cp casella-moreno-search
casella-moreno-hald casella-moreno-ozone casella-moreno-ozone-65 prior-correlation noise-prior prior-chances verdict
non-local confounders george-mcculloch-bank geweke-bank clusters one-row"""


def analyses(slug, **chosen):
    return LESSONS[slug].analyses(LESSONS[slug].values(chosen))


def results(slug, **chosen):
    return {key: posterior_of(analysis) for key, analysis in analyses(slug, **chosen).items()}


def inclusions(slug, **chosen):
    return np.array([result.estimate.inclusion for result in results(slug, **chosen).values()])


def exact(slug, **chosen):
    return posterior_of(analyses(slug, **chosen)["reference"])


def test_every_link_still_has_its_lesson():
    assert set(LESSONS) == set(PROMISED.split())


@pytest.mark.parametrize("slug", LESSONS)
def test_each_lesson_runs_opens_in_explore_and_has_answers(slug):
    lesson, space = LESSONS[slug], Workspace()
    values = lesson.values({})
    *_, (fraction, shown) = lesson_steps(lesson, values)
    assert fraction == 1
    assert any(re.search(r"\d", line) for line in shown.remarks)
    assert not re.search(r"\b(nan|None|inf)\b", " ".join(shown.remarks))
    assert all('"data":[{' in to_json(panel.figure) for panel in shown.panels if isinstance(panel, Chart))
    space.open(lesson.explored(values))
    assert space.analysis in lesson.analyses(values).values()
    assert space.data.sample == space.analysis.sample
    untouched = {number: values[question.slider] for number, question in enumerate(lesson.questions)}
    *_, marks = mark_answers(lesson, untouched)
    assert len(marks) in (2, 3)
    assert [mark for mark in marks.values() if len(mark.right) != 1 or mark.answer in mark.right] == []


def test_the_first_lesson_converts_its_slider_to_the_charts_units():
    lesson, table = LESSONS["spike-and-slab"], load_sample("happiness")
    x = np.column_stack([np.ones(39), table[["money", "sex", "love", "work"]]])
    error = np.sqrt(np.linalg.lstsq(x, table["happiness"])[1][0] / 34 * np.linalg.inv(x.T @ x)[4, 4])
    shown = lesson.view(lesson.values({}), results("spike-and-slab"))
    assert f"τ = 0.5 × {error:.4f} = **{error / 2:.3g}**" in shown.remarks[0]


def test_a_terms_own_chance_moves_its_odds_and_its_rival_but_no_other():
    fits = results("prior-chances")
    before, after = np.array(list(fits)), inclusions("prior-chances")
    factors = after[:, 3] / (1 - after[:, 3]) * (1 - before) / before
    np.testing.assert_allclose(factors, factors[0])
    assert np.ptp(after[:, 1]) > 0.7
    assert np.ptp(after[:, 0]) < 0.05


def test_a_high_guess_at_the_noise_does_more_harm_than_a_low_one():
    low, fair, high = (inclusions("noise-prior", guess=guess)[0, 3] for guess in (0.01, 1, 100))
    assert fair - high > 10 * abs(low - fair)


def test_a_bad_pseudoprior_stops_both_samplers_and_leaves_the_posterior():
    known, *good = results("pseudopriors").values()
    for run in good:
        assert run.estimate.inclusion == pytest.approx(known.estimate.inclusion, abs=4 * run.estimate.mcse.max())
    for spoilt in ({"shift": 10}, {"width": 0.001}, {"width": 1_000}):
        same, *bad = results("pseudopriors", **spoilt).values()
        assert same.analysis == known.analysis
        assert [run.agreement.status for run in bad] == ["stuck", "stuck"]


@pytest.mark.parametrize(
    "table", [george_mcculloch.HALD, geweke.HAPPINESS, dellaportas.LOGISTIC], ids=lambda t: t.source
)
def test_the_sampled_column_matches_the_exact_one(table):
    column = table.columns[len(table.columns) // 2 if table is not dellaportas.LOGISTIC else -1]
    for _, known, sampled in compared(column, {key: posterior_of(each) for key, each in column.analyses().items()}):
        assert sampled.value == pytest.approx(known.value, abs=0.001 + 4 * (sampled.error + known.error))


def test_the_steps_by_hand_are_a_gibbs_sampler():
    known = results("gibbs-step")["exact"]
    path = gibbs.path_of(known.problem)
    np.testing.assert_array_equal(path.chance[1:] > 0.5, np.abs(path.beta[1:]) > xi(known.analysis.prior.c))
    np.testing.assert_allclose(path.gamma.mean(axis=0), known.estimate.inclusion, atol=0.08)


def test_sharper_priors_visit_fewer_models():
    runs = [analyses("j-shape", column=column.setting)["sampled"] for column in george_mcculloch.SIXTY.columns[::3]]
    loose, sharp = (posterior_of(replace(run, draws=2000)).model_list.visited for run in runs)
    assert sharp < loose / 2


def test_a_stand_in_takes_a_share_but_the_pair_keeps_its_probability():
    alone, *_, copied = results("proxy").values()
    either = copied.model_list.probability[copied.model_list.gamma[:, [2, 4]].any(axis=1)].sum()
    assert copied.estimate.inclusion[4] < alone.estimate.inclusion[4] - 0.2
    assert either == pytest.approx(alone.estimate.inclusion[4], abs=0.05)


def test_only_the_practical_spike_keeps_tiny_effects_out():
    statistical, practical = inclusions("practical-significance", n=5000) > 0.5
    assert statistical.tolist() == [False, True, True, True, True]
    assert practical.tolist() == [False, False, False, True, True]


def test_lindleys_slab_ends_at_the_prior_and_at_nothing():
    chance = inclusions("lindley")
    np.testing.assert_allclose(chance[0], 0.5, atol=0.01)
    assert chance[:, 2].max() > 0.99
    assert chance[-1].max() < 0.05


def test_one_sampler_freezes_and_the_other_does_not():
    (easy, *before), (hard, *after) = (results("narrow-spike", c=c).values() for c in (10, 100_000))
    before, after = ([run.estimate.chains.switches[:, 0].sum() for run in runs] for runs in (before, after))
    assert hard.estimate.inclusion[0] == pytest.approx(easy.estimate.inclusion[0], abs=0.06)
    assert after[0] < 10 < 500 < before[0]
    assert after[1] > 0.8 * before[1]


def test_only_the_learned_chance_holds_noise_back():
    few, many = (inclusions("multiplicity", extra=extra) for extra in (10, 100))
    assert many[0, 3:].sum() > 5 * few[0, 3:].sum()
    assert many[1, 3:].sum() < 1
    assert many[1, 2] < few[1, 2] - 0.1


def test_only_selecting_for_the_treatment_too_finds_that_it_has_no_effect():
    none, response, both, every = (fit.coefficients.loc["treatment"] for fit in results("confounders").values())
    assert min(none["lower"], response["lower"]) > 0
    assert both["lower"] < 0 < both["upper"]
    assert both["mean"] == pytest.approx(every["mean"], abs=0.03)


def test_one_row_fools_the_priors_but_not_the_assessment():
    def x2(**chosen):
        found = shared_assessment(analyses("one-row", **chosen)["All rows"]).result()
        return found.study.verdicts.loc["x2", "share_in"] >= 0.9, *found.terms.loc["x2"]

    assert x2() == (True, "undecided", "It rests on row 17.")
    assert x2(n=400)[1] == "unsupported"


def test_the_average_w_favours_smaller_models():
    closed, average = inclusions("intrinsic-w").sum(axis=1)
    assert average < closed - 1


def test_the_tables_move_as_their_lessons_say():
    assert listed_models(exact("george-mcculloch-hald", column="(1, 10)"), 1) == [()]
    assert {exact("george-mcculloch-happiness", column=n).estimate.inclusion.argmax() for n in "123456"} == {2}
    normal, half = (exact("geweke-happiness", slab=slab).estimate.inclusion.sum() for slab in ("Normal", "Half-normal"))
    assert half > normal
    assert probability_of((1, 2, 3, 4), exact("geweke-hald", p=0.2, scale=0.5)).value > 0.5
    assert probability_of((1, 2, 3, 4), exact("geweke-hald", p=0.8, scale=2)).value < 0.01
    assert len(listed_models(exact("casella-moreno-hald", column="Closed form"), 1)[0]) == 3
    ozone = listed_models(exact("casella-moreno-ozone", column="Closed form"), 5)
    assert ozone[0] != (6, 7, 8)
    assert all({6, 7, 8} <= set(model) for model in ozone)
    assert exact("dellaportas-logistic").estimate.inclusion[:2] == pytest.approx([0.98, 0.5], abs=0.02)
    narrow = replace(kuo_mallick.LEUKEMIA.columns[0].analyses()["reference"], prior=SpikeSlab(1, "raw"))
    assert listed_models(posterior_of(narrow), 1) == [(1, 2)]


def test_the_contest_scores_cp_as_least_squares_does():
    fits = results("casella-moreno-cp", sets=20)
    winners = []
    for fit in fits.values():
        design, models = fit.problem.design, listed_models(fit)
        x = np.column_stack([np.ones(10), design.rows.x])
        rss = {model: np.linalg.lstsq(x[:, [0, *model]], design.y)[1][0] for model in models}
        winners.append(min(models, key=lambda model: rss[model] / (rss[1, 2, 3, 4] / 5) + 2 * len(model)))
    assert against_cp.contest(fits).cp == {model: winners.count(model) / 20 for model in winners}


def test_a_lesson_warns_of_a_sampler_that_the_exact_answer_contradicts():
    run, known = (results("narrow-spike", c=10)[key] for key in ("Collapsed Gibbs", "exact"))
    other = replace(known, estimate=results("lindley")[1e9].estimate)
    assert reliability_warnings({"exact": known, "sampled": run}) == []
    assert [warning.kind for warning in reliability_warnings({"exact": other, "sampled": run})] == ["contradicted"]
