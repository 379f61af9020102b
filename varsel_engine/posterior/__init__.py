"""A method's arrays as labelled tables."""

from varsel_engine.posterior.agreement import PRECISE_ENOUGH, Agreement
from varsel_engine.posterior.baseline import follow_up
from varsel_engine.posterior.coefficients import FEWEST_DRAWS, n_intercepts
from varsel_engine.posterior.diagnostics import HIGHEST_R_HAT, LOWEST_ESS, MOST_DIAGNOSED, overall_draws
from varsel_engine.posterior.effects import effect_scale, effect_terms
from varsel_engine.posterior.extrapolation import ExtrapolationWarning, extrapolation_warning
from varsel_engine.posterior.posterior import Posterior
from varsel_engine.posterior.prediction import distinct_places, expected, fitted_rows, level_probabilities, observed
from varsel_engine.posterior.survival import hazard_fit, kaplan_meier, survival_curves, usual_times
