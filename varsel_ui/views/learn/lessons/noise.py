"""The prior on the noise: a guess λ at its variance, worth ν observations."""

import math

from varsel_engine import Analysis, Noise, NormalMixture
from varsel_ui.charts.lessons import noise_chart
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Question, Results, Values
from varsel_ui.views.learn.questions import first_below, inclusion_of, last_above
from varsel_ui.views.learn.views import inclusion_panel, least_squares


def _analyses(values: Values) -> dict[str, Analysis]:
    noise = Noise(values["nu"], values["guess"])
    return {"exact": Analysis("happiness ~ .", sample="happiness", prior=NormalMixture(), noise=noise, method="exact")}


def _view(values: Values, results: Results) -> LessonView:
    posterior, nu = results["exact"], values["nu"]
    design = posterior.problem.design
    fit, dof = least_squares(posterior), design.n_rows - len(design.terms) - 1
    squares, added = dof * fit.variance, nu * values["guess"]
    beliefs = {"Prior": (nu, added), "Data": (dof, squares), "Both": (nu + dof, added + squares)}
    chances = ", ".join(f"{name} **{value:.2f}**" for name, value in posterior.inclusion["probability"].items())
    remarks = [
        f"The data leave a sum of squares of {squares:.0f} on {dof} degrees of freedom, and the prior adds νλ = "
        f"{added:,.4g} on {nu:g} more. That takes σ from {math.sqrt(fit.variance):.2f} to "
        f"**{math.sqrt((added + squares) / (nu + dof)):.2f}**.",
        f"Probabilities of being in: {chances}.",
    ]
    return LessonView([Chart("How noisy is happiness?", noise_chart(beliefs)), inclusion_panel(posterior)], remarks)


NOISE_PRIOR = Lesson(
    "noise-prior",
    "A guess at the noise: ν and λ",
    "Can a guess worth only three observations change which terms are selected?",
    r"""The prior acts like $\nu$ earlier rows whose noise had the variance $\lambda$:

$\sigma^2 \sim \text{Inverse gamma}(\nu/2,\ \nu\lambda/2)$

With the full model's residuals,

$\hat\sigma^2 \approx \dfrac{\nu\lambda + \text{RSS}}{\nu + n - 5}$

These are the 39 rows on happiness. $\nu = 0$ makes no guess.""",
    [
        Control("nu", "Weight of the guess, in rows, ν", (0, 1, 2, 3, 5, 10, 30, 100), 3),
        Control("guess", "Guess at the noise variance, λ", (0.01, 0.1, 0.3, 1, 3, 10, 25, 100), 10),
    ],
    _analyses,
    _view,
    "Take λ to 100, then to 0.01. Too high a guess makes real effects look like noise, and even a small ν cannot "
    "dilute it. Too low a guess does little until ν is large.",
    [
        Question(
            "With ν = 3, what is the smallest λ at which work is more likely out than in?",
            "guess",
            inclusion_of("work"),
            first_below(0.5),
        ),
        Question(
            "With λ = 25, what is the largest ν that leaves love's probability above 0.9?",
            "nu",
            inclusion_of("love"),
            last_above(0.9),
            {"guess": 25},
        ),
    ],
)
