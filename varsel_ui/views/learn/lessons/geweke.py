"""Geweke's examples."""

from dataclasses import replace

from varsel_engine.figures import IN_MODEL
from varsel_ui.charts.lessons import paired_bars
from varsel_ui.views.learn import controls
from varsel_ui.views.learn.lesson import Chart, Control, LessonView, Quantity, Question, Results, Values
from varsel_ui.views.learn.lessons.george_mcculloch import BANK_ROWS, HALD_TERMS
from varsel_ui.views.learn.published import geweke as paper
from varsel_ui.views.learn.published.column import Column, PublishedTable
from varsel_ui.views.learn.questions import (
    first_above,
    first_below,
    highest,
    inclusion_of,
    last_above,
    model_probability,
)
from varsel_ui.views.learn.views import (
    Choice,
    ColumnPicker,
    column_picker,
    compared,
    figures_table,
    side_by_side,
    table_lesson,
)

_PRIOR = r"""$\beta_j = 0$ with probability $1 - p$; otherwise

$\beta_j \sim N(0, \tau_j^2)$, or its positive half.

The base width $\tau^*$ is a major change in the response over a major change in the predictor. The paper prints
$1 - p$ from 0.2 to 0.8, and widths from ½ to 2."""


def _order(lags: int) -> Quantity:
    return model_probability(tuple(range(1, lags + 1)), f"order {lags}")


def _picker(normal: PublishedTable, half_normal: PublishedTable) -> ColumnPicker:
    tables = {"Normal": normal, "Half-normal": half_normal}

    def choose(values: Values) -> Choice:
        table = tables[values["slab"]]
        return table, paper.column_at(table, values["p"], values["scale"])

    own = [
        controls.buttons("slab", "Slab", list(tables)),
        Control("p", "Prior chance of being out, 1 − p", (0.05, *paper.EXCLUSION, 0.9, 0.97), 0.5),
        Control("scale", "Slab width τ, in multiples of τ*", (0.25, *paper.SCALES, 4, 8, 16), 1),
    ]
    return ColumnPicker(own, choose)


HAPPINESS = table_lesson(
    "geweke-happiness",
    "Happiness, with signs (Tables 2, 3)",
    question="What do we gain by saying that more money, sex, love or work cannot make anyone less happy?",
    model=f"""39 students rated their happiness.

{_PRIOR}""",
    picker=_picker(paper.HAPPINESS, paper.HAPPINESS_POSITIVE),
    suggestion="Switch to the half-normal. It doubles the density on the side where love, work and money lie, "
    "so larger models gain. Then double τ, or raise 1 − p: both favour smaller ones.",
    questions=[
        Question(
            "With normal slabs, what is the narrowest at which love alone passes 0.4?",
            "scale",
            model_probability((3,), "love"),
            first_above(0.4),
        ),
        Question(
            "Which chance of being out does most for the model money, love, work?",
            "p",
            model_probability((1, 3, 4), "money, love, work"),
            highest,
        ),
    ],
)

HALD = table_lesson(
    "geweke-hald",
    "Hald, with signs (Tables 5, 6)",
    question="With few rows and collinear columns, how much does the prior decide?",
    model=f"""{HALD_TERMS}

{_PRIOR}""",
    picker=_picker(paper.HALD, paper.HALD_POSITIVE),
    suggestion="Go from 1 − p = 0.2 with the narrowest slab to 0.8 with the widest. The model with all four "
    "ingredients falls from over a half to under 1%.",
    questions=[
        Question(
            "With normal slabs, what is the smallest chance of being out at which x1, x2 passes 0.8?",
            "p",
            model_probability((1, 2), "x1, x2"),
            first_above(0.8),
        ),
        Question(
            "What is the widest slab that leaves the model with all four above 0.1?",
            "scale",
            model_probability((1, 2, 3, 4), "x1, x2, x3, x4"),
            last_above(0.1),
        ),
    ],
)


def _bank_view(table: PublishedTable, column: Column, results: Results) -> LessonView:
    by_term = replace(paper.BANK_TERMS.columns[0], papers_prior=column.papers_prior)
    shown, terms = side_by_side(table, column, results), compared(by_term, results)
    printed, exact = [row.entry.printed for row in terms], results["reference"].estimate.inclusion
    chart = paired_bars([row.entry.label for row in terms], {"Printed": printed, "Exact": exact.tolist()}, IN_MODEL)
    households = (
        f"Households has a p-value of 0.002, but a probability of **{exact[0]:.2f}**. Its stand-in, the count of "
        f"demand deposits, has {exact[6]:.2f}. Manhattan's p-value is 0.04, and its probability **{exact[2]:.2f}**."
    )
    return shown._replace(
        panels=[Chart("Which terms matter?", chart), figures_table(column, compared(column, results)[:8])],
        remarks=[*shown.remarks, households],
        difference=side_by_side(paper.BANK_TERMS, by_term, results).difference,
    )


BANK = table_lesson(
    "geweke-bank",
    "Bank branches (Tables 9, 10)",
    question="Does a smaller p-value mean a likelier term?",
    model=f"""{BANK_ROWS}

$\\beta_j = 0$ with probability $1 - p$; otherwise

$\\beta_j \\sim N(0, \\tau_j^2)$

Each $\\tau_j$ is 400 accounts over a major change in the predictor.""",
    picker=column_picker(paper.BANK_MODELS),
    view=_bank_view,
    suggestion="Widen the slabs. A p-value tests a term with all the others in. A probability also weighs the models "
    "in which its stand-ins are out, so the two can rank terms differently.",
    sliders=[controls.width(0.25, 0.5, 1, 2, 4, 10), controls.CHANCE],
    questions=[
        Question(
            "What is the smallest p at which households is more likely in than out?",
            "chance",
            inclusion_of("households"),
            first_above(0.5),
        ),
        Question(
            "What is the narrowest slab that takes households below 0.1?",
            "width",
            inclusion_of("households"),
            first_below(0.1),
        ),
    ],
)

LAGS = table_lesson(
    "geweke-gnp",
    "The lag order of real GNP (Table 12)",
    question="How many past years does it take to predict this year's output?",
    model=r"""$y_t = \alpha + \beta_1 y_{t-1} + \dots + \beta_8 y_{t-8} + \text{noise}$

Here $y$ is log US real GNP, to 1970. A lag may enter only after the one before, and order $k$ has a prior chance in
proportion to $(1 - p)^k$.

$\beta_1 \sim N(1, s^2)$, and later slabs centre on 0 and narrow to a width of 0.1.

Prior 1: $s = 0.5$, $p = 0.18$. Prior 2: $s = 1$, $p = 0.25$.""",
    picker=column_picker(paper.LAGS, "Prior"),
    suggestion="Switch priors. AIC and BIC pick order 2 as well, but say nothing of how sure that is: here it "
    "is about an even bet, and Prior 2 leans to shorter lags.",
    sliders=[controls.WIDTH],
    questions=[
        Question(
            "Under Prior 1, what is the narrowest slab that gives order 2 more than a half?",
            "width",
            _order(2),
            first_above(0.5),
        ),
        Question(
            "How wide must the slabs be for a single lag, order 1, to pass a half?",
            "width",
            _order(1),
            first_above(0.5),
        ),
    ],
)
