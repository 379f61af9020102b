"""Does the linear model suit the response, or is it a skewed amount or a count?"""

import numpy as np

from varsel_engine.base import Floats, VarselError
from varsel_engine.design import number_text, quote
from varsel_engine.design.values.spread import skewness
from varsel_engine.families import FAMILIES, POISSON
from varsel_engine.problem import design_of
from varsel_engine.studies.assumptions.base import DECISIVE, Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair
from varsel_engine.studies.assumptions.residuals import running_means

_LEAST_GAIN_PER_ROW = 0.01
"""On a long table any difference is decisive, but one below this leaves the two fits practically the same."""
_SKEWED, _LARGE_COUNTS = 0.5, 20


class ResponseScale(Assumption):
    name = "a suitable scale"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        design, y, residuals = fit.design, fit.design.y, fit.residuals
        is_plain_column = design.written_response == (quote(design.response_columns[0]),)
        if not (design.family.has_units and is_plain_column and residuals):
            return None
        if y.min() < 0:
            return Diagnosis(True, f"{design.response} takes both signs, so it is neither an amount nor a count.")
        # The shift for zeros is a typical small value. A tiny one would turn the zeros into outliers.
        shift = 0.0 if y.min() > 0 else float(f"{np.quantile(y[y > 0], 0.25):.2g}")
        label = f"log({design.response} + {number_text(shift)})" if shift else f"log({design.response})"
        log = Repair(f"modelling {label}", f"{design.response} is taken on the log scale", log_shift=shift)
        least = max(DECISIVE, _LEAST_GAIN_PER_ROW * len(y))
        own = fit.maximum if design.family.has_closed_form else fit.least_squares(y)
        logs = np.log(y + shift)
        gain = fit.on_original_scale(fit.least_squares(logs), -logs) - fit.on_original_scale(own, np.zeros(len(y)))
        # Large counts are described as well by their log, which is far quicker to study.
        is_count = POISSON.supports(y).all() and y.min() < _LARGE_COUNTS and skewness(y) > _SKEWED
        if is_count and (gain > least or _gain_as_counts(fit) > least):
            finding = f"{design.response} is a count, whose spread grows with its size."
            families = _as_counts("poisson"), _as_counts("negative_binomial")
            repairs: tuple[Repair, ...] = families if shift else (*families, log)
        elif gain > least:
            finding = f"{design.response} is skewed, and its log fits the data better than its own scale does."
            repairs = (log,)
        else:
            return Diagnosis(True, f"A log or a model for counts would not describe {design.response} clearly better.")
        picture = _picture(design.response, residuals.fitted, y)
        return Diagnosis(
            False, finding, repairs, picture, lambda: residuals.changed_terms(residuals.robust_evidence()), log
        )


def _as_counts(family: str) -> Repair:
    regression = FAMILIES[family].regression.replace("Negative", "negative")
    return Repair(f"as {regression} counts", "the response is modelled as a count", {"family": family})


def _gain_as_counts(fit: ModelFit) -> float:
    analysis = fit.analysis.with_settings({"family": "negative_binomial", "degrees_of_freedom": None})
    try:
        counts = ModelFit(fit.table, analysis, design_of(fit.table, analysis), fit.original, fit.set_aside, fit.repairs)
        return counts.score - fit.score
    except VarselError:
        return -np.inf


def _picture(response: str, fitted: Floats, y: Floats) -> Picture:
    ends = np.array([fitted.min(), fitted.max()])
    lines = Line("Assumed", ends, ends, True), Line("Local mean", *running_means(fitted, [y]))
    caption = "The linear model expects an even band about the dashed line. Here the points fan out or bend upwards."
    return Picture("Fitted value", response, fitted, y, caption, lines)
