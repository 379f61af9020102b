"""From a user's file to a clean table, and what its columns are."""

from varsel_engine.table.cells import cell_text, is_number
from varsel_engine.table.columns.candidates import default_candidates, default_response
from varsel_engine.table.columns.leakage import leakage_warnings
from varsel_engine.table.columns.profile import ColumnProfile, find_column, profile_columns
from varsel_engine.table.frames import as_pandas
from varsel_engine.table.large_files import read_upload
from varsel_engine.table.marks import (
    Unobserved,
    declared_weight,
    gaps_at_limit,
    mark_unobserved,
    needs_means,
    unobserved,
)
from varsel_engine.table.options import DECIMALS, DELIMITERS, DETECT, EVERY_COLUMN, ReadOptions
from varsel_engine.table.read_log import AmbiguousFile, Reading
from varsel_engine.table.reader import read, read_table
from varsel_engine.table.values.missing_codes import is_no_answer, missing_codes
