"""A method's arrays as labelled tables."""

from varsel_engine.posterior.agreement import PRECISE_ENOUGH, Agreement
from varsel_engine.posterior.coefficients import FEWEST_DRAWS
from varsel_engine.posterior.diagnostics import HIGHEST_R_HAT, LOWEST_ESS, MOST_DIAGNOSED, overall_draws
from varsel_engine.posterior.effects import effect_scale, effect_terms
from varsel_engine.posterior.extrapolation import ExtrapolationWarning, extrapolation_warning
from varsel_engine.posterior.posterior import Posterior
from varsel_engine.posterior.prediction import distinct_places, expected, fitted_rows, observed
