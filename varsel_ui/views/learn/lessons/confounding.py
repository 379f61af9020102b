"""Why the adjustments for one effect must be selected for the treatment as well as for the response."""

import pandas as pd

from varsel_engine import Analysis, Bernoulli, GPrior
from varsel_engine.figures import BLUE, GREY, IN_MODEL, ORANGE
from varsel_ui.charts.lessons import intervals_chart, paired_bars
from varsel_ui.views.learn.controls import data_controls, simulated
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Question, Results, Values
from varsel_ui.views.learn.questions import first_above, first_below, run_quantity

_NONE, _RESPONSE, _BOTH, _ALL = "No adjustment", "Selected for y", "Selected for both", "Every column"
_COLOURS = [GREY, ORANGE, BLUE, GREY]


def _analyses(values: Values) -> dict[str, Analysis]:
    plain = Analysis("y ~ .", sample=simulated("confounded", values), prior=GPrior(), method="exact")
    held = plain.with_settings({"controls": ["treatment"]})
    return {
        _NONE: held.with_settings({"model_prior": Bernoulli(0.0)}),
        _RESPONSE: held,
        _BOTH: plain.with_settings({"focus": "treatment"}),
        _ALL: held.with_settings({"model_prior": Bernoulli(1.0)}),
    }


def _view(values: Values, results: Results) -> LessonView:
    effects = pd.DataFrame({key: result.coefficients.loc["treatment"] for key, result in results.items()}).T

    def effect(key: str) -> str:
        row = effects.loc[key]
        holds = "holds" if row["lower"] < 0 < row["upper"] else "**misses**"
        return f"**{row['mean']:.2f}** ({row['lower']:.2f} to {row['upper']:.2f}), which {holds} the true 0"

    chances = {key: results[key].estimate.inclusion.tolist() for key in (_BOTH, _RESPONSE)}
    kept = {key: sum(chance > 0.5 for chance in own[:4]) for key, own in chances.items()}
    remarks = [
        f"Selecting for y alone keeps {kept[_RESPONSE]} of the 4 confounders, and gives {effect(_RESPONSE)}.",
        f"Selecting for the treatment too keeps {kept[_BOTH]}, and gives {effect(_BOTH)}.",
    ]
    bars = paired_bars(results[_BOTH].problem.design.names, chances, IN_MODEL)
    intervals = Chart("The treatment's effect (truly 0)", intervals_chart(effects, _COLOURS))
    return LessonView([intervals, Chart("What is adjusted for?", bars)], remarks)


_EFFECT = run_quantity("the effect", lambda found: found.coefficients.loc["treatment", "mean"], run=_RESPONSE)


CONFOUNDERS = Lesson(
    "confounders",
    "One effect, and its confounders",
    "Can selecting the adjustments make a useless treatment look effective?",
    r"""The treatment has **no effect** on y. Each of x1 to x4 has a small effect on y, and together they predict who
is treated.

The treatment is in every model, where it stands in for them. So a selection for y alone drops them, and credits the
treatment with their effect.

With a **focus**, a term that has the probability $q$ in a model for the treatment gets the prior chance
$p + (1 - p) q$ in the model for y.""",
    [
        Control("correlation", "Correlation of x1 to x4 with the treatment", (0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95), 0.9),
        Control("n", "Rows, n", (100, 200, 500, 1_000, 2_000, 5_000), 200),
    ],
    _analyses,
    _view,
    "Take the correlation from 0 to 0.95. Selecting for y alone gives a narrow interval in the wrong place. The wider "
    "interval is the honest one. No method can adjust for a confounder that was not measured, and a column measured "
    "after the treatment must be left out.",
    [
        Question(
            "What is the smallest correlation at which selecting for y alone puts the effect above 0.1?",
            "correlation",
            _EFFECT,
            first_above(0.1),
        ),
        Question(
            "At a correlation of 0.9, how many rows does selecting for y alone need to bring the effect below 0.1?",
            "n",
            _EFFECT,
            first_below(0.1),
        ),
    ],
    opens=lambda values: _BOTH,
    data=lambda values: data_controls("confounded", without=("n", "correlation")),
)
