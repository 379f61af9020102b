"""What the prior correlation R does to two terms that the data can hardly tell apart."""

import numpy as np

from varsel_engine import Analysis, NormalMixture, Posterior
from varsel_ui.charts.lessons import ellipses_chart, stops_chart
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Question, Results, Values
from varsel_ui.views.learn.questions import last_above, last_below, run_quantity
from varsel_ui.views.learn.views import least_squares

_CORRELATIONS = (-0.99, -0.95, -0.9, -0.7, -0.4, 0, 0.4, 0.7, 0.9, 0.99)
_PAIR, _TAU, _C = [2, 4], 0.05, 10


def _analysis(r: float) -> Analysis:
    matrix = np.eye(5)
    matrix[_PAIR, _PAIR[::-1]] = r
    prior = NormalMixture(_TAU, _C, "raw", matrix.tolist() if r else "identity")
    return Analysis("y ~ .", sample="proxy?seed=8", prior=prior, method="exact")


def _how_many(posterior: Posterior) -> np.ndarray:
    """The probabilities that neither, one and both of the pair are in."""
    found = posterior.model_list
    return np.bincount(found.gamma[:, _PAIR].sum(axis=1), found.probability, 3)


def _view(values: Values, results: Results) -> LessonView:
    r, design = values["r"], results[0].problem.design
    fit = least_squares(results[0])
    spread = fit.variance * np.linalg.inv(np.cov(design.rows.x.T) * (design.n_rows - 1))[np.ix_(_PAIR, _PAIR)]
    slab = (_C * _TAU) ** 2 * np.array([[1, r], [r, 1]])
    shapes = {"Prior, with both in": (np.zeros(2), slab), "Data": (fit.estimate[_PAIR], spread)}
    neither, one, both = np.array([_how_many(result) for result in results.values()]).T
    series, now = {"Both": both, "Just one": one, "Neither": neither}, _CORRELATIONS.index(r)
    panels = [
        Chart("Where prior and data put the pair", ellipses_chart(shapes, ["x3", "x5"], 3)),
        Chart("Are x3 and x5 in?", stops_chart(_CORRELATIONS, series, r, "Prior correlation, r", "Probability")),
    ]
    remarks = [
        f"The data fix the sum of the two coefficients, near {fit.estimate[_PAIR].sum():.1f}, but not how it is "
        f"shared: the estimates have a correlation of **{spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1]):.2f}**.",
        f"At r = {r:g}, both are in with probability **{both[now]:.2f}**, just one with **{one[now]:.2f}**, and "
        f"neither with **{neither[now]:.2f}**.",
    ]
    return LessonView(panels, remarks)


_ONE = run_quantity("the probability of just one", lambda found: _how_many(found)[1])
_BOTH = run_quantity("the probability of both", lambda found: _how_many(found)[2])
PRIOR_CORRELATION = Lesson(
    "prior-correlation",
    "Correlated coefficients: the matrix R",
    "Does it matter whether the prior expects two coefficients to move together?",
    rf"""$x_3$ is a near-copy of $x_5$, which has a real effect.

$\beta \mid \gamma \sim N(0,\ D R D)$

$D$ holds each term's width, {_TAU:g} if out and {_C * _TAU:g} if in, and $R$ the correlations. The slider sets the one
between $\beta_3$ and $\beta_5$.

George & McCulloch offer $R = I$, where $r = 0$, or the correlation of the estimates, $R \propto (X'X)^{{-1}}$.""",
    [Control("r", "Prior correlation of the two, r", _CORRELATIONS, 0)],
    lambda values: {r: _analysis(r) for r in _CORRELATIONS},
    _view,
    "Slide r to the far left, where the estimates' own correlation lies. The prior then expects the two to cancel, so "
    "it misses the data, and one term alone does better.",
    [
        Question(
            "What is the largest r at which just one of the pair is in with probability over 0.7?",
            "r",
            _ONE,
            last_above(0.7),
        ),
        Question("What is the largest r at which both together have less than 0.1?", "r", _BOTH, last_below(0.1)),
    ],
    opens=lambda values: values["r"],
)
