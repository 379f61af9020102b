"""From a response to its default analysis, for `assess`, the command and the dashboard alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import Caution, FrozenMap, listed
from varsel_engine.defaults import default_event, default_formula, without_reserved
from varsel_engine.table import default_candidates, leakage_warnings
from varsel_engine.table.columns.candidates import Candidates


class DefaultAnalysis(NamedTuple):
    table: pd.DataFrame
    response: str
    candidates: Candidates
    analysis: Analysis
    """An analysis with only the formula, and the event if one had to be chosen."""

    def warnings(self) -> list[Caution]:
        """The doubts about these choices. The search for leakage fits regressions, so it is done only on request."""
        found = [*self.candidates.warnings, *leakage_warnings(self.table, self.response, self.candidates.chosen)]
        if event := self.analysis.event:
            finding = f"{listed([self.response])} has several labels, so {listed(event)} is set against the rest."
            found.append(Caution("default_event", finding, "To choose another, set 'event', or add --event."))
        return found


def default_analysis(table: pd.DataFrame, response: str, stated: Mapping[str, Any] = FrozenMap()) -> DefaultAnalysis:
    """The default analysis of a response. `stated` has the user's settings, by their keys in the analysis file."""
    usable = without_reserved(table, response, stated)
    candidates = default_candidates(usable, response, stated.get("missing") == "impute")
    # A caller's own table may have column names that are not text.
    name = str(response)
    event = () if stated.get("event") else default_event(table, name, stated)
    analysis = Analysis(default_formula(table, name, candidates), event=event)
    return DefaultAnalysis(table, name, candidates, analysis)
