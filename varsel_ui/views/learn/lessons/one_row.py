"""A term that is in under every prior, and that rests on one row."""

import numpy as np

from varsel_engine import Analysis
from varsel_engine.figures import IN_MODEL, check_chart
from varsel_engine.posterior import Posterior
from varsel_engine.studies.assumptions import Line, Picture
from varsel_engine.studies.conclusions import Conclusions
from varsel_ui.charts.lessons import paired_bars
from varsel_ui.views.learn.compute import shared_assessment
from varsel_ui.views.learn.controls import data_controls, simulated
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Question, Results, Values
from varsel_ui.views.learn.questions import first_above, first_below, inclusion_of

_ALL, _WITHOUT, _ROW = "All rows", "Without row 17", 17


def _analyses(values: Values) -> dict[str, Analysis]:
    plain = Analysis("y ~ .", sample=simulated("stray", values), method="exact")
    return {_ALL: plain, _WITHOUT: plain.with_settings({"omit_rows": [_ROW]})}


def _conclusions(values: Values) -> Conclusions:
    return shared_assessment(_analyses(values)[_ALL]).result()


def _picture(posterior: Posterior) -> Picture:
    design = posterior.problem.design
    x, y = design.rows.x[:, 1], design.y - design.rows.x[:, 0]
    ends, others = np.array([x.min(), x.max()]), np.arange(len(x)) != _ROW - 1
    lines = (
        Line(_ALL, ends, np.polyval(np.polyfit(x, y, 1), ends), True),
        Line(_WITHOUT, ends, np.polyval(np.polyfit(x[others], y[others], 1), ends)),
    )
    return Picture("x2", "y, less the true effect of x1", x, y, "", lines, {_ROW - 1: f"row {_ROW}"})


def _view(values: Values, results: Results) -> LessonView:
    found, chances = _conclusions(values), {key: each.estimate.inclusion.tolist() for key, each in results.items()}
    verdict, (conclusion, because) = found.study.verdicts.loc["x2"], found.terms.loc["x2"]
    remarks = [
        f"x2 has the probability **{chances[_ALL][1]:.2f}** with every row, and **{chances[_WITHOUT][1]:.2f}** without "
        f"row {_ROW}. Of {len(found.study.tried)} priors, {verdict['share_in']:.0%} put it in.",
        f"After checking the assumptions, the Sensitivity page calls x2 **{conclusion}**. {because}",
    ]
    bars = paired_bars(results[_ALL].problem.design.names, chances, IN_MODEL)
    return LessonView([Chart("The data", check_chart(_picture(results[_ALL]))), Chart("The answer", bars)], remarks)


ONE_ROW = Lesson(
    "one-row",
    "A conclusion that rests on one row",
    "If nearly every prior agrees, can the conclusion still be wrong?",
    """Only x1 matters. In **row 17**, x2 is far from its other values, and y is raised by half as much.

All the priors share one likelihood, so they are all misled together. The row need not look like an outlier, because
the fitted line turns to pass through it.

An assessment therefore repeats its study without any few rows that decide a term.""",
    [
        Control("distance", "x2 in row 17", (0, 2, 4, 6, 8, 12, 20), 12),
        Control("n", "Rows, n", (20, 40, 100, 400, 2_000, 5_000), 40),
    ],
    _analyses,
    _view,
    "Move row 17 outwards, and the priors come to agree on x2. With few other rows, the data cannot say whether row 17 "
    "is wrong, so x2 is undecided. Add rows, and they show that it is.",
    [
        Question(
            "With 40 rows, how far out must row 17 be to lift x2 above 0.5?",
            "distance",
            inclusion_of("x2", _ALL),
            first_above(0.5),
        ),
        Question(
            "With row 17 at 12, how many rows does it take to bring x2 back below 0.5?",
            "n",
            inclusion_of("x2", _ALL),
            first_below(0.5),
        ),
    ],
    opens=lambda values: _ALL,
    data=lambda values: data_controls("stray", without=("n", "correlation")),
    extra_work=lambda values: shared_assessment(_analyses(values)[_ALL]).steps(),
)
