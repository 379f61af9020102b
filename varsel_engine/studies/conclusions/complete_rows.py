"""Where gaps were filled in: the verdict beside the one that drops the incomplete rows."""

from dataclasses import replace

import pandas as pd

from varsel_engine.problem import Problem
from varsel_engine.studies.conclusions.version import Variant
from varsel_engine.studies.sensitivity.verdicts import IN
from varsel_engine.studies.sensitivity.wording import joined

COMPLETE_ROWS = "Complete rows only"
_COLUMNS = ["verdict", "grade", "probability", "lowest", "highest"]


def complete_rows(table: pd.DataFrame, problem: Problem) -> Variant:
    return Variant(COMPLETE_ROWS, table, replace(problem.analysis, missing="drop"))


def both_ways(filled: pd.DataFrame, dropped: pd.DataFrame) -> pd.DataFrame:
    """A term `differs` if it is in under every prior only one way, or changes sides under the starting prior."""
    table = filled[_COLUMNS].join(dropped[_COLUMNS].add_prefix("dropped_"))
    differs = (table["verdict"] == IN) != (table["dropped_verdict"] == IN)
    return table.assign(differs=differs | ((table["probability"] > 0.5) != (table["dropped_probability"] > 0.5)))


def difference(table: pd.DataFrame, rows: int) -> str:
    names = table.index[table["differs"]]
    outcome = f"changes the conclusion for {joined(names)}" if len(names) else "changes no conclusion"
    return f"Using only the {rows:,} complete rows {outcome}."
