"""From a user's file to a clean table, and what its columns are."""

from varsel_engine.table.candidates import default_candidates, default_response
from varsel_engine.table.frames import as_pandas
from varsel_engine.table.leakage import leakage_warnings
from varsel_engine.table.marks import declared_weight, gaps_at_limit
from varsel_engine.table.missing_codes import missing_codes
from varsel_engine.table.no_answer import is_no_answer
from varsel_engine.table.options import ReadOptions
from varsel_engine.table.profile import ColumnProfile, profile_columns
from varsel_engine.table.reader import read, read_table
from varsel_engine.table.reading import AmbiguousFile, Reading
