"""The figures of George & McCulloch (1993), "Variable selection via Gibbs sampling", JASA 88, 881-889."""

from collections.abc import Sequence

import numpy as np

from varsel_engine import Analysis, Noise, NormalMixture, Posterior
from varsel_engine.priors import tau_from_changes
from varsel_ui.views.learn.published import bank
from varsel_ui.views.learn.published.column import (
    OTHER_DATA,
    Claim,
    Column,
    Measured,
    Model,
    PrintedFigure,
    PublishedTable,
    listed_models,
    model_entries,
    numbered,
    probability_of,
)

PAPER = "George & McCulloch (1993)"
HAPPINESS_TERMS = ("money", "sex", "love", "work")

XI = {10: 2.1, 100: 3.1, 1_000: 3.7, 10_000: 4.3, 100_000: 4.8}
XI_WHY = "The first two printed values of ξ(c) are rounded the wrong way."
THRESHOLDS = {(1, 5): (2.4, 1.7), (1, 10): (2.7, 2.3), (10, 100): (2.1, 3.2), (10, 500): (2.8, 6.8)}
"""The printed t threshold and Bayes factor r, by σ/τ and c."""
THRESHOLDS_WHY = (
    "The paper's formula for r is right, but its printed values are what the formula gives with the squares left out. "
    "Its values of t are within 0.15 of exact."
)
_SETTINGS = {f"({ratio}, {c})": NormalMixture(tau=1 / ratio, c=c) for ratio, c in THRESHOLDS}

_HALD: dict[Model, tuple[float | None, ...]] = {
    (): (0.23, 0.44, None, None),
    (1,): (0.26, 0.25, None, None),
    (2,): (0.06, 0.05, None, None),
    (3,): (0.06, 0.06, None, None),
    (4,): (0.08, 0.07, None, None),
    (1, 2): (0.07, 0.03, 0.60, 0.81),
    (1, 3): (0.06, 0.03, None, None),
    (1, 4): (0.06, 0.03, 0.27, 0.16),
    (1, 2, 3): (0.02, 0.00, 0.03, 0.01),
    (1, 2, 4): (0.02, 0.00, 0.05, 0.01),
    (1, 3, 4): (0.01, 0.00, 0.05, 0.01),
}
HALD = PublishedTable(
    "Table 3: Hald",
    [
        Column(
            setting,
            Analysis("heat ~ .", sample="hald", prior=prior, method="ssvs", draws=50_000),
            model_entries({model: row[position] for model, row in _HALD.items()}, numbered(4)),
        )
        for position, (setting, prior) in enumerate(_SETTINGS.items())
    ],
    "The paper ran 5,000 draws of a sampler that changes model slowly here, so its figures carry Monte Carlo error. "
    "It also counts n degrees of freedom where we, having integrated out the intercept, count n − 1.",
    within=0.08,
)

_RANGES = np.array([175, 1, 2, 4])


def _elicited(negligible: float, c: float, correlation: str = "identity") -> NormalMixture:
    tau = dict(zip(HAPPINESS_TERMS, tau_from_changes(negligible, _RANGES).tolist(), strict=True))
    return NormalMixture(tau=tau, c=c, units="raw", correlation=correlation)


_SIX = (_elicited(0.5, 4), _elicited(0.5, 9), _elicited(1, 4), _elicited(1, 9), _elicited(1, 4, "design"))
_TOP_TWO = Claim(
    "The best two models are {love, work} and {money, love, work}",
    lambda posterior: set(listed_models(posterior, 2)) == {(3, 4), (1, 3, 4)},
)
_ORDER = Claim(
    "The terms rank love, work, money, sex",
    lambda posterior: np.argsort(-posterior.estimate.inclusion).tolist() == [2, 3, 0, 1],
)


def _money_is_out(posterior: Posterior) -> bool:
    return probability_of((3, 4), posterior).value > probability_of((1, 3, 4), posterior).value


_WITHOUT_MONEY = Claim("Of those two, the one without money leads", _money_is_out)
_WITH_MONEY = Claim("Of those two, the one with money leads", lambda posterior: not _money_is_out(posterior))


def _six_priors(noise: Noise) -> list[Column]:
    return [
        Column(
            str(number),
            Analysis("happiness ~ .", sample="happiness", prior=prior, noise=noise, method="ssvs", draws=10_000),
            model_entries(dict.fromkeys([(3,), (3, 4), (1, 3, 4), (2, 3, 4), (1, 2, 3, 4)]), HAPPINESS_TERMS),
            HAPPINESS_TERMS,
            claims=(_TOP_TWO, _WITHOUT_MONEY if number == 6 else _WITH_MONEY, _ORDER),
        )
        for number, prior in enumerate((*_SIX, NormalMixture(tau=0.1, c=100)), start=1)
    ]


HAPPINESS = PublishedTable(
    "Figures 3 and 4: happiness",
    _six_priors(Noise(3, 25)),
    "The paper gives bar charts and no digits, so we check its findings. With its stated prior on the noise, ν = 3 and "
    "λ = 25, they hold for priors 1 to 3 only. With ν = 0, as in its other examples, or with λ = 1/25, they hold for "
    "all six, so its charts may have been computed so. The stated prior is not mild: it adds 75 to a "
    "residual sum of squares of 38. The paper gives ΔX for sex alone, and we take each column's range.",
)
HAPPINESS_WITHOUT_GUESS = PublishedTable(
    "Figures 3 and 4: happiness, with ν = 0",
    _six_priors(Noise(0, 25)),
    "This is not the prior that the paper states. It is shown because every finding holds under it, and nothing else "
    "was changed.",
)

_PROBLEMS: dict[str, dict[Model, float]] = {
    "five": {(5,): 0.258, (4, 5): 0.242, (2, 5): 0.070, (2, 4, 5): 0.055},
    "proxy": {(3,): 0.146, (5,): 0.123, (3, 4): 0.098, (4, 5): 0.086},
}
FIVE = PublishedTable(
    "Table 1: five simulated predictors",
    [
        Column(
            f"Problem {number}",
            Analysis("y ~ .", sample=sample, prior=NormalMixture(0.33, 10, "raw"), method="ssvs", draws=5_000),
            model_entries(printed, numbered(5)),
            numbered(5),
        )
        for number, (sample, printed) in enumerate(_PROBLEMS.items(), start=1)
    ],
    OTHER_DATA,
)


def _visits(visited: int, once: int, most: int) -> list[PrintedFigure]:
    return [
        PrintedFigure("Models visited", visited, lambda run: Measured(run.model_list.visited), digits=0),
        PrintedFigure("Visited only once", once, lambda run: Measured(run.model_list.visited_once or 0), digits=0),
        PrintedFigure(
            "Visits to the best", most, lambda run: Measured(run.model_list.probability[0] * run.draws), digits=0
        ),
    ]


_VISITS = ((25_723, 23_384, 51), (22_468, 19_390, 57), (5_071, 2_171, 2_457), (1_901, 511, 2_845))
# For each setting's five most visited models: the visits, and the terms that are wrongly in or out.
_FALSE_CHOICES: Sequence[Sequence[tuple[int, Model]]] = (
    ((51, ()), (28, (3,)), (26, (30,)), (25, (14,)), (21, (11,))),
    ((57, (16, 20, 26, 30)), (53, (17, 20, 26, 30)), (53, (16, 30)), (52, (30,)), (49, (16, 26, 30))),
    ((2_457, ()), (770, (30,)), (755, (14,)), (411, (16, 30)), (406, (3,))),
    (
        (2_845, (17, 20, 26, 30)),
        (2_109, (17, 20, 22, 26, 30)),
        (1_407, (17, 19, 20, 22, 26, 30)),
        (761, (17, 19, 20, 26, 30)),
        (745, (16, 20, 26, 30)),
    ),
)
SIXTY = PublishedTable(
    "Example 4.2 and Table 2: sixty simulated predictors",
    [
        Column(
            setting,
            Analysis("y ~ .", sample="sixty", prior=prior, method="ssvs", draws=30_000, chains=1),
            _visits(*printed),
            reference=None,
            false_choices=[(visits / 30_000, wrong) for visits, wrong in top],
        )
        for (setting, prior), printed, top in zip(_SETTINGS.items(), _VISITS, _FALSE_CHOICES, strict=True)
    ],
    f"{OTHER_DATA} These counts describe one run of 30,000 draws, and have no exact value.",
)

# By R: the visits, of 10,000, to the five most visited models, each by the terms that it leaves out.
_BANK: dict[tuple[str, str], dict[Model, int]] = {
    ("R = I", "identity"): {(4, 5): 827, (2, 4, 5): 627, (3, 4, 5, 11): 595, (3, 4, 5): 486, (3, 4): 456},
    ("R ∝ (X′X)⁻¹", "design"): {(): 1_452, (3,): 782, (4, 5): 718, (4,): 633, (5,): 564},
}
BANK = PublishedTable(
    "Table 6: bank branches",
    [
        Column(
            setting,
            Analysis(
                "new_accounts ~ .",
                sample="bank_synthetic",
                prior=NormalMixture(0.1, 100, correlation=correlation),
                method="ssvs",
                draws=50_000,
            ),
            model_entries({bank.without(*out): visits / 10_000 for out, visits in top.items()}, bank.NUMBERS),
            bank.NUMBERS,
        )
        for (setting, correlation), top in _BANK.items()
    ],
    f"{bank.SYNTHETIC} The printed models do not follow from the stated prior. All keep term 12, with t = 0.39, and "
    "none drops a term whose standard error is below 0.01, although this prior does not depend on units. We have not "
    "found the cause. It is not the synthetic rows, which reproduce Geweke's tables.",
)
