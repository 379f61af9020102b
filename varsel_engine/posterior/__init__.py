"""A method's arrays as labelled tables."""

from varsel_engine.posterior.agreement import PRECISE_ENOUGH, Agreement
from varsel_engine.posterior.coefficients import FEWEST_DRAWS
from varsel_engine.posterior.extrapolation import ExtrapolationWarning, extrapolation_warning
from varsel_engine.posterior.posterior import Posterior
from varsel_engine.posterior.prediction import distinct_places, expected, fitted_rows, observed
