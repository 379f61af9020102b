"""The figures of Kuo & Mallick (1998), "Variable selection for regression models", Sankhyā B 60."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from varsel_engine import Bernoulli, Noise, SpikeSlab
from varsel_ui.samples import sample_analysis
from varsel_ui.views.learn.published.column import (
    OTHER_DATA,
    Column,
    Model,
    PublishedTable,
    model_entries,
    model_entry,
    numbered,
)

PAPER = "Kuo & Mallick (1998)"
_NOISE = Noise(0.01, 1)


def _column(setting: str, sample: str, printed: Mapping[Model, float], names: Sequence[str], **more: Any) -> Column:
    settings = {"prior": SpikeSlab(4, "raw"), "method": "kuo_mallick", "draws": 20_000} | more
    return Column(setting, sample_analysis(sample).with_settings(settings), model_entries(printed, names), names)


_HALD: dict[Model, float] = {
    (1, 2): 0.290,
    (1, 4): 0.006,
    (1, 2, 3): 0.190,
    (1, 2, 4): 0.210,
    (1, 3, 4): 0.120,
    (2, 3, 4): 0.005,
    (1, 2, 3, 4): 0.179,
}
HALD = PublishedTable(
    "Table 4: Hald",
    [_column("Hald", "hald", _HALD, numbered(4), prior=SpikeSlab(1, "standardized"), draws=100_000)],
    "The paper gives no prior for these data, and its figures do not reproduce. Ours is a standardized slab of sd 1, "
    "under which the best model is the same.",
)

_LINEAR: dict[str, dict[Model, float]] = {
    "five": {(4, 5): 0.67, (2, 4, 5): 0.16, (3, 4, 5): 0.11, (5,): 0.02},
    "proxy": {(3, 4): 0.70, (4, 5): 0.23, (3, 4, 5): 0.04, (3,): 0.02},
}
FIVE = PublishedTable(
    "Tables 1 and 2: five simulated predictors",
    [
        _column(f"Problem {number}", sample, printed, numbered(5), noise=_NOISE)
        for number, (sample, printed) in enumerate(_LINEAR.items(), start=1)
    ],
    OTHER_DATA,
)

THIRTY = PublishedTable(
    "Table 3: thirty simulated predictors",
    [
        replace(
            _column("Thirty", "thirty", {}, (), noise=_NOISE),
            entries=[model_entry(tuple(range(11, 31)), 0.68, "The true model")],
            reference={"method": "collapsed", "draws": 2_000},
            false_choices=[(0.68, ()), (0.09, (2,)), (0.06, (2, 14)), (0.03, (8,)), (0.02, (16,))],
        )
    ],
    "The paper's data are not published, but its figures are out of reach of its stated prior. With σ = 2 and a slab "
    "of sd 4, a useless term has a Bayes factor of about 0.08 even when its estimate is 0. Ten such terms leave the "
    "true model at most 0.59, over 1,000 draws of the design, against the printed 0.68. On 100 data sets, one chain of "
    "the paper's sampler and length gave it a median of 0.005 and at most 0.23.",
)

_POISSON: dict[str, dict[Model, float]] = {
    "counts": {(4, 5): 0.90},
    "counts?correlation=0.989": {(3, 4): 0.60, (4, 5): 0.25, (3, 4, 5): 0.10, (4,): 0.01},
}
POISSON = PublishedTable(
    "Example 5.1 and Table 6: simulated counts",
    [
        _column(f"Problem {number}", sample, printed, numbered(5))
        for number, (sample, printed) in enumerate(_POISSON.items(), start=1)
    ],
    f"{OTHER_DATA} For Problem 1 the paper says only that the true model has more than 0.9.",
)

_LEUKEMIA: dict[Model, float] = {(1,): 0.11, (2,): 0.13, (1, 2): 0.63, (1, 2, 3): 0.13}
LEUKEMIA = PublishedTable(
    "Table 7: leukemia",
    [_column("Leukemia", "leukemia", _LEUKEMIA, ("AG", "count", "AG × count"), model_prior=Bernoulli(0.5, True))],
    "The paper gives no prior for these data, and its figures do not reproduce. With the slab of its simulations, "
    "sd 4, we put AG alone first; the paper puts both main effects first.",
)
