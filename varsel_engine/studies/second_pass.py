"""George & McCulloch's second pass: the analysis again, on the terms that survive the first."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varsel_engine.base import Caution, Flags, VarselError, settings
from varsel_engine.defaults import default_prior
from varsel_engine.design import formula_terms, write_formula
from varsel_engine.models import Bernoulli
from varsel_engine.models.per_term import positions
from varsel_engine.posterior import Posterior
from varsel_engine.priors import NormalMixture
from varsel_engine.problem import Problem, build_problem, design_of
from varsel_engine.run import Run
from varsel_engine.stale_terms import stale_term_changes
from varsel_engine.table import as_pandas


def second_pass(table: pd.DataFrame, first: Posterior, threshold: float = 0.25) -> Posterior:
    """Fit the table again, with only the terms whose probability in the `first` posterior reached the threshold.

    Stand-ins are kept together. The data are used twice, so the result overstates the evidence for the survivors.

    >>> crime = load_sample("us_crime")
    >>> len(second_pass(crime, fit(crime, "crime_rate ~ .", prior="g_prior"), threshold=0.5).inclusion)
    8
    """
    return Run(second_problem(as_pandas(table), first, threshold)).result()


def survivors(first: Posterior, threshold: float) -> Flags:
    """The terms that reach the threshold, alone or as a group of stand-ins, with the terms that they require."""
    design, space = first.problem.design, first.problem.space
    kept = first.estimate.inclusion >= settings.number("threshold", threshold, least=0, most=1)
    for terms in first.stand_ins.loc[first.stand_ins["probability"] >= threshold, "terms"]:
        kept[positions(design, "terms", terms)] = True
    kept[positions(design, "terms", ["Intercept"] * design.selects_intercept)] = True
    for term in np.argsort(-space.depth):
        kept[list(space.parents[term])] |= kept[term]
    return kept


def second_problem(table: pd.DataFrame, first: Posterior, threshold: float) -> Problem:
    problem, analysis, kept = first.problem, first.analysis, survivors(first, threshold)
    names = np.array(problem.design.names, dtype=object)
    written, wanted = formula_terms(table, analysis.formula, reserved=analysis.reserved), set(names[kept])
    if not (terms := [term.text for term in written.terms if term.name in wanted]):
        raise VarselError(f"No term has a probability of {threshold:g} or more. Lower the threshold.")
    analysis = replace(analysis, formula=write_formula(written.response, terms))
    design = design_of(table, analysis)
    changes = stale_term_changes(design, analysis)
    if isinstance(analysis.model_prior, Bernoulli) and (size := analysis.model_prior.expected_size):
        # Each term keeps its prior chance, or the expected size would be forced on the few that are left.
        changes["model_prior.p"] = size / (len(names) - problem.space.rules.uncounted)
    if not isinstance(matrix := getattr(analysis.prior, "correlation", ""), str):
        changes["prior.correlation"] = np.array(matrix)[np.ix_(kept, kept)].tolist()
    analysis = analysis.with_settings(changes)
    if isinstance(problem.prior, NormalMixture) and problem.prior == default_prior(problem.design):
        # The default is fitted to a design's standard errors, and these have changed.
        analysis = replace(analysis, prior=None)
    second = build_problem(design, analysis)
    finding = (
        f"This second pass keeps {kept.sum():,} of the {len(kept):,} terms, chosen with the same data. So it "
        "overstates the evidence for them: use it to tell the leading models apart, and report the first pass."
    )
    if design.n_rows != first.rows:
        finding += f" It also uses {design.n_rows:,} rows, where the first used {first.rows:,}."
    if first.agreement.status in ("imprecise", "stuck"):
        finding += " The first run was not precise, so another might keep other terms."
    return replace(second, warnings=(Caution("second_pass", finding), *second.warnings))
