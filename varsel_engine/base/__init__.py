"""Errors, warnings, limits, settings and threads: what every other layer uses."""

from varsel_engine.base.arrays import Flags, Floats, Ints, distinct_models
from varsel_engine.base.cautions import Caution, Remedy
from varsel_engine.base.errors import (
    VarselError,
    capitalised,
    counted,
    explained,
    first_few,
    in_code,
    in_words,
    listed,
    shortened,
    suggestion,
    without_code,
)
from varsel_engine.base.hyperparameters import (
    FAR,
    NEAR,
    USUAL,
    Alternative,
    Choice,
    Hyperparameter,
    Scale,
    Spread,
    log_grid,
    summary,
)
from varsel_engine.base.lazy import cached_property
from varsel_engine.base.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_DRAWS,
    MAX_FILE_BYTES,
    MAX_FORMULA_CHARACTERS,
    MAX_ROWS,
)
from varsel_engine.base.machine import usable_cores
from varsel_engine.base.memory import require_room, server_allowance
from varsel_engine.base.settings import FrozenMap, PerTerm, Settings, checked
from varsel_engine.base.workers import worker_count
