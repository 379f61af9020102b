"""Bayesian variable selection, and how it depends on the prior. `__all__` is the supported API."""

from varsel_engine.analysis import Analysis
from varsel_engine.api import fit, stream
from varsel_engine.assessment import Assessment, assess
from varsel_engine.base import VarselError
from varsel_engine.models import Bernoulli, BetaBinomial, Geometric, SizeWeights
from varsel_engine.posterior.posterior import Posterior
from varsel_engine.priors import (
    BIC,
    EBLocal,
    GPrior,
    HyperG,
    HyperGN,
    Intrinsic,
    Moment,
    Noise,
    NormalMixture,
    Pseudoprior,
    Robust,
    SpikeSlab,
    ZellnerSiow,
)
from varsel_engine.priors.geometry import crossing, thresholds, xi
from varsel_engine.priors.other_programs import preset
from varsel_engine.studies.against_full import against_full
from varsel_engine.studies.cross_validation import cross_validate
from varsel_engine.studies.one_model import given_model
from varsel_engine.studies.second_pass import second_pass
from varsel_engine.studies.sensitivity import Sweep, sweep
from varsel_engine.table import read_table
from varsel_engine.table.matrix.correlations import from_correlations

__all__ = [
    "BIC",
    "Analysis",
    "Assessment",
    "Bernoulli",
    "BetaBinomial",
    "EBLocal",
    "GPrior",
    "Geometric",
    "HyperG",
    "HyperGN",
    "Intrinsic",
    "Moment",
    "Noise",
    "NormalMixture",
    "Posterior",
    "Pseudoprior",
    "Robust",
    "SizeWeights",
    "SpikeSlab",
    "Sweep",
    "VarselError",
    "ZellnerSiow",
    "against_full",
    "assess",
    "cross_validate",
    "crossing",
    "fit",
    "from_correlations",
    "given_model",
    "preset",
    "read_table",
    "second_pass",
    "stream",
    "sweep",
    "thresholds",
    "xi",
]
