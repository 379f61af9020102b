"""George & McCulloch's examples."""

from varsel_engine import Posterior
from varsel_ui.charts.models import frequency_chart
from varsel_ui.views.learn import controls
from varsel_ui.views.learn.lesson import Chart, Control, LessonView, Question, Results, Table
from varsel_ui.views.learn.published import bank
from varsel_ui.views.learn.published import george_mcculloch as paper
from varsel_ui.views.learn.published.column import Column, PublishedTable
from varsel_ui.views.learn.questions import (
    first_above,
    first_below,
    highest,
    inclusion_of,
    last_above,
    last_below,
    model_probability,
    run_quantity,
)
from varsel_ui.views.learn.views import (
    cells,
    column_picker,
    compared,
    false_choices,
    inclusion_panel,
    side_by_side,
    table_lesson,
    truth_of,
)

HALD_TERMS = "Heat from 13 batches of cement, whose ingredients $x_1, \\dots, x_4$ nearly sum to 100%."
_MIXTURE = r"$\beta_j \sim \tfrac12 N(0, \tau_j^2) + \tfrac12 N(0, c^2\tau_j^2)$"
_SETTING = "Prior, as (σ/τ, c)"


def _mistakes(run: Posterior) -> int:
    """The number of terms that the most visited model wrongly includes or omits."""
    return int((run.model_list.gamma[0] != [bool(value) for value in truth_of(run).values()]).sum())


def _j_view(table: PublishedTable, column: Column, results: Results) -> LessonView:
    run = results["sampled"]
    found, wrong = run.model_list, _mistakes(run)
    remarks = [
        f"In {run.draws:,} draws the sampler met **{found.visited:,}** models (the paper: "
        f"{column.entries[0].printed:,}), {found.visited_once:,} of them only once.",
        f"The most visited has **{found.probability[0]:.1%}** of the draws, and "
        + (f"is wrong about {wrong} of the 60 terms." if wrong else "is the true model."),
    ]
    rows = [[label, printed, ours] for label, printed, _, ours in map(cells, compared(column, results))]
    rough = f"One chain, as in the paper: Monte Carlo errors reach ±{run.estimate.mcse.max():.2f}."
    return LessonView(
        [Chart("The 60 most visited models", frequency_chart(run)), inclusion_panel(run)],
        remarks,
        table.why,
        [rough] if run.done else [],
        [false_choices(column, run), Table(f"{paper.PAPER}, {table.source}", ["", "Printed", "Sampled"], rows)],
    )


J_SHAPE = table_lesson(
    "j-shape",
    "The J shape",
    question="Among a billion billion models, can any stand out?",
    model=f"""George & McCulloch's Example 4.2 has 60 correlated predictors: fifteen coefficients each of 0, 1, 2 and 3.

{_MIXTURE}

Each $\\tau_j$ is set from that coefficient's standard error $\\sigma_j$. Ranked by visits, the models trace a J on
its side.""",
    picker=column_picker(paper.SIXTY, _SETTING, default=2),
    view=_j_view,
    suggestion="Step through the four priors, and watch the vertical scale. Sharper ones pile the visits on far fewer "
    "models. The data have not changed, so that confidence comes from the prior.",
    sliders=[controls.width(1, 2, 5, 10)],
    questions=[
        Question(
            "Under (10, 100), what is the narrowest slab that keeps the sampler to fewer than 4,500 models?",
            "width",
            run_quantity("the number of models met", lambda run: run.model_list.visited, 0),
            first_below(4_500),
        ),
        Question(
            "Sharper is not truer. What is the widest slab whose top model is wrong about fewer than five terms?",
            "width",
            run_quantity("the number of false choices", _mistakes, 0),
            last_below(5),
        ),
    ],
)

HALD = table_lesson(
    "george-mcculloch-hald",
    "Hald's cement (Table 3)",
    question="Can the same 13 rows favour no predictor under one prior, and two under another?",
    model=f"""{HALD_TERMS}

{_MIXTURE}

Each $\\tau_j$ is set from that coefficient's standard error $\\sigma_j$, which the collinearity makes large.""",
    picker=column_picker(paper.HALD, _SETTING, default=2),
    suggestion="Compare (1, 10) with (10, 100). A spike as wide as these inflated standard errors can hold real "
    "effects, so 'no terms' wins. A narrow spike cannot, and x1, x2 wins.",
    sliders=[controls.width(0.25, 0.5, 1, 2, 4, 10, 30)],
    questions=[
        Question(
            "Under (10, 100), what is the narrowest slab that gives x1, x2 more than 0.7?",
            "width",
            model_probability((1, 2), "x1, x2"),
            first_above(0.7),
        ),
        Question(
            "Under (1, 10), what is the narrowest that gives 'no terms' more than a half?",
            "width",
            model_probability((), "no terms"),
            first_above(0.5),
            {"column": "(1, 10)"},
        ),
    ],
)


def _happiness_view(table: PublishedTable, column: Column, results: Results) -> LessonView:
    shown, exact = side_by_side(table, column, results), results["reference"]
    findings = [[claim.words, "Yes" if claim.holds(exact) else "**No**"] for claim in column.claims]
    chances = ", ".join(f"{name} {value:.2f}" for name, value in exact.inclusion["probability"].items())
    return shown._replace(
        panels=[shown.panels[0], Table("The paper's findings", ["Under this prior", "Exact agrees?"], findings)],
        remarks=[f"{shown.remarks[0]} Probabilities of being in: {chances}."],
        below=[panel for panel in shown.panels if isinstance(panel, Table)],
    )


_FINDINGS = run_quantity(
    "the number of findings that hold",
    lambda exact: sum(claim.holds(exact) for claim in paper.HAPPINESS.columns[5].claims),
    0,
)
HAPPINESS = table_lesson(
    "george-mcculloch-happiness",
    "Happiness under six priors",
    question="Which conclusions about money, sex, love and work survive a change of prior?",
    model=r"""39 students rated their happiness. If a change $\Delta X$ in a predictor moves it by less than $\Delta
Y$, we do not care:

$\tau = \Delta Y / (3\,\Delta X)$

| Prior | 1 | 2 | 3 | 4 | 5 |
|---|---|---|---|---|---|
| $\Delta Y$ | ½ | ½ | 1 | 1 | 1 |
| $c$ | 4 | 9 | 4 | 9 | 4 |

Prior 5 correlates the coefficients like their estimates. Prior 6 has $(\sigma/\tau, c) = (10, 100)$.""",
    picker=column_picker(paper.HAPPINESS, "Prior"),
    view=_happiness_view,
    suggestion="Go through all six. Love is always the likeliest term, but the best model keeps changing: "
    "a conclusion about a term can be sturdier than one about a model. Then set ν to 0, and go through them again.",
    sliders=[
        controls.setting(
            "noise.nu", Control("nu", "Weight of the guess σ² = 25, in rows, ν", (0, 0.5, 1, 2, 3, 5, 10), 3)
        )
    ],
    questions=[
        Question(
            "Under prior 6, what is the largest ν at which all three of the paper's findings hold?",
            "nu",
            _FINDINGS,
            last_above(2),
            {"column": "6"},
        ),
        Question(
            "Under prior 1, what is the smallest ν at which even love falls below 0.8?",
            "nu",
            inclusion_of("love"),
            first_below(0.8),
        ),
    ],
)

FIVE = table_lesson(
    "george-mcculloch-simulated",
    "Five simulated predictors (Table 1)",
    question="When we know the true model, how much probability does it get?",
    model=r"""$y = x_4 + 1.2\,x_5 + \text{noise}$

In Problem 1 the five predictors are independent. In Problem 2, $x_3$ is a near-copy of $x_5$.

$\beta_j \sim \tfrac12 N(0, 0.33^2) + \tfrac12 N(0, 3.3^2)$""",
    picker=column_picker(paper.FIVE, "Design"),
    suggestion="Change the data seed a few times. With 60 noisy rows, the luck of the draw moves these figures as much "
    "as any difference between us and the paper.",
    sliders=[controls.CHANCE],
    questions=[
        Question(
            "In Problem 1, what is the largest p that leaves the true model more than 0.1?",
            "chance",
            model_probability((4, 5), "x4, x5"),
            last_above(0.1),
        ),
        Question(
            "In Problem 2, which p does most for x3 alone, a model with no real effect in it?",
            "chance",
            model_probability((3,), "x3"),
            highest,
            {"column": "Problem 2"},
        ),
    ],
)

BANK_ROWS = """What sells new accounts in 233 branches of a bank? Our rows are **synthetic**, but they have the printed
correlations and least-squares fit, which is all that the posterior depends on."""


def _bank_view(table: PublishedTable, column: Column, results: Results) -> LessonView:
    shown, exact = side_by_side(table, column, results), results["reference"]
    money_market, passbook = exact.estimate.inclusion[[9, 11]]
    weak = (
        f"Every printed model keeps terms 10 and 12, whose t statistics are only −1.5 and 0.4. Their exact "
        f"probabilities are **{money_market:.2f}** and **{passbook:.2f}**."
    )
    return shown._replace(remarks=[*shown.remarks, weak], below=[bank_terms()])


def bank_terms() -> Table:
    terms = enumerate(bank.REGRESSION.items(), start=1)
    rows = [[f"{number}. {name}", f"{b:g}", f"{se:g}", f"{b / se:.1f}"] for number, (name, (b, se)) in terms]
    return Table("The printed regression", ["Term", "Coefficient", "Standard error", "t"], rows)


BANK = table_lesson(
    "george-mcculloch-bank",
    "Bank branches (Table 6)",
    question="Can a published selection be checked without its data?",
    model=f"""{BANK_ROWS}

{_MIXTURE}

Here $(\\sigma/\\tau, c) = (10, 100)$. The coefficients are independent, or correlated like their estimates.""",
    picker=column_picker(paper.BANK, "Prior correlation, R"),
    view=_bank_view,
    suggestion="Switch R, and larger models gain, as the paper says. Then raise p: it takes a strong belief in every "
    "term to bring the printed models forward.",
    sliders=[controls.CHANCE],
    questions=[
        Question(
            "With R = I, what is the smallest p at which term 12 is more likely in than out?",
            "chance",
            inclusion_of("passbook_balance"),
            first_above(0.5),
        ),
        Question(
            "What is the smallest p that gives the paper's best model, all but 4, 5, more than 0.002?",
            "chance",
            model_probability(bank.without(4, 5), "all but 4, 5"),
            first_above(0.002),
        ),
    ],
)
