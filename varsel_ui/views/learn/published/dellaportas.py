"""The figures of Dellaportas, Forster & Ntzoufras, "Bayesian variable selection using the Gibbs sampler"."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from varsel_engine import NormalMixture, SpikeSlab
from varsel_ui.samples import sample_analysis
from varsel_ui.views.learn.published.column import Column, Model, PublishedTable, model_entry

PAPER = "Dellaportas, Forster & Ntzoufras"
_METHODS = {"SSVS": "ssvs", "Kuo–Mallick": "kuo_mallick", "GVS": "gvs"}
_DRAWS = {"ssvs": 125_000, "kuo_mallick": 25_000, "gvs": 25_000}
_C = 1000

# By model: its terms, and the per cent printed for each method.
Rows = Mapping[str, tuple[Model, Sequence[float]]]
_LOG_LINEAR: Rows = {
    "A + B + C": ((1, 2, 3), (0.1, 0.2, 0.2)),
    "AB + C": ((1, 2, 3, 4), (0.0, 0.1, 0.1)),
    "AC + B": ((1, 2, 3, 5), (25.1, 25.7, 25.6)),
    "BC + A": ((1, 2, 3, 6), (0.3, 0.6, 0.6)),
    "AB + AC": ((1, 2, 3, 4, 5), (7.9, 7.5, 7.3)),
    "AB + BC": ((1, 2, 3, 4, 6), (0.1, 0.2, 0.2)),
    "AC + BC": ((1, 2, 3, 5, 6), (58.9, 58.4, 58.9)),
    "AB + AC + BC": ((1, 2, 3, 4, 5, 6), (6.4, 6.6, 6.4)),
    "ABC": ((1, 2, 3, 4, 5, 6, 7), (1.0, 0.8, 0.6)),
}
_LOGISTIC: Rows = {
    "no terms": ((), (0.2, 0.5, 0.5)),
    "A": ((1,), (48.0, 49.2, 49.3)),
    "B": ((2,), (1.0, 1.2, 1.2)),
    "A + B": ((1, 2), (45.3, 44.0, 43.9)),
    "AB": ((1, 2, 3), (5.5, 5.2, 5.1)),
}


def _columns(sample: str, response: str, terms: Sequence[str], variance: float, rows: Rows) -> list[Column]:
    # The paper codes each factor ±1 and varsel codes it ±½, so every factor in a term doubles its coefficient.
    slab = {term: math.sqrt(variance) * 2 ** len(term.split(":")) for term in terms}
    mixture = NormalMixture({term: sd / _C for term, sd in slab.items()}, _C, "raw")
    base = replace(sample_analysis(sample), formula=f"{response} ~ {' + '.join(terms)}", intercept_sd=math.sqrt(10))
    return [
        Column(
            title,
            replace(
                base, prior=mixture if method == "ssvs" else SpikeSlab(slab, "raw"), method=method, draws=_DRAWS[method]
            ),
            [model_entry(model, printed[position] / 100, label) for label, (model, printed) in rows.items()],
        )
        for position, (title, method) in enumerate(_METHODS.items())
    ]


_A, _B, _Y = "condition", "antitoxin", "survived"
_TERMS = (_A, _B, _Y, f"{_A}:{_B}", f"{_A}:{_Y}", f"{_B}:{_Y}", f"{_A}:{_B}:{_Y}")
_WHY = (
    "The printed figures are themselves sampled. The exact ones are Laplace fits, corrected by importance sampling. "
    "varsel codes a factor ±½, so Explore shows the same prior with larger widths."
)
LOG_LINEAR = PublishedTable(
    "Table 1.2: antitoxin, log-linear", _columns("antitoxin", "count", _TERMS, 2, _LOG_LINEAR), _WHY, 0.015
)
LOGISTIC = PublishedTable(
    "Table 1.3: antitoxin, logistic",
    _columns("antitoxin_groups", "survived + died", (_A, _B, f"{_A}:{_B}"), 8, _LOGISTIC),
    _WHY,
    0.015,
)
