"""Runs the study of priors on the model as it was asked for, and then on each of its variants."""

from collections.abc import Generator
from concurrent.futures import Executor
from contextlib import closing

import pandas as pd

from varsel_engine.base.errors import VarselError
from varsel_engine.problem import Problem
from varsel_engine.studies.conclusions.complete_rows import complete_rows
from varsel_engine.studies.conclusions.result import Conclusions
from varsel_engine.studies.conclusions.version import OWN, Version
from varsel_engine.studies.sensitivity import stream_study
from varsel_engine.studies.sensitivity.schedule import finished


def conclude(table: pd.DataFrame, problem: Problem, executor: Executor | None = None) -> Conclusions:
    return finished(stream_conclusions(table, problem, executor))


def stream_conclusions(
    table: pd.DataFrame, problem: Problem, executor: Executor | None = None
) -> Generator[Conclusions | None, None, None]:
    """Yields a new snapshot or None several times a second. The last snapshot is the result."""
    variants = [complete_rows(table, problem)] if problem.design.gaps else []
    versions: list[Version] = []
    remarks: list[str] = []
    for place, variant in enumerate([None, *variants]):
        try:
            with closing(stream_study(variant.problem() if variant else problem, executor=executor)) as snapshots:
                for study in snapshots:
                    if study:
                        version = Version(variant.name if variant else OWN, study)
                        progress = min((place + study.progress) / (1 + len(variants)), 0.99)
                    yield study and Conclusions(tuple(versions or [version]), progress)
            versions.append(version)
        except VarselError as error:
            if variant is None:
                raise
            remarks.append(f"{variant.name}: there is no verdict to compare with. {error}")
    yield Conclusions(tuple(versions), 1.0, tuple(remarks))
