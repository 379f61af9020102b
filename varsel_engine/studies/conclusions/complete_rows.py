"""Where gaps were filled in: the verdict beside the one that drops the incomplete rows."""

from dataclasses import replace

import pandas as pd

from varsel_engine.base import VarselError
from varsel_engine.problem import build_problem, design_of
from varsel_engine.studies.assumptions import Repair
from varsel_engine.studies.conclusions.version import Variant
from varsel_engine.studies.sensitivity import IN, joined

COMPLETE_ROWS = "Complete rows only"
DROPPING = Repair("complete rows only", "only the complete rows are used", {"missing": "drop"})
_COLUMNS = ["verdict", "grade", "probability", "lowest", "highest"]


def complete_rows(table: pd.DataFrame, variant: Variant) -> Variant:
    """The variant without its incomplete rows, under the default prior if the fewer rows cannot take its own."""
    analysis = variant.analysis.with_settings(DROPPING.settings)
    design = design_of(table, analysis)
    try:
        problem = build_problem(design, analysis)
    except VarselError:
        problem = build_problem(design, replace(analysis, prior=None))
    name = f"{variant.name}, {DROPPING.name}" if variant.repairs else COMPLETE_ROWS
    repairs, changes = (*variant.repairs, DROPPING), {**variant.changes, **DROPPING.settings}
    return replace(variant, name=name, problem=problem, repairs=repairs, gain=None, changes=changes)


def both_ways(filled: pd.DataFrame, dropped: pd.DataFrame) -> pd.DataFrame:
    """A term `differs` if it is in under every prior only one way, or changes sides under the starting prior."""
    table = filled[_COLUMNS].join(dropped[_COLUMNS].add_prefix("dropped_"))
    differs = (table["verdict"] == IN) != (table["dropped_verdict"] == IN)
    return table.assign(differs=differs | ((table["probability"] > 0.5) != (table["dropped_probability"] > 0.5)))


def difference(table: pd.DataFrame, rows: int) -> str:
    names = table.index[table["differs"]]
    outcome = f"changes the conclusion for {joined(names)}" if len(names) else "changes no conclusion"
    return f"Using only the {rows:,} complete rows {outcome}."
