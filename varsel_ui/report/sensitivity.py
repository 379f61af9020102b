"""Which conclusions survive a change of prior, for the report."""

from collections.abc import Generator
from contextlib import closing

from varsel_engine.errors import VarselError
from varsel_engine.problem import Problem
from varsel_engine.sensitivity import Study, studying
from varsel_engine.sensitivity.verdicts import VERDICTS
from varsel_ui.results import panels
from varsel_ui.results.panels import Panel, Section, sentences

_TITLES = dict(
    zip(VERDICTS, ("Stays in", "Depends on the prior", "Too close to call", "Stays out", "Held"), strict=True)
)


def sensitivity_steps(problem: Problem) -> Generator[float | None, None, Section]:
    """Yields the share done. If the study fails, the section says why, and the rest of the report stands."""
    found = None
    try:
        with closing(studying(problem)) as snapshots:
            for snapshot in snapshots:
                found = snapshot or found
                yield float(found.progress) if found else None
    except VarselError as error:
        return [[Panel("verdicts", "Not examined", str(error))]]
    assert found is not None
    return _section(found)


def _section(study: Study) -> Section:
    whole = study.verdicts
    shown = whole.sort_values("current", ascending=False, kind="stable")
    shown = shown.sort_values("verdict", key=lambda verdicts: verdicts.map(VERDICTS.index), kind="stable")
    columns: panels.Columns = {
        "term": ("Term", None),
        "verdict": ("Verdict", None),
        "current": ("This prior", panels.probability),
        "lowest": ("Lowest", panels.probability),
        "highest": ("Highest", panels.probability),
        "why": ("Why", None),
    }
    table = panels.table(shown.assign(verdict=shown["verdict"].map(_TITLES)), columns, lambda: whole)
    note = sentences(*study.warnings, *study.notes, panels.cut_short(len(whole)))
    return [
        [Panel("verdicts", "Which conclusions survive a change of prior?", study.paragraph, table=table, note=note)]
    ]
