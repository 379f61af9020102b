"""Casella & Moreno's examples, and what their prior owes to W."""

from dataclasses import replace
from typing import Any

from varsel_engine import Analysis, Bernoulli
from varsel_engine.figures import axis
from varsel_ui.charts.lessons import paired_bars
from varsel_ui.charts.models import frequency_chart
from varsel_ui.views.learn import controls
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Question, Results, Values
from varsel_ui.views.learn.lessons.george_mcculloch import HALD_TERMS
from varsel_ui.views.learn.published import casella_moreno as paper
from varsel_ui.views.learn.published.column import Column, PublishedTable, listed_models, model_label, probability_of
from varsel_ui.views.learn.questions import (
    first_above,
    first_below,
    highest,
    inclusion_of,
    last_above,
    model_probability,
    nearest,
    run_quantity,
)
from varsel_ui.views.learn.views import column_picker, compared, figures_table, side_by_side, table_lesson

_PRIOR = r"""Each model $\gamma$ is tested against the full one, whose prior centres on it:

$\beta \sim N\big(\beta_\gamma,\ (\sigma_\gamma^2 + \sigma^2)\,W^{-1}\big)$"""
_OZONE_KEY = (
    "1 month, 2 day, 3 weekday, 4 pressure height, 5 wind, 6 humidity, 7 temperature, 8 inversion height, "
    "9 pressure gradient, 10 visibility."
)
_W = "The matrix W⁻¹"
_DATA = {"Ozone": paper.OZONE, "Hald": paper.HALD}


def _w_analyses(values: Values) -> dict[str, Analysis]:
    settings: dict[str, Any] = {"method": "exact", "draws": None, "model_prior": Bernoulli(values["chance"])}
    average, closed = (replace(column.analysis, **settings) for column in _DATA[values["data"]].columns)
    return {"Closed form": closed, "Average": replace(average, seed=values["training"])}


def _w_view(values: Values, results: Results) -> LessonView:
    names, (closed, average) = _DATA[values["data"]].columns[0].names, results.values()
    models = list(dict.fromkeys([*listed_models(average, 3), *listed_models(closed, 3)]))
    by_model = {title: [probability_of(model, result).value for model in models] for title, result in results.items()}
    by_term = {title: result.estimate.inclusion.tolist() for title, result in results.items()}
    terms = [f"{name} ({number})" for name, number in zip(closed.problem.design.names, names, strict=True)]
    panels = [
        Chart("Which models?", paired_bars([model_label(model, names) for model in models], by_model, "Probability")),
        Chart("Which terms?", paired_bars(terms, by_term, "Probability of being in")),
    ]
    sampled = bool(average.problem.target.warnings)
    remarks = [
        f"The best model under the average, **{model_label(models[0], names)}**, has **{by_model['Average'][0]:.2f}** "
        f"there and **{by_model['Closed form'][0]:.2f}** under the closed form.",
        "The training samples are too many to take all. A few nearly singular ones rule the average, so it "
        "moves a little with the seed."
        if sampled
        else "With 13 rows, every training sample is used, so the seed changes nothing.",
    ]
    return LessonView(panels, remarks)


TRAINING = Lesson(
    "intrinsic-w",
    "A prior with nothing to tune?",
    "The intrinsic prior has no τ and no c. Is its answer then free of choices?",
    f"""{_PRIOR}

$W$ is $Z'Z$ for a smallest possible sample $Z$ of $k + 1$ rows. Two readings of that:

Average: $W^{{-1}} = \\text{{mean of }} (Z'Z)^{{-1}}$

Closed form: $W^{{-1}} = \\frac{{n}}{{k + 1}} (X'X)^{{-1}}$""",
    [
        controls.buttons("data", "Data", list(_DATA)),
        Control("training", "Seed of the training samples", range(1, 1000), 1, "seed"),
        controls.CHANCE.control,
    ],
    _w_analyses,
    _w_view,
    "Change the seed, then the data. The average W⁻¹ is the larger, so it acts as a wider slab and favours smaller "
    "models: Lindley's paradox has not gone away.",
    [
        Question(
            "On ozone, under the closed form, what is the largest p that gives the model 6, 7, 8 more than a half?",
            "chance",
            model_probability((6, 7, 8), "6, 7, 8")._replace(run="Closed form"),
            last_above(0.5),
        ),
        Question(
            "Under the average, what is the smallest p at which month is more likely in than out?",
            "chance",
            inclusion_of("month"),
            first_above(0.5),
        ),
    ],
    opens=lambda values: "Average",
)

HALD = table_lesson(
    "casella-moreno-hald",
    "Hald's cement (Table 4)",
    question="What does a prior with no settings make of the cement data?",
    model=f"""{HALD_TERMS}

{_PRIOR}

$W^{{-1}}$ is an average over all samples of six rows, or a closed form.""",
    picker=column_picker(paper.HALD, _W),
    suggestion="Switch to the closed form, which is a narrower prior. Models with three terms catch up with x1, x2 and "
    "just pass it.",
    sliders=[controls.CHANCE],
    questions=[
        Question(
            "The paper gives x1, x2 a probability of 0.52. Which p would bring ours nearest to that?",
            "chance",
            model_probability((1, 2), "x1, x2"),
            nearest(0.5224),
        ),
        Question(
            "What is the smallest p at which the model with all four passes 0.1?",
            "chance",
            model_probability((1, 2, 3, 4), "x1, x2, x3, x4"),
            first_above(0.1),
        ),
    ],
)

OZONE = table_lesson(
    "casella-moreno-ozone",
    "Ozone, 10 terms (Table 5)",
    question="Which weather measurements explain ozone in Los Angeles?",
    model=f"""{_PRIOR}

The terms are {_OZONE_KEY}

An earlier analysis by other means chose 7, 8, 9, 10.""",
    picker=column_picker(paper.OZONE, _W),
    suggestion="Switch to the closed form. The winner changes, but humidity, temperature and inversion height "
    "(6, 7, 8) stay in the leading models. The earlier choice, without humidity, gets next to nothing.",
    sliders=[controls.CHANCE],
    questions=[
        Question(
            "What is the smallest p at which 6, 7, 8 falls below 0.1?",
            "chance",
            model_probability((6, 7, 8), "6, 7, 8"),
            first_below(0.1),
        ),
        Question(
            "Which p gives the runner-up in print, 1, 6, 7, 8, 10, its best chance?",
            "chance",
            model_probability((1, 6, 7, 8, 10), "1, 6, 7, 8, 10"),
            highest,
        ),
    ],
)


def _first_terms(analysis: Analysis, count: int) -> Analysis:
    return replace(analysis, formula=" + ".join(analysis.formula.split(" + ")[:count]))


_CANDIDATES = controls.LessonSlider(Control("terms", "Candidate terms", (5, 10, 20, 65), 65), _first_terms)
_MET = run_quantity("the number of models that the collapsed sampler met", lambda found: found.model_list.visited, 0)
_TOP_SHARE = run_quantity("the share of its best model", lambda found: found.model_list.probability[0], 3)


def _search_view(table: PublishedTable, column: Column, results: Results) -> LessonView:
    shown, search, check = side_by_side(table, column, results), results["sampled"], results["reference"]
    found = search.model_list
    remarks = [
        f"In {search.draws:,} steps the paper's search visited **{found.visited:,}** models, and spent "
        f"**{found.probability[0]:.0%}** of its time in one.",
        f"The collapsed sampler, which changes one term at a time, met **{check.model_list.visited:,}** different "
        f"models in {check.analysis.chains * check.draws:,} draws. Its best has {check.model_list.probability[0]:.1%} "
        "of them.",
    ]
    shares = figures_table(column, compared(column, results))._replace(title="Shares of the visits")
    visits = frequency_chart(search, most=30)
    visits["layout"] |= {"showlegend": False, "yaxis": axis("Share of the visits"), "xaxis": axis("Models, by visits")}
    untrusted = ["The search's visits are far from converged, and are not probabilities."]
    return shown._replace(
        panels=[Chart("The search's most visited models", visits), shares],
        remarks=remarks,
        warnings=untrusted if search.done and search.agreement.status != "agree" else [],
    )


OZONE_65 = table_lesson(
    "casella-moreno-ozone-65",
    "Ozone, 65 terms (Table 6)",
    question="If a search spends a fifth of its time in one model, is that the model's probability?",
    model=r"""Ten measurements, their squares and their 45 products make $2^{65}$ models.

The search proposes a size, then any model $\gamma'$ of that size, with chance $q(\gamma')$. It moves with probability

$\min\left\{1, \dfrac{P(\gamma' \mid y)\, q(\gamma)}{P(\gamma \mid y)\, q(\gamma')}\right\}$""",
    picker=column_picker(paper.OZONE_65, "Search (the paper's 50,000 steps are slow)"),
    view=_search_view,
    suggestion="Compare the table's columns. A model proposed at random is almost always poor, so the search "
    "sits on any lucky find. Its visits say where it has been, not what is probable.",
    sliders=[_CANDIDATES],
    questions=[
        Question(
            "How many candidates does it take for the collapsed sampler to meet more than 100 models?",
            "terms",
            _MET,
            first_above(100),
        ),
        Question(
            "What is the most candidates with which its best model still has over 35% of the draws?",
            "terms",
            _TOP_SHARE,
            last_above(0.35),
        ),
    ],
)

SEARCH = table_lesson(
    "casella-moreno-search",
    "Visits and probabilities (Table 3)",
    question="How can we tell whether a stochastic search is right?",
    model=r"""$y = 1 + x_1 + 2\,x_2 + N(0, \sigma^2)$

The ten candidates are three variables, their squares and their products. The 1,024 models can all be worked out, so
the search can be checked.

A model of size $k$ is proposed with chance

$q(\gamma) = P(k) \big/ \binom{10}{k}$

and the acceptance ratio must use all of it.""",
    picker=column_picker(paper.SEARCH, "Noise"),
    suggestion="Compare the exact and sampled columns: they agree within Monte Carlo error. A sampler that "
    "visits the true model more often than its probability is not better, but wrong.",
    sliders=[controls.CHANCE],
    questions=[
        Question(
            "What is the largest p that gives the true model more than its printed probability, 0.449?",
            "chance",
            model_probability((1, 2), "x1, x2"),
            last_above(0.449),
        ),
        Question(
            "What is the smallest p that leaves it less than 0.05?",
            "chance",
            model_probability((1, 2), "x1, x2"),
            first_below(0.05),
        ),
    ],
)
