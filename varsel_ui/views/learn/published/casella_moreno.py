"""The figures of Casella & Moreno (2006), "Objective Bayesian variable selection", JASA 101."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations

from varsel_engine import Analysis, Intrinsic, Posterior
from varsel_ui.views.learn.published.column import (
    OTHER_DATA,
    Column,
    Measured,
    Model,
    PrintedFigure,
    PublishedTable,
    model_entries,
    numbered,
)

PAPER = "Casella & Moreno (2006)"
TRAINING = {"Average": "average", "Closed form": "closed_form"}
"""The ways to set W⁻¹. The paper describes the first."""


def _column(
    setting: str, sample: str, formula: str, training: str, printed: Mapping[Model, float], names: Sequence[str]
) -> Column:
    draws = 100_000 if sample == "ozone" else 20_000
    analysis = Analysis(formula, sample=sample, prior=Intrinsic(training), method="casella_moreno", draws=draws)
    return Column(setting, analysis, model_entries(printed, names), names)


_HALD: dict[Model, float] = {
    (1, 2): 0.5224,
    (1, 4): 0.1295,
    (1, 2, 3): 0.1225,
    (1, 2, 4): 0.1098,
    (1, 3, 4): 0.0925,
    (2, 3, 4): 0.0120,
    (1, 2, 3, 4): 0.0095,
    (3, 4): 0.0013,
}
HALD = PublishedTable(
    "Table 4: Hald",
    [_column(title, "hald", "heat ~ .", training, _HALD, numbered(4)) for title, training in TRAINING.items()],
    "The paper's formulas give the same eight models and the same winner, but not its figures. Those are close to "
    "what a W⁻¹ several times larger than its average would give.",
)

_OZONE: dict[Model, float] = {
    (6, 7, 8): 0.491,
    (1, 6, 7, 8, 10): 0.156,
    (1, 6, 7, 8, 9): 0.041,
    (1, 6, 7, 8): 0.028,
    (1, 4, 6, 7, 8): 0.027,
    (7, 8, 9, 10): 0.0,
}
_ROWS = "The paper fits a random 178 of the 203 days and does not list them; we fit all 203."
OZONE = PublishedTable(
    "Table 5: ozone, 10 terms",
    [
        _column(title, "ozone", "ozone ~ .", training, _OZONE, [str(term) for term in range(1, 11)])
        for title, training in TRAINING.items()
    ],
    f"{_ROWS} Its W⁻¹ is the average, which we must estimate from random training samples.",
)


def _share_at_rank(rank: int, posterior: Posterior) -> Measured:
    found = posterior.model_list
    return Measured(float(found.probability[rank : rank + 1].sum()), float(found.mcse[rank : rank + 1].sum()))


_WEATHER = (
    *("month", "day_of_month", "day_of_week", "pressure_height", "wind_speed"),
    *("humidity", "temp_sandburg", "inversion_height", "pressure_gradient", "visibility"),
)
_QUADRATIC = [*_WEATHER, *(f"I({name}**2)" for name in _WEATHER), *map(":".join, combinations(_WEATHER, 2))]
OZONE_65 = PublishedTable(
    "Table 6: ozone, 65 terms",
    [
        Column(
            f"{steps:,} steps",
            Analysis(
                f"ozone ~ {' + '.join(_QUADRATIC)}",
                sample="ozone",
                prior=Intrinsic("average"),
                heredity=False,
                method="casella_moreno",
                draws=steps,
                chains=1,
            ),
            [
                PrintedFigure(f"{place} model", printed, partial(_share_at_rank, rank))
                for rank, (place, printed) in enumerate({"Top": 0.214, "Second": 0.122, "Third": 0.114}.items())
            ],
            reference={"method": "collapsed", "draws": 200, "chains": 2},
        )
        for steps in (2_000, 10_000, 50_000)
    ],
    f"{_ROWS} Its figures are shares of 50,000 visits, not probabilities, and it reports that other runs find "
    f"other models.",
)

_TEN = ("x1", "x2", "x3", "x1²", "x2²", "x3²", "x1x2", "x1x3", "x2x3", "x1x2x3")
# By σ and model: the posterior probability, and the share of the search's visits.
_SEARCH: dict[int, dict[Model, tuple[float, float]]] = {
    2: {
        (1, 2): (0.449, 0.860),
        (1, 2, 4): (0.080, 0.035),
        (1, 2, 7): (0.070, 0.008),
        (1, 2, 5): (0.040, 0.011),
        (1, 2, 6): (0.035, 0.013),
    },
    5: {
        (1, 2): (0.136, 0.188),
        (1, 5): (0.075, 0.112),
        (2,): (0.063, 0.075),
        (2, 4): (0.051, 0.076),
        (5,): (0.045, 0.065),
    },
}
SEARCH = PublishedTable(
    "Table 3: visits of the search",
    [
        _column(f"σ = {sd}", f"products?noise={sd}", "y ~ .", "average", {m: v[1] for m, v in rows.items()}, _TEN)
        for sd, rows in _SEARCH.items()
    ],
    f"{OTHER_DATA} The printed figures are visits, which should equal its posterior but do not: at σ = 2 the true "
    f"model has {_SEARCH[2][1, 2][1]:.3f} of the visits and a probability of {_SEARCH[2][1, 2][0]:.3f}. We take "
    "n = 18, as its n = 10 cannot fit eleven coefficients.",
)

SQUARES = ("x1", "x2", "x1²", "x2²")
# By the true β2 and model: the mean probability, and how often it won by probability and by Cp. "<.001" is 0 here.
AGAINST_CP: dict[int, dict[Model, tuple[float, float, float]]] = {
    0: {
        (1,): (0.41, 0.579, 0.226),
        (3,): (0.259, 0.250, 0.106),
        (): (0.0969, 0.104, 0.0),
        (1, 3): (0.048, 0.016, 0.087),
        (1, 4): (0.0398, 0.015, 0.077),
        (1, 2): (0.0387, 0.008, 0.062),
        (1, 2, 4): (0.0264, 0.0, 0.045),
        (2, 3): (0.0257, 0.003, 0.036),
        (2,): (0.0123, 0.004, 0.004),
        (4,): (0.0121, 0.002, 0.0),
    },
    2: {
        (1, 2): (0.309, 0.419, 0.259),
        (2, 3): (0.215, 0.220, 0.171),
        (1, 4): (0.11, 0.097, 0.068),
        (2,): (0.0961, 0.104, 0.004),
        (3, 4): (0.0787, 0.054, 0.045),
        (4,): (0.0594, 0.053, 0.003),
        (1, 2, 3): (0.0355, 0.014, 0.146),
        (1, 2, 4): (0.0292, 0.008, 0.114),
        (2, 3, 4): (0.0205, 0.008, 0.080),
        (2, 4): (0.0157, 0.007, 0.005),
    },
}
