"""Why a prior with no density at 0 drops noise faster, and what that costs."""

import numpy as np

from varsel_engine import Analysis, GPrior, Moment
from varsel_ui.charts.lessons import stops_chart
from varsel_ui.charts.prior import prior_chart
from varsel_ui.samples import sample_name
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Question, Results, Values
from varsel_ui.views.learn.questions import first_below, inclusion_of, run_quantity

_ROWS, _NOISE_COLUMNS, _WEAKEST = (25, 50, 100, 200, 500, 1_000, 2_000), 6, 2
_LOCAL, _MOMENT = "g-prior", "Moment prior"


def _analyses(values: Values) -> dict[object, Analysis]:
    """The chosen number of rows comes first, under the priors' names alone."""
    priors = {_LOCAL: GPrior(), _MOMENT: Moment(values["tau"])}

    def analysis(name: str, rows: int) -> Analysis:
        sample = sample_name("padded", n=rows, extra=_NOISE_COLUMNS)
        return Analysis("y ~ .", sample=sample, prior=priors[name], method="exact")

    chosen: dict[object, Analysis] = {name: analysis(name, values["n"]) for name in priors}
    return chosen | {(name, rows): analysis(name, rows) for name in priors for rows in _ROWS}


def _view(values: Values, results: Results) -> LessonView:
    local, moment = (results[name].estimate.inclusion for name in (_LOCAL, _MOMENT))
    noise = {
        name: [float(np.mean(results[name, rows].estimate.inclusion[3:])) for rows in _ROWS]
        for name in (_LOCAL, _MOMENT)
    }
    falling = stops_chart(_ROWS, noise, values["n"], "Rows, n", "Probability of a noise column")
    falling["layout"]["yaxis"] |= {"type": "log", "range": [-4, 0], "dtick": 1, "tickformat": "~f"}
    remarks = [
        f"With {values['n']:,} rows, a noise column has on average a probability of **{local[3:].mean():.4f}** under "
        f"the g-prior, and **{moment[3:].mean():.4f}** under the moment prior.",
        f"The cost falls on weak real effects: x3 has **{local[_WEAKEST]:.2f}** under the first and "
        f"**{moment[_WEAKEST]:.2f}** under the second.",
    ]
    density = prior_chart(results[_MOMENT].problem, _WEAKEST)
    return LessonView([Chart("The moment prior for x3", density), Chart("Noise, as rows are added", falling)], remarks)


NON_LOCAL = Lesson(
    "non-local",
    "A prior that drops noise faster",
    "If a term is in the model, should its likeliest effect be zero?",
    r"""A normal slab peaks at 0, so a useless term can be in and harmless. The product moment prior has a hole there:

$p(\beta \mid \text{in}) = \dfrac{\beta^2}{\tau\sigma^2}\, N(\beta;\, 0, \tau\sigma^2)$

A useless term's estimate shrinks like $1/\sqrt{n}$, into that hole. So its Bayes factor falls like $n^{-3/2}$,
where under a normal slab it falls like $n^{-1/2}$.

Three columns matter here, and six are noise.""",
    [
        Control("n", "Rows, n", _ROWS, 200),
        Control("tau", "Distance of real effects from 0, τ", (0.01, 0.03, 0.1, 0.348, 1, 3, 10), 0.348),
    ],
    _analyses,
    _view,
    "Add rows, and watch the two lines part. Then raise τ: the humps move outwards, and the real but weak x3 is "
    "treated as noise too. A non-local prior asks you to say how small an effect is not worth having.",
    [
        Question(
            "Under the moment prior, how many rows does it take to bring the average noise column below 0.001?",
            "n",
            run_quantity("a noise column's probability", lambda found: found.estimate.inclusion[3:].mean(), 4),
            first_below(0.001),
        ),
        Question(
            "With 200 rows, what is the smallest τ that makes the real x3 more likely out than in?",
            "tau",
            inclusion_of("x3"),
            first_below(0.5),
        ),
    ],
    opens=lambda values: _MOMENT,
)
