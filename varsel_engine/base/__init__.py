"""Errors, warnings, limits, settings and threads: what every other layer uses."""

from varsel_engine.base.arrays import Flags, Floats, Ints
from varsel_engine.base.cautions import Caution, Remedy
from varsel_engine.base.errors import (
    VarselError,
    counted,
    explained,
    in_words,
    listed,
    shortened,
    suggestion,
    without_code,
)
from varsel_engine.base.hyperparameters import Choice, Hyperparameter, log_grid
from varsel_engine.base.lazy import cached_property
from varsel_engine.base.limits import MAX_FILE_BYTES
from varsel_engine.base.machine import usable_cores
from varsel_engine.base.memory import require_room, server_allowance
from varsel_engine.base.settings import FrozenMap, PerTerm, Settings
from varsel_engine.base.workers import worker_count
