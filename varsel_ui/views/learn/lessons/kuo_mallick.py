"""Kuo & Mallick's examples."""

from varsel_engine import Posterior
from varsel_ui.views.learn import controls
from varsel_ui.views.learn.lesson import LessonView, Question, Results
from varsel_ui.views.learn.lessons.george_mcculloch import HALD_TERMS
from varsel_ui.views.learn.published import kuo_mallick as paper
from varsel_ui.views.learn.published.column import Column, PublishedTable
from varsel_ui.views.learn.questions import (
    first_above,
    first_below,
    highest,
    last_above,
    model_probability,
    nearest,
    run_quantity,
)
from varsel_ui.views.learn.views import (
    column_picker,
    false_choices,
    inclusion_panel,
    side_by_side,
    table_lesson,
    truth_of,
)

_SWITCHED = r"$y = \sum_j \gamma_j \beta_j x_j + \text{noise}$"
_SLAB = r"$\beta_j \sim N(0, 4^2), \quad P(\gamma_j = 1) = \tfrac12$"
_DESIGNS = "In Problem 1 the five predictors are independent. In Problem 2, $x_3$ is a near-copy of $x_5$."

HALD = table_lesson(
    "kuo-mallick-hald",
    "Hald's cement (Table 4)",
    question="Can a table be reproduced when its prior is not reported?",
    model=f"""{HALD_TERMS} The switches go into the regression itself:

{_SWITCHED}

$\\beta_j \\sim N(0, s_j^2), \\quad P(\\gamma_j = 1) = \\tfrac12$

There is no spike to tune, but the slab remains. We take $s_j = \\text{{sd}}(y) / \\text{{sd}}(x_j)$.""",
    picker=column_picker(paper.HALD),
    suggestion="Move the slab's width: every figure moves with it. A model's probability means little "
    "unless its prior is reported too.",
    sliders=[controls.WIDTH],
    questions=[
        Question(
            "The paper gives x1, x2 a probability of 0.29. Which slab width comes nearest to that?",
            "width",
            model_probability((1, 2), "x1, x2"),
            nearest(0.29),
        ),
        Question(
            "It gives the model with all four 0.18. What is the widest slab that gives it more?",
            "width",
            model_probability((1, 2, 3, 4), "x1, x2, x3, x4"),
            last_above(0.179),
        ),
    ],
)

FIVE = table_lesson(
    "kuo-mallick-simulated",
    "Five simulated predictors (Tables 1, 2)",
    question="Does an exact zero find the true model, and what does a near-copy do to it?",
    model=f"""The truth is $y = x_4 + 1.2\\,x_5 + \\text{{noise}}$. {_DESIGNS}

{_SWITCHED}

{_SLAB}""",
    picker=column_picker(paper.FIVE, "Design"),
    suggestion="Under *Change the data*, try other seeds, then eight times the rows. In Problem 1 the real effects "
    "become certain, while in Problem 2 the twins x3 and x5 still share the credit.",
    sliders=[controls.WIDTH],
    questions=[
        Question(
            "In Problem 1, which slab width gives the true model its best chance?",
            "width",
            model_probability((4, 5), "x4, x5"),
            highest,
        ),
        Question(
            "A wider slab loses the real x4. Which width does most for x5 alone?",
            "width",
            model_probability((5,), "x5"),
            highest,
        ),
    ],
)


def _real_found(run: Posterior) -> int:
    return sum(bool(truth_of(run)[name]) for name in run.median_model)


def _thirty_view(table: PublishedTable, column: Column, results: Results) -> LessonView:
    shown, run = side_by_side(table, column, results), results["reference"]
    found = _real_found(run)
    remarks = [
        f"Of the 20 real effects, **{found}** have a probability above a half; so have {len(run.median_model) - found} "
        "of the 10 useless columns.",
        f"The probability that all 30 switches are right at once is **{column.entries[0].measure(run).value:.3f}**.",
    ]
    below = [false_choices(column, results["sampled"])] if "sampled" in results else []
    return shown._replace(panels=[inclusion_panel(run), shown.panels[1]], remarks=remarks, below=below)


THIRTY = table_lesson(
    "kuo-mallick-thirty",
    "Thirty simulated predictors (Table 3)",
    question="Is getting most terms right the same as finding the true model?",
    model=f"""Thirty correlated predictors have ten coefficients each of 0, 1 and 2.

{_SWITCHED}

{_SLAB}

A billion models are too many to list quickly, so the collapsed sampler stands in for the exact answer.""",
    picker=column_picker(paper.THIRTY),
    view=_thirty_view,
    suggestion="Try other data seeds, then more rows. Small doubts about many terms multiply, so the true model can be "
    "improbable even when nearly every term is judged rightly.",
    sliders=[controls.width(0.1, 0.25, 0.5, 1, 4, 10)],
    questions=[
        Question(
            "What is the narrowest slab that finds fewer than 15 of the 20 real effects?",
            "width",
            run_quantity("the number of real effects found", _real_found, 0),
            first_below(15),
        ),
        Question(
            "What is the narrowest slab that lets in none of the useless columns?",
            "width",
            run_quantity(
                "the number of useless columns let in", lambda run: len(run.median_model) - _real_found(run), 0
            ),
            first_below(1),
        ),
    ],
)

POISSON = table_lesson(
    "kuo-mallick-poisson",
    "Simulated counts (Table 6)",
    question="Do the same switches work when the response is a count?",
    model=f"""$y \\sim \\text{{Poisson}}(\\mu), \\quad \\log \\mu = \\sum_j \\gamma_j \\beta_j x_j$

{_SLAB}

The truth is $\\log \\mu = 0.8\\,x_4 + x_5$. {_DESIGNS}""",
    picker=column_picker(paper.POISSON, "Design"),
    suggestion="Switch to Problem 2 and try other data seeds. Which of the twins x3 and x5 wins is partly luck, and a "
    "sampler that moves one switch at a time is slow to exchange them.",
    sliders=[controls.width(0.1, 0.25, 0.5, 1, 4, 10)],
    questions=[
        Question(
            "In Problem 1, what is the narrowest slab that gives the true model more than 0.7?",
            "width",
            model_probability((4, 5), "x4, x5"),
            first_above(0.7),
        ),
        Question("And more than 0.9, as in print?", "width", model_probability((4, 5), "x4, x5"), first_above(0.9)),
    ],
)

LEUKEMIA = table_lesson(
    "kuo-mallick-leukemia",
    "Leukemia survival (Table 7)",
    question="How do we let an interaction in only together with its main effects?",
    model=f"""Weeks survived by 33 patients are exponential with mean $\\mu$. AG is a type of white cell, and *count*
the log of their number.

$\\log \\mu = \\alpha + \\gamma_1\\beta_1 \\text{{AG}} + \\gamma_2\\beta_2 \\text{{count}}$

$\\qquad + \\gamma_3\\beta_3\\, \\text{{AG}} \\times \\text{{count}}$

{_SLAB}

But $\\gamma_3 = 0$ unless $\\gamma_1 = \\gamma_2 = 1$.""",
    picker=column_picker(paper.LEUKEMIA),
    suggestion="Narrow the slab to a quarter, from 4 to 1. The model with both main effects then comes "
    "first, so the unreported prior is enough to change the winner.",
    sliders=[controls.width(0.05, 0.1, 0.25, 0.5, 1, 2, 4)],
    questions=[
        Question(
            "Which slab width does most for the paper's winner, AG, count?",
            "width",
            model_probability((1, 2), "AG, count"),
            highest,
        ),
        Question(
            "What is the narrowest slab under which AG alone passes 0.4?",
            "width",
            model_probability((1,), "AG"),
            first_above(0.4),
        ),
    ],
)
