"""The answer under many priors: `sweep` for a grid of settings, `study` for the verdict on each term."""

from varsel_engine.studies.sensitivity.findings import Study
from varsel_engine.studies.sensitivity.grid import stream_sweep, sweep
from varsel_engine.studies.sensitivity.result import Sweep
from varsel_engine.studies.sensitivity.search import stream_study, study
