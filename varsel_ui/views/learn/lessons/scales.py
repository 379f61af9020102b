"""What the prior's scales decide: which effects are too small to matter, and how hard it is to get in at all."""

import numpy as np

from varsel_engine import Analysis, NormalMixture, SpikeSlab, xi
from varsel_engine.base import in_words
from varsel_engine.figures import IN_MODEL, axis
from varsel_ui.charts.lessons import band_chart, curves_chart, paired_bars
from varsel_ui.views.learn.controls import data_controls, simulated
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Question, Results, Values
from varsel_ui.views.learn.questions import first_above, highest, inclusion_of, last_above
from varsel_ui.views.learn.views import inclusion_panel, least_squares, truth_of

_STATISTICAL, _PRACTICAL, _C = "τ from standard errors", "τ from what matters", 10


def _significance_analyses(values: Values) -> dict[str, Analysis]:
    practical = NormalMixture(values["delta"] / float(xi(_C)), _C, "raw")
    priors = {_STATISTICAL: NormalMixture(0.1, 100), _PRACTICAL: practical}
    sample = simulated("graded", values)
    return {title: Analysis("y ~ .", sample=sample, prior=prior, method="exact") for title, prior in priors.items()}


def _significance_view(values: Values, results: Results) -> LessonView:
    first = results[_STATISTICAL]
    fit, truth = least_squares(first), truth_of(first)
    labels, across = [f"{name} (β = {value:g})" for name, value in truth.items()], axis("Estimate ± 2 standard errors")
    estimates = band_chart(
        labels, fit.estimate, values["delta"], "Too small to matter", across, errors=2 * fit.standard_error
    )
    by_prior = {title: result.estimate.inclusion.tolist() for title, result in results.items()}
    bars = paired_bars(labels, by_prior, IN_MODEL)
    significant = [name for name, t in zip(truth, fit.estimate / fit.standard_error, strict=True) if abs(t) > 2]
    statistical, practical = (in_words(result.median_model) or "nothing" for result in results.values())
    remarks = [
        f"More than two standard errors from zero: {in_words(significant) or 'nothing'}.",
        f"With τ tied to the standard errors, the likely terms are **{statistical}**. With τ tied to what matters, "
        f"they are **{practical}**.",
    ]
    return LessonView([Chart("What least squares finds", estimates), Chart("What each prior selects", bars)], remarks)


SIGNIFICANCE = Lesson(
    "practical-significance",
    "Practical or statistical significance",
    "Should a term be selected because its effect is surely not zero, or because it is large enough to matter?",
    r"""The spike says what counts as nothing. It can follow the precision of the data:

$\tau = \text{standard error} / 10, \quad c = 100$

Or it can cross the slab at $\delta$, the smallest effect that matters:

$\tau = \delta / \xi(c), \quad c = 10$""",
    [
        Control("n", "Rows, n", (20, 50, 100, 200, 500, 1_000, 2_000, 5_000), 2_000),
        Control("delta", "Smallest effect that matters, δ", (0.05, 0.15, 0.3, 0.5, 1.25), 0.5),
    ],
    _significance_analyses,
    _significance_view,
    "Take n from 20 to 5,000. A spike that shrinks with the standard errors ends by admitting every effect that "
    "is not exactly zero. A spike set from δ keeps tiny effects unlikely, however well they are measured.",
    [
        Question(
            "With τ from standard errors, how many rows does it take for the tiny effect of x2 to be selected?",
            "n",
            inclusion_of("x2", _STATISTICAL),
            first_above(0.5),
        ),
        Question(
            "With 2,000 rows and τ from what matters, what is the largest δ that still selects x3?",
            "delta",
            inclusion_of("x3"),
            last_above(0.5),
        ),
    ],
    opens=lambda values: _PRACTICAL,
    data=lambda values: data_controls("graded", without=["n"]),
)

_WIDTHS = tuple(float(f"{step}e{power}") for power in range(-3, 10) for step in (1, 3))[:-1]
_LOVE = 2


def _lindley_view(values: Values, results: Results) -> LessonView:
    now = results[values["sd"]]
    fit, names = least_squares(now), now.problem.design.names
    chance = np.array([result.estimate.inclusion for result in results.values()])
    across = axis("Slab's standard deviation", type="log", exponentformat="power", dtick=3, tickangle=0)
    curves = curves_chart(_WIDTHS, dict(zip(names, chance.T, strict=True)), values["sd"], across, IN_MODEL)
    remarks = [
        f"Love has t = {fit.estimate[_LOVE] / fit.standard_error[_LOVE]:.1f}, whatever the prior. At this width its "
        f"probability is **{now.estimate.inclusion[_LOVE]:.2f}**, and the model with no terms has "
        f"**{now.estimate.sizes[0]:.2f}**.",
        "At the far left the slab is so narrow that in and out mean the same, and every term keeps its prior ½.",
    ]
    return LessonView([inclusion_panel(now), Chart("At every width", curves)], remarks)


LINDLEY = Lesson(
    "lindley",
    "Lindley's paradox",
    "Is a very wide slab a safe way to say 'I have no idea'?",
    r"""A coefficient is exactly 0, or comes from a slab:

$\beta \mid \text{in} \sim N(0, s^2)$

A wide slab bets on huge effects, and loses when the effect is ordinary. For large $s$ and known noise,

$\text{Bayes factor} \approx \dfrac{\text{standard error}}{s}\; e^{t^2/2}$

These are the happiness data, standardized.""",
    [Control("sd", "Slab's standard deviation, s", _WIDTHS, 1.0)],
    lambda values: {
        sd: Analysis("happiness ~ .", sample="happiness", prior=SpikeSlab(sd), method="exact") for sd in _WIDTHS
    },
    _lindley_view,
    "Widen the slab. The terms drop out one by one, until even love is gone. A vague prior is harmless for "
    "estimating a coefficient, but in selection it is a vote for the smaller model.",
    [
        Question("Which width gives work its best chance of being in?", "sd", inclusion_of("work"), highest),
        Question(
            "What is the widest slab under which work is still more likely in than out?",
            "sd",
            inclusion_of("work"),
            last_above(0.5),
        ),
        Question("And love, with its far larger t?", "sd", inclusion_of("love"), last_above(0.5)),
    ],
    opens=lambda values: values["sd"],
)
