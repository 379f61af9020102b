"""Does the response vary as much as a family without a free dispersion says, such as the Poisson?"""

import numpy as np

from varsel_engine.families import FAMILIES
from varsel_engine.likelihoods import data_warnings
from varsel_engine.studies.assumptions.base import Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair


class Dispersion(Assumption):
    name = "fixed dispersion"

    def check(self, fit: ModelFit) -> Diagnosis | None:
        design, advice, residuals = fit.design, fit.design.family.overdispersion, fit.residuals
        if advice is None or residuals is None or (design.family.has_event and design.trials.max() == 1):
            return None
        warning = next((each for each in data_warnings(design) if each.kind == "overdispersion"), None)
        if warning is None:
            return Diagnosis(True, f"The response varies about as much as the {design.family} family allows.")
        family = FAMILIES[advice.family]
        # A family that needs another response has no likelihood on the same scale.
        repair = Repair(f"in the {family} family", "the dispersion is estimated", {"family": family.name})
        ends = np.array([residuals.fitted.min(), residuals.fitted.max(), np.nan])
        band = Line("Assumed range", np.tile(ends, 2), np.repeat([2.0, -2.0], 3), True)
        caption = "About 19 points in 20 should lie between the dashed lines."
        picture = Picture("Linear predictor", "Pearson residual", residuals.fitted, residuals.scores, caption, (band,))
        repairs = () if advice.formula else (repair,)
        return Diagnosis(
            False, warning.finding, repairs, picture, lambda: residuals.changed_terms(residuals.robust_evidence())
        )
