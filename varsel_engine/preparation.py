"""Compiles every kernel before it is needed, by running a tiny analysis of each kind that the registries allow."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.api import fit
from varsel_engine.assessment import assess
from varsel_engine.base import VarselError
from varsel_engine.design import Design
from varsel_engine.families import LINKS, Family
from varsel_engine.families.registry import EVERY_FAMILY
from varsel_engine.methods import METHODS
from varsel_engine.priors import PRIORS
from varsel_engine.problem import build_problem, design_of
from varsel_engine.run import Run
from varsel_engine.simulated import sixty

_ROWS, _DRAWS = 60, 40


class Step(NamedTuple):
    title: str
    run: Callable[[], object]


def steps(linear: bool) -> Iterator[Step]:
    """The steps for the linear model or for the other families, which share few kernels. The likeliest come first."""
    for family in (family for family in EVERY_FAMILY if family.has_closed_form == linear):
        table, link = example_table(family), next((name for name, own in LINKS.items() if own is family), None)
        design = design_of(table, Analysis("y ~ .", family.name, link=link))
        for title, method, prior in _choices(family):
            analysis = Analysis("y ~ .", family.name, draws=_DRAWS).with_settings({"prior": prior, "method": method})
            yield Step(f"{family.title}: {title}", partial(_fit, design, analysis))
            if linear and (method, prior) == (next(iter(METHODS)), next(iter(PRIORS))):
                yield Step("The verdict over many priors", partial(_assess, table))
    first = next(each for each in EVERY_FAMILY if each.has_closed_form == linear)
    yield Step("Rows in clusters", partial(_fit_clusters, first))
    yield Step("Filling in gaps", partial(_impute, first))
    if linear:
        yield Step("Many requirements between terms", _sample_model_prior)
    else:
        yield Step("Far more columns than rows", _fit_wide_table)


def _choices(family: Family) -> Iterator[tuple[str, str, str]]:
    """Both registries list the usual entries first."""
    for name, method in METHODS.items():
        for prior in PRIORS.values():
            if prior.serves(family) and prior.form in method.forms:
                yield f"{method.title}, {prior.title}", name, prior.kind


def example_table(family: Family) -> pd.DataFrame:
    """A small table with the first kind of response that the family accepts."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((_ROWS, 3)), columns=["a", "b", "c"])
    signal = table["a"] / 2 + rng.standard_normal(_ROWS)
    *others, last = signal, np.exp(signal), 1.0 * (signal > 0), np.digitize(signal, [-1, 0, 1])
    for response in others:
        with suppress(VarselError):
            design_of(table.assign(y=response), Analysis("y ~ .", family.name))
            return table.assign(y=response)
    return table.assign(y=last)


def _fit(design: Design, analysis: Analysis) -> None:
    # Not every method serves every family.
    with suppress(VarselError):
        _ = Run(build_problem(design, analysis)).result().coefficients


def _fit_clusters(family: Family) -> None:
    table = example_table(family).assign(unit=np.arange(_ROWS) // 5)
    fit(table, "y ~ a + (1 | unit)", family=family.name, prior="g_prior").predict()


def _impute(family: Family) -> None:
    table = example_table(family)
    table.loc[:5, "a"] = np.nan
    fit(table, "y ~ .", family=family.name, missing="impute", draws=_DRAWS).predict()


def _fit_wide_table() -> None:
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((_ROWS, 450))).add_prefix("x")
    fit(table.assign(x0=table["x0"] > 0), "x0 ~ .", prior="spike_slab", draws=_DRAWS, chains=1)


def _assess(table: pd.DataFrame) -> None:
    assess(table, "y ~ .").to_dict()


def _sample_model_prior() -> None:
    """With this many requirements, the prior probabilities are simulated rather than summed."""
    table = sixty().table
    requires = {f"x{term}": [f"x{term + 30}"] for term in range(1, 31)}
    analysis = Analysis("y ~ .", requires=requires)
    _ = build_problem(design_of(table, analysis), analysis).space.implied
