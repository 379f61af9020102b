"""The answer under many priors: `sweep` for a grid of settings, `study` for the verdict on each term."""

from varsel_engine.sensitivity.findings import Study
from varsel_engine.sensitivity.grid import sweep, sweeping
from varsel_engine.sensitivity.result import Sweep
from varsel_engine.sensitivity.search import study, studying

__all__ = ["Study", "Sweep", "study", "studying", "sweep", "sweeping"]
