"""The answer under many priors: `sweep` for a grid of settings, `study` for the verdict on each term."""

from varsel_engine.studies.sensitivity.alternatives import kind_of, other_priors
from varsel_engine.studies.sensitivity.cell import ERRORS_TO_CALL, Cell
from varsel_engine.studies.sensitivity.findings import Study
from varsel_engine.studies.sensitivity.grid import stream_sweep, sweep
from varsel_engine.studies.sensitivity.paths import Path
from varsel_engine.studies.sensitivity.plan import MAP_SIDE, Scope, scope_of, stream_map, with_fastest_method
from varsel_engine.studies.sensitivity.result import Sweep
from varsel_engine.studies.sensitivity.search import stream_study, study
from varsel_engine.studies.sensitivity.verdicts import (
    ALWAYS_IN,
    ALWAYS_OUT,
    DEPENDS,
    IN,
    OUT,
    grades_in_words,
    in_order,
)
from varsel_engine.studies.sensitivity.wording import chance, joined, number, setting, symbol
