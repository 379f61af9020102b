"""How to read the verdict over many priors, on data whose truth is known."""

from varsel_engine import Analysis
from varsel_engine.base import in_words
from varsel_engine.figures import verdict_chart
from varsel_engine.studies.sensitivity import ALWAYS_IN, ALWAYS_OUT, Study
from varsel_ui.views.learn.compute import shared_assessment
from varsel_ui.views.learn.controls import simulated
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Quantity, Question, Results, Values
from varsel_ui.views.learn.questions import first_above, last_below
from varsel_ui.views.learn.views import truth_of


def _analysis(values: Values) -> Analysis:
    return Analysis("y ~ .", sample=simulated("graded", values))


def _study(values: Values) -> Study:
    return shared_assessment(_analysis(values)).result().study


def _view(values: Values, results: Results) -> LessonView:
    study, truth = _study(values), truth_of(results["own"])
    table = study.verdicts
    row = table.iloc[study.least_settled]

    def graded(grade: str) -> str:
        return in_words(list(table.index[table["grade"] == grade])) or "nothing"

    remarks = [
        f"In under every one of {len(study.tried)} priors: **{graded(ALWAYS_IN)}**. Out under all of them: "
        f"**{graded(ALWAYS_OUT)}**. Out means that these rows show no effect, not that there is none.",
        f"The least settled term is **{row.name}**. Your prior gives it {row['probability']:.2f}, and the others "
        f"{row['lowest']:.2f} to {row['highest']:.2f}. The share under which it is in, {row['share_in']:.0%}, counts "
        "priors and is not a probability.",
    ]
    chart = verdict_chart(table.rename(index=lambda name: f"{name} (β = {truth[name]:g})"))
    return LessonView([Chart("The verdict (dot: your prior; bar: all priors)", chart | {"narrow_below": 560})], remarks)


def _probability(term: str, end: str) -> Quantity:
    return Quantity(f"{term}'s {end} probability", lambda values, results: _study(values).verdicts[end][term])


VERDICT = Lesson(
    "verdict",
    "Reading a verdict",
    "Which terms can be reported, if a reader may hold another prior than yours?",
    """The Sensitivity page refits the data under some 300 reasonable priors.

- A bar **right of ½**: report the term.
- A bar **across ½**: the prior decides. The words beside it say what kind of prior flips it.
- A bar **left of ½**: no prior finds it.

These data are simulated, so each true coefficient β is known.""",
    [Control("n", "Rows, n", (20, 50, 200, 500, 1_000), 500)],
    lambda values: {"own": _analysis(values)},
    _view,
    "Go from 20 rows to 1,000. A large effect is soon settled, and a small one only after a stretch in which the "
    "prior decides. There, report the range and not just your dot.",
    [
        Question(
            "How many rows does it take for the large effect of x4 to be in under every prior?",
            "n",
            _probability("x4", "lowest"),
            first_above(0.5),
        ),
        Question(
            "The small effect of x3 is real. What is the most rows with which no prior finds it?",
            "n",
            _probability("x3", "highest"),
            last_below(0.5),
        ),
        Question(
            "How many rows does it take for x3 to be in under every prior?",
            "n",
            _probability("x3", "lowest"),
            first_above(0.5),
        ),
    ],
    opens=lambda values: "own",
    extra_work=lambda values: shared_assessment(_analysis(values)).steps(),
)
