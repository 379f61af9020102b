"""Priors on coefficients. A new one is a `Prior` in a file of its own, and an entry in `registry.PRIORS`."""

from varsel_engine.priors.base import Noise, Presets, Prior
from varsel_engine.priors.g_priors import BIC, EBLocal, GPrior, HyperG, HyperGN, Robust, ZellnerSiow
from varsel_engine.priors.geometry import crossing, sd_from_changes, tau_from_changes, thresholds, xi
from varsel_engine.priors.intrinsic import Intrinsic
from varsel_engine.priors.mixture import NormalMixture
from varsel_engine.priors.moment import Moment
from varsel_engine.priors.normal import NormalPrior
from varsel_engine.priors.normal_columns import UNITS
from varsel_engine.priors.other_programs import PROGRAMS, preset, program_with
from varsel_engine.priors.pseudoprior import Pseudoprior
from varsel_engine.priors.registry import PRIORS
from varsel_engine.priors.slab import SpikeSlab
from varsel_engine.priors.study_settings import REACHES, Range
