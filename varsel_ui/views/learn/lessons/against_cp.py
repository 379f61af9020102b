"""Casella & Moreno's Example 1: the intrinsic prior against Mallows' Cp, over many simulated data sets."""

from collections import Counter, defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from varsel_engine import Analysis, Intrinsic
from varsel_engine.design import Design, per_design
from varsel_ui.charts.lessons import paired_bars
from varsel_ui.views.learn.controls import buttons, data_controls, simulated
from varsel_ui.views.learn.lesson import (
    EVERY_RUN,
    Chart,
    Control,
    Lesson,
    LessonView,
    Quantity,
    Question,
    Results,
    Table,
    Values,
)
from varsel_ui.views.learn.published.casella_moreno import AGAINST_CP, SQUARES
from varsel_ui.views.learn.published.column import Model, listed_models, model_label
from varsel_ui.views.learn.questions import first_above, nearest

TRUTHS = {"x1": 0, "x1, x2": 2}
"""β2, by the true model."""
WHY = (
    "We also find the intrinsic prior ahead, but by less. The paper's Cp behaves as if it charged 1 for a coefficient, "
    "not 2. When the truth is x1, its Cp chooses that model 23% of the time, three terms almost 25% and the full model "
    "9%. Over 1,000 data sets a charge of 1 gives 26%, 24% and 10%, and a charge of 2 gives 41%, 13% and 5%. Its "
    "probabilities are also sharper than its formulas give. A W⁻¹ of 4.6 times the average, which brings its Hald "
    "table within 0.02, halves the largest gap in them for that truth, so the two may share a cause."
)
CHARGE = 2


class Contest(NamedTuple):
    """Each model's results over all the data sets."""

    probability: dict[Model, float]
    bayes: dict[Model, float]
    """The share of data sets in which the model was the most probable."""
    cp: dict[Model, float]


@per_design
def _scaled_squares(design: Design) -> dict[Model, float]:
    """Each model's residual sum of squares, over the full model's residual variance."""
    x, terms = np.column_stack([np.ones(design.n_rows), design.rows.x]), range(1, len(design.terms) + 1)
    models = [model for size in range(len(terms) + 1) for model in combinations(terms, size)]
    squares = [np.linalg.lstsq(x[:, [0, *model]], design.y)[1][0] for model in models]
    return dict(zip(models, np.array(squares) * (len(x) - x.shape[1]) / squares[-1], strict=True))


def lowest_cp(design: Design, charge: float) -> Model:
    squares = _scaled_squares(design)
    return min(squares, key=lambda model: squares[model] + charge * len(model))


def contest(results: Results, charge: float = CHARGE) -> Contest:
    mean: dict[Model, float] = defaultdict(float)
    for result in results.values():
        for model, probability in zip(listed_models(result), result.model_list.probability, strict=True):
            mean[model] += probability / len(results)
    bayes = Counter(listed_models(result, 1)[0] for result in results.values())
    cp = Counter(lowest_cp(result.problem.design, charge) for result in results.values())
    return Contest(mean, *(defaultdict(float, {m: n / len(results) for m, n in wins.items()}) for wins in (bayes, cp)))


def _analyses(values: Values) -> dict[int, Analysis]:
    first, settings = 1_000 * (values["seed"] - 1) + 1, {**values, "beta2": TRUTHS[values["truth"]]}
    samples = (simulated("squares", settings | {"seed": first + number}) for number in range(values["sets"]))
    prior = Intrinsic("average")
    return {number: Analysis("y ~ .", sample=name, prior=prior, method="exact") for number, name in enumerate(samples)}


def _view(values: Values, results: Results) -> LessonView:
    printed, ours = AGAINST_CP[TRUTHS[values["truth"]]], contest(results, values["charge"])
    models, truth = list(printed), next(iter(printed))
    labels = [f"{'★ ' * (model == truth)}{model_label(model, SQUARES)}" for model in models]
    wins = {"Most probable": [ours.bayes[model] for model in models], "Lowest Cp": [ours.cp[model] for model in models]}
    rows = [
        [label, *(f"{printed[model][k]:.2f} / {measure[model]:.2f}" for k, measure in enumerate(ours))]
        for label, model in zip(labels, models, strict=True)
    ]
    bayes, cp = (sum(share for m, share in won.items() if len(m) > len(truth)) for won in (ours.bayes, ours.cp))
    remarks = [
        f"In {len(results):,} data sets, the intrinsic prior chose the true model **{ours.bayes[truth]:.0%}** of the "
        f"time and Cp **{ours.cp[truth]:.0%}**, each give or take about {50 / len(results) ** 0.5:.0f} points.",
        f"The intrinsic prior chose too large a model {bayes:.0%} of the time, and Cp {cp:.0%}.",
    ]
    chart = Chart("Which model wins? (★ the truth)", paired_bars(labels, wins, "Share of data sets"))
    figures = Table("Printed / ours", ["Model", "Mean probability", "Most probable", "Lowest Cp"], rows)
    return LessonView([chart, figures], remarks, WHY)


def _share_right(values: Values, results: Results) -> float:
    return contest(results, values["charge"]).cp[(1,)]


_CP_IS_RIGHT = Quantity("the share of data sets in which Cp chooses x1", _share_right, run=EVERY_RUN)
AGAINST_MALLOWS = Lesson(
    "casella-moreno-cp",
    "Against Mallows' Cp (Tables 1, 2)",
    "Over many small data sets, which finds the true model more often: the intrinsic prior, or Cp?",
    r"""Ten rows, with $x$ uniform on (0, 10) and both squares as decoys:

$y = 1 + x_1 \;[+\, 2x_2] + N(0, 2^2)$

Cp usually charges 2 for each of $k$ coefficients:

$C_p = \text{RSS} / \hat\sigma^2 - n + 2k$""",
    [
        buttons("truth", "True model", list(TRUTHS)),
        Control("sets", "Data sets", (100, 300, 1_000), 100, "buttons"),
        Control("charge", "Cp's charge for a coefficient", (0.5, 1, 2, 3, 4, 6, 10, 20), CHARGE),
    ],
    _analyses,
    _view,
    "Give it more rows. The Bayesian penalty for a useless term grows with n, but Cp's does not, so Cp goes on "
    "choosing too large a model.",
    [
        Question(
            "The paper's Cp finds the true x1 in 23% of the data sets. Which charge comes nearest to that?",
            "charge",
            _CP_IS_RIGHT,
            nearest(0.23),
        ),
        Question(
            "What is the smallest charge that finds x1 more than half the time?",
            "charge",
            _CP_IS_RIGHT,
            first_above(0.5),
        ),
    ],
    opens=lambda values: 0,
    data=lambda values: data_controls("squares"),
    accumulates=True,
)
