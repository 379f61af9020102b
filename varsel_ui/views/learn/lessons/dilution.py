"""How other columns change a term's probability: a stand-in, a rival's prior chance, and many useless columns."""

from dataclasses import replace

import numpy as np

from varsel_engine import Analysis, Bernoulli, BetaBinomial, GPrior
from varsel_engine.figures import IN_MODEL
from varsel_ui.charts.lessons import columns_chart, paired_bars, stops_chart
from varsel_ui.views.learn.controls import data_controls, simulated
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Question, Results, Values
from varsel_ui.views.learn.published.column import numbered
from varsel_ui.views.learn.published.george_mcculloch import FIVE
from varsel_ui.views.learn.questions import first_above, first_below, inclusion_of, last_above, last_below, run_quantity
from varsel_ui.views.learn.views import inclusion_panel, reliability_warnings, truth_of

_CORRELATIONS = (0, 0.5, 0.8, 0.9, 0.95, 0.989, 0.999)
_PROXY, _REAL = 2, 4


def _proxy_analyses(values: Values) -> dict[float, Analysis]:
    base = replace(FIVE.columns[1].analysis, method="exact", draws=None)
    return {rho: replace(base, sample=simulated("proxy", {**values, "correlation": rho})) for rho in _CORRELATIONS}


def _proxy_view(values: Values, results: Results) -> LessonView:
    lists = [result.model_list for result in results.values()]
    either = [float(found.probability[found.gamma[:, [_PROXY, _REAL]].any(axis=1)].sum()) for found in lists]
    chance = np.array([result.estimate.inclusion for result in results.values()])
    now = _CORRELATIONS.index(values["correlation"])
    series = {"x5": chance[:, _REAL], "x3": chance[:, _PROXY], "At least one": either}
    curves = stops_chart(_CORRELATIONS, series, values["correlation"], "Correlation of x3 with x5", IN_MODEL)
    remarks = [
        f"With no stand-in, x5 has probability **{chance[0, _REAL]:.2f}**. At a correlation of "
        f"{values['correlation']:g} it has **{chance[now, _REAL]:.2f}**, and x3, which has no effect of its own, "
        f"has {chance[now, _PROXY]:.2f}.",
        f"The probability that at least one of the two is in is **{either[now]:.2f}**.",
    ]
    return LessonView(
        [inclusion_panel(results[values["correlation"]]), Chart("As the copy gets closer", curves)], remarks
    )


PROXY = Lesson(
    "proxy",
    "How a stand-in dilutes inclusion",
    "What happens to a real effect when a near-copy of its column is a candidate too?",
    r"""George & McCulloch's Example 4.1:

$y = x_4 + 1.2\,x_5 + \text{noise}$

$x_3 = \rho\,x_5 + \sqrt{1 - \rho^2}\,z$

So $x_3$ imitates $x_5$ but does nothing itself. The prior has $\tau = 0.33$ and $c = 10$.""",
    [Control("correlation", "Correlation of x3 with x5, ρ", _CORRELATIONS, 0.989)],
    _proxy_analyses,
    _proxy_view,
    "Slide ρ up from 0. The two columns come to share the credit, so a middling probability need not mean a doubtful "
    "effect. Ask about the pair, not about each.",
    [
        Question(
            "How close must the copy be for x5 to fall below 0.7? Find the smallest such ρ.",
            "correlation",
            inclusion_of("x5"),
            first_below(0.7),
        ),
        Question(
            "What is the smallest ρ at which x3, with no effect of its own, is more likely in than out?",
            "correlation",
            inclusion_of("x3"),
            first_above(0.5),
        ),
    ],
    opens=lambda values: values["correlation"],
    data=lambda values: data_controls("proxy?seed=8", without=["correlation"]),
)

_CHANCES = (0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99)
_FAVOURED, _RIVAL = "dicalcium_silicate", "tricalcium_silicate"


def _own_chance_view(values: Values, results: Results) -> LessonView:
    p, chance = values["chance"], [result.inclusion["probability"] for result in results.values()]
    own, rival = results[p].inclusion["probability"][[_FAVOURED, _RIVAL]]
    series = {"x4": [each[_FAVOURED] for each in chance], "x2, its rival": [each[_RIVAL] for each in chance]}
    odds, after = p / (1 - p), own / (1 - own)
    remarks = [
        f"The data multiply x4's odds by **{after / odds:.2f}**, wherever the slider stands: from {odds:.3g} to "
        f"{after:.3g}, a probability of **{own:.2f}**.",
        f"The prior chance of x2 stays at ½, yet its probability moves too, and is now **{rival:.2f}**.",
    ]
    curves = stops_chart(_CHANCES, series, p, "Prior chance of x4", IN_MODEL)
    beliefs = {"Before the data": [0.5, 0.5, 0.5, p], "After": results[p].estimate.inclusion.tolist()}
    bars = paired_bars(numbered(4), beliefs, IN_MODEL)
    return LessonView([Chart("Which terms matter?", bars), Chart("At every prior chance", curves)], remarks)


OWN_CHANCE = Lesson(
    "prior-chances",
    "A chance for each term: pᵢ",
    "If you believe in one term more than the others, what else changes?",
    r"""Each term $i$ is in with its own prior chance $p_i$. The data then multiply its odds by a Bayes factor:

$\text{posterior odds} = \dfrac{p_i}{1 - p_i} \times \text{BF}_i$

In Hald's cement, dicalcium silicate ($x_4$) rises as tricalcium silicate ($x_2$) falls, so either can do the other's
job. The slider sets $p_4$; the rest stay at ½.""",
    [Control("chance", "Prior chance of x4, p₄", _CHANCES, 0.5)],
    lambda values: {
        p: Analysis("heat ~ .", sample="hald", model_prior=Bernoulli({_FAVOURED: p, "*": 0.5}), method="exact")
        for p in _CHANCES
    },
    _own_chance_view,
    "Slide p₄ from end to end. A belief about one term is also a belief about whatever can stand in for it. A term "
    "that nothing can replace, such as x1, hardly moves.",
    [
        Question(
            "What is the smallest p₄ at which x4 is more likely in than out?",
            "chance",
            inclusion_of(_FAVOURED),
            first_above(0.5),
        ),
        Question(
            "What is the largest p₄ that leaves its rival x2 above 0.9?",
            "chance",
            inclusion_of(_RIVAL),
            last_above(0.9),
        ),
    ],
    opens=lambda values: values["chance"],
)

_FIXED, _LEARNT = "A fixed chance", "A learnt chance"


def _multiplicity_analyses(values: Values) -> dict[str, Analysis]:
    base = Analysis("y ~ .", sample=simulated("padded", values), prior=GPrior(), method="collapsed", draws=2_000)
    priors = {_FIXED: Bernoulli(values["chance"]), _LEARNT: BetaBinomial(1, 1)}
    return {title: replace(base, model_prior=prior) for title, prior in priors.items()}


def _multiplicity_view(values: Values, results: Results) -> LessonView:
    fixed, learnt = (result.estimate.inclusion for result in results.values())
    remarks = [
        f"On average a model holds **{fixed[3:].sum():.1f}** of the {values['extra']} noise columns under the fixed "
        f"chance, and **{learnt[3:].sum():.1f}** under the learnt one.",
        f"The smallest real effect, x3, has probability **{fixed[2]:.2f}** under the first and **{learnt[2]:.2f}** "
        "under the second.",
    ]
    panels = [Chart(title, columns_chart(result, truth_of(result))) for title, result in results.items()]
    return LessonView(panels, remarks, warnings=reliability_warnings(results))


_NOISE = run_quantity("the number of noise columns in a model", lambda found: found.estimate.inclusion[3:].sum(), 1)
MULTIPLICITY = Lesson(
    "multiplicity",
    "Multiplicity: adding noise columns",
    "Does a Bayesian analysis correct for trying many useless predictors?",
    r"""Three columns matter, and the rest are noise. Each is in with chance $p$. You fix it, or it is learnt from
$p \sim \text{Uniform}(0, 1)$.

With $m$ candidates, a fixed $p$ expects $mp$ terms. The learnt one gives a model of $k$ terms the prior

$1 \big/ \big[(m + 1)\binom{m}{k}\big]$

Coefficients have a $g$-prior, with $g = n$.""",
    [
        Control("extra", "Noise columns", (2, 5, 10, 25, 50, 100), 50),
        Control("chance", "The fixed chance, p", (0.01, 0.02, 0.05, 0.1, 0.2, 0.5), 0.5),
    ],
    _multiplicity_analyses,
    _multiplicity_view,
    "Go from 2 noise columns to 100. A fixed chance lets noise in at a steady rate, unless you lower it yourself. A "
    "learnt chance falls as useless columns pile up, and raises the bar for weak real effects too.",
    [
        Question(
            "With p = ½, how many noise columns does it take for a model to hold more than two of them?",
            "extra",
            _NOISE,
            first_above(2),
        ),
        Question(
            "With 50 noise columns, what is the largest fixed p that holds them to less than half a column?",
            "chance",
            _NOISE,
            last_below(0.5),
        ),
        Question(
            "Under the learnt chance, how many noise columns does it take to push the real x3 below 0.3?",
            "extra",
            inclusion_of("x3", _LEARNT),
            first_below(0.3),
        ),
    ],
    opens=lambda values: _FIXED,
    data=lambda values: data_controls("padded"),
)
