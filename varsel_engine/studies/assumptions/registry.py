"""Every assumption that an assessment checks, in the order in which they are reported."""

from varsel_engine.studies.assumptions.base import Assumption
from varsel_engine.studies.assumptions.deciding_rows import NoDecidingRows
from varsel_engine.studies.assumptions.dispersion import Dispersion
from varsel_engine.studies.assumptions.independence import IndependentRows
from varsel_engine.studies.assumptions.outliers import NoOutliers
from varsel_engine.studies.assumptions.proportional_hazards import ProportionalHazards
from varsel_engine.studies.assumptions.proportional_odds import ProportionalOdds
from varsel_engine.studies.assumptions.response_scale import ResponseScale
from varsel_engine.studies.assumptions.straight_effects import StraightEffects
from varsel_engine.studies.assumptions.tails import NormalTails
from varsel_engine.studies.assumptions.variance import EqualVariance

ASSUMPTIONS: tuple[Assumption, ...] = (
    IndependentRows(),
    ResponseScale(),
    Dispersion(),
    StraightEffects(),
    ProportionalOdds(),
    ProportionalHazards(),
    EqualVariance(),
    NormalTails(),
    NoOutliers(),
)
"""The repairs for these are rival models of the same data, so the likelihood chooses among them."""
DECIDING_ROWS = NoDecidingRows()
"""This one is checked last, in the version that the likelihood chose."""
