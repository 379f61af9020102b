"""The functions that a notebook or a script calls."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import Caution, in_words, listed
from varsel_engine.design import Columns, number_text
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem, build_problem, design_of, with_dependence_warning
from varsel_engine.run import Run
from varsel_engine.table import as_pandas, missing_codes


def fit(table: pd.DataFrame, analysis: Analysis | str, **settings: Any) -> Posterior:
    """Compute the posterior over which terms are in the model, and return it as a `Posterior`.

    table: a pandas, Polars or Arrow table. Rows that lack a cell of the model are left out.
    analysis: an `Analysis`, or a formula such as "y ~ a + log(b) + a:c", in which a dot stands for every other column.
    settings: any field of `Analysis`, such as `prior`, `model_prior`, `family`, `always`, `method` or `seed`.

    A mistake raises `VarselError`, and doubts are in the result's `warnings`.

    >>> from varsel_ui.samples import load_sample
    >>> fit(load_sample("hald"), "heat ~ .", prior="g_prior").median_model
    ('tricalcium_aluminate', 'tricalcium_silicate', 'dicalcium_silicate')
    """
    return Run(problem_of(table, analysis, **settings)).result()


def stream(table: pd.DataFrame, analysis: Analysis | str, **settings: Any) -> Iterator[Posterior]:
    """Takes a table, an analysis and settings as `fit` does, but yields the answer so far several times a second.

    Leave the loop to stop. The last snapshot has `done` set, and equals the result of `fit`.

    >>> [snapshot.done for snapshot in stream(load_sample("hald"), "heat ~ .", method="ssvs", draws=500)][-1]
    True
    """
    return Run(problem_of(table, analysis, **settings)).snapshots()


def problem_of(table: pd.DataFrame, analysis: Analysis | str, **settings: Any) -> Problem:
    whole = (analysis if isinstance(analysis, Analysis) else Analysis(analysis)).with_settings(settings)
    table = as_pandas(table)
    problem = build_problem(design_of(table, whole), whole)
    problem = with_dependence_warning(table, problem)
    return replace(problem, warnings=(*_undeclared_codes(table, problem), *problem.warnings))


def _undeclared_codes(table: pd.DataFrame, problem: Problem) -> list[Caution]:
    """The reader blanks such codes, but a caller's own table is taken as it stands."""
    columns, found = Columns(table), []
    for name in () if problem.design.unobserved else problem.design.columns:
        if problem.analysis.reading.codes_for(name) is None and not columns.holds_labels(name):
            codes = missing_codes(np.asarray(columns[name]))
            found += [f"{listed([name])} ({in_words(map(number_text, codes))})"] if codes else []
    finding = f"Values that look like codes for missing were used as numbers, in {in_words(found)}."
    return [Caution("missing_code", finding, "If they are codes, replace them by NaN.")] if found else []
