import html
import json
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy import stats

from varsel_engine.api import fit, problem_of
from varsel_engine.figures.labels import plotly_lines, plotly_text, short_names
from varsel_engine.figures.style import to_json
from varsel_ui.charts.chains import chains_by_term_chart, running_chart
from varsel_ui.charts.inclusion import inclusion_chart, leading_terms
from varsel_ui.charts.models import (
    ALL_OTHERS,
    frequency_chart,
    implied_inclusion_chart,
    model_picture,
    size_chart,
    top_models,
)
from varsel_ui.charts.prior import Shape, prior_chart, spike_and_slab_chart, term_estimate, term_shape, xi_chart
from varsel_ui.report import wording
from varsel_ui.samples import load_sample
from varsel_ui.text import markdown_text, per_cent

MARKUP = "<a href='x'>![i](y)</a>"
HALD = load_sample("hald").set_axis([MARKUP, "x2", "x3", "x4", "heat"], axis=1)
TERMS = np.arange(4)


@pytest.fixture(scope="module")
def sampled():
    return fit(HALD, "heat ~ .", method="ssvs", draws=2000)


@pytest.fixture(scope="module")
def exact():
    return fit(HALD, "heat ~ .", method="exact")


def trace(chart, name):
    return next(each for each in chart["data"] if each.get("name") == name)


def test_every_chart_is_valid_plotly_and_keeps_names_as_text(sampled, exact):
    problem, chains = sampled.problem, sampled.estimate.chains
    charts = [
        inclusion_chart(problem, sampled, exact=exact, previous=exact, truth={"x2": 1}),
        inclusion_chart(problem, None, previous=exact, narrow=True),
        frequency_chart(sampled, exact=exact, previous=exact),
        model_picture(sampled, TERMS),
        prior_chart(problem, 0),
        *(prior_chart(problem_of(HALD, "heat ~ .", prior=kind), 0) for kind in ("spike_slab", "g_prior", "bic")),
        xi_chart(100),
        size_chart(problem, sampled),
        implied_inclusion_chart(problem, TERMS),
        chains_by_term_chart(chains, problem.design.names, TERMS),
        running_chart(chains, 0),
    ]
    for chart in charts:
        sent = json.loads(to_json(chart))
        go.Figure(sent)
        assert "<a " not in str(sent)


def test_bars_marks_and_labels_follow_the_terms_order(sampled, exact):
    terms = np.array([3, 1])
    chart = inclusion_chart(sampled.problem, sampled, terms, exact=exact, truth={"x2": 0.5, "x4": 0})
    assert chart["layout"]["yaxis"]["ticktext"] == ["x4", "★ x2"]
    assert list(trace(chart, "Posterior")["x"]) == list(sampled.inclusion["probability"][["x4", "x2"]])
    assert list(trace(chart, "Exact")["x"]) == list(exact.inclusion["probability"][["x4", "x2"]])
    assert list(leading_terms(np.array([0.1, 0.5, 0.2, 0.9]), 2)) == [1, 3]


def test_a_truncated_table_of_models_adds_up_to_one(sampled, exact):
    table = top_models(sampled, 3, exact)
    known = {", ".join(terms): chance for terms, chance in exact.models[["terms", "probability"]].to_numpy()}
    assert list(table["Exact"][:3]) == [known[terms] for terms in table["Terms"][:3]]
    assert table["Terms"].iloc[-1] == ALL_OTHERS
    assert list(table[["Probability", "Exact"]].sum()) == pytest.approx([1, 1])
    assert ALL_OTHERS not in list(top_models(exact, 16)["Terms"])


def test_the_prior_is_drawn_in_the_coefficients_own_units(exact):
    # Geweke's Table 4: the first coefficient is 1.551, with a standard error of 0.745.
    assert term_estimate(exact.problem.design, 0) == pytest.approx((1.551, 0.745), abs=1e-3)
    assert term_shape(exact.problem, 0)[:2] == pytest.approx((0.0745, 7.45), rel=1e-3)
    crossings = trace(prior_chart(exact.problem, 0), "Crossing")
    assert crossings["y"] ** 2 == pytest.approx(stats.norm.pdf(crossings["x"], scale=7.45), rel=1e-3)


@pytest.mark.parametrize("lower", [0, 40])
def test_a_truncated_slab_is_a_density_even_far_in_the_tail(lower):
    slab = trace(spike_and_slab_chart(Shape(0, 1, lower=lower)), "Slab: in")
    assert slab["y"] ** 2 == pytest.approx(stats.truncnorm.pdf(slab["x"], lower, np.inf))


def test_a_high_prior_is_not_reported_as_evidence():
    noise = HALD.assign(heat=np.random.default_rng(3).normal(size=13))
    posterior = fit(noise, "heat ~ .", model_prior={"p": 0.99}, method="exact")
    assert posterior.inclusion["probability"].min() > 0.5
    assert "no single term" in wording.headline(posterior)


def test_the_sentence_names_the_setting_that_moved(exact):
    after = fit(HALD, exact.analysis.with_settings({"prior.c": 2}))
    assert wording.movement(after, exact).startswith("Changing c from 100 to 2 moved")


@pytest.mark.parametrize(
    ("moved", "said"),
    [
        ([0.5, 0.6, 0.55, 0.5], "moved x3, from 0.50 to 0.55."),
        ([0.5, 0.9, 0.55, 0.5], "moved x2 most, from 0.50 to 0.90."),
        ([0.5, 0.6, 0.5, 0.5], "moved no term by more than Monte Carlo error explains."),
        ([0.5, 0.5, 0.505, 0.5], "moved no term by more than 0.01."),
    ],
)
def test_a_noisy_term_does_not_hide_a_clear_move_of_another(exact, moved, said):
    def answer(inclusion):
        errors = np.array([0.001, 0.05, 0.001, 0.001])
        return replace(exact, estimate=replace(exact.estimate, inclusion=np.array(inclusion), mcse=errors))

    assert wording.movement(answer(moved), answer([0.5] * 4)).endswith(said)


def test_text_stays_text():
    assert markdown_text("![a](b) *c*\n# $d$") == r"\!\[a\]\(b\) \*c\* \# \$d\$"
    assert plotly_text("<b>&") == "&lt;b&gt;&amp;"
    assert plotly_text("a_very_long_name_17", 10) == "a_very…_17"
    assert [per_cent(p) for p in (1e-9, 0.023, 0.5, 0.9999, 1)] == ["under 0.1%", "2.3%", "50%", "over 99%", "100%"]


@pytest.mark.parametrize("most", [18, 30])
def test_shortened_names_stay_apart_and_within_their_length(most):
    names = [f"Average weekly hours of {kind} physical activity" for kind in ("moderate", "vigorous")]
    names += [f"Region at interview: North{side} coast vs Capital area" for side in ("-east", "-west", "ern")]
    labels = short_names([*names, "age", "age"], most)
    assert len(set(labels)) == len(names) + 1
    assert max(map(len, labels)) <= most
    assert "moderate" in labels[0]
    assert labels[-2:] == ["age", "age"]


def test_wrapped_labels_lose_no_word_and_stay_text():
    words = [f"<i>{number}</i>" for number in range(30)]
    lines = plotly_lines(" ".join(words)).split("<br>")
    assert len(lines) > 1
    assert html.unescape(" ".join(lines)).split() == words
    assert "<i>" not in "".join(lines)
