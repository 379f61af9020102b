"""A finished study as a paragraph for a paper, with its references."""

import re
from importlib.metadata import PackageNotFoundError, version

import numpy as np
import pandas as pd

from varsel_engine.base.errors import counted, in_words, shortened
from varsel_engine.base.hyperparameters import Hyperparameter
from varsel_engine.design.description import response_facts
from varsel_engine.priors import Prior
from varsel_engine.priors.g_priors import GPriorBase
from varsel_engine.studies.sensitivity import verdicts
from varsel_engine.studies.sensitivity.findings import Study
from varsel_engine.studies.sensitivity.points import Point
from varsel_engine.studies.sensitivity.wording import chance, joined, kind_name, number, setting, share

_BOUNDS = (
    "Corani, G. and Mignatti, A. (2015). Credal model averaging for classification: representing prior ignorance and "
    "expert opinions. International Journal of Approximate Reasoning 56, 264–277."
)
_GLM_G_PRIORS = (
    "Li, Y. and Clyde, M. A. (2018). Mixtures of g-priors in generalized linear models. Journal of the American "
    "Statistical Association 113, 1828–1845."
)
_POOLING = (
    "Buta, E. and Doss, H. (2011). Computational approaches for empirical Bayes methods and Bayesian sensitivity "
    "analysis. Annals of Statistics 39, 2658–2685."
)
# With more terms than this that are always out, they are "the other terms".
_MOST_NAMED_OUT = 30


def paragraph(study: Study) -> str:
    parts = [*_methods(study), *_results(study.verdicts, ""), *_results(study.groups, "at least one of ")]
    return " ".join(filter(None, [*parts, *_bounds(study)]))


def headline(study: Study) -> str:
    """The verdict in a sentence or two."""
    table = verdicts.in_order(study.verdicts)
    names: dict[str, list[str]] = {grade: [] for grade in verdicts.GRADES}
    for row in table.itertuples():
        part = f" (in under {share(row.share_in)})" if row.grade == verdicts.UNSETTLED else ""
        names[row.grade].append(shortened(row.Index, 40) + part)

    def said(grade: str, singular: str, plural: str) -> str:
        return f"{in_words(names[grade], 8)} {plural if names[grade][1:] else singular}" if names[grade] else ""

    parts = [
        said(verdicts.ALWAYS_IN, "is in under every one", "are in under every one") or "no term is in under every one",
        said(verdicts.NEARLY_IN, "is in under nearly all", "are in under nearly all"),
        said(verdicts.UNSETTLED, "depends on the prior", "depend on the prior"),
    ]
    groups = [
        f" At least one of {name} is {row.grade}."
        for name, row in study.groups.iterrows()
        if row.share_in >= verdicts.NEARLY_ALL
    ]
    return f"Of {len(study.tried):,} priors tried, {'; '.join(filter(None, parts))}.{''.join(groups[:3])}"


def references(study: Study) -> list[str]:
    found = {prior.reference for prior in _kinds(study)} | {_BOUNDS, _POOLING if _is_sampled(study) else ""}
    found |= {_GLM_G_PRIORS if _has_glm_g_priors(study) else ""}
    return sorted(found - {""})


def _kinds(study: Study) -> list[Prior]:
    others = (other.changes.get("prior") for point in study.tried for other in point.others)
    return [study.problem.prior, *dict.fromkeys(filter(None, others))]


def _has_glm_g_priors(study: Study) -> bool:
    design = study.problem.design
    return not (design.family.has_closed_form or design.gaps) and any(
        isinstance(each, GPriorBase) for each in _kinds(study)
    )


def _is_sampled(study: Study) -> bool:
    return any(cell.method != "exact" for cell in study.cells)


def _cited(text: str, reference: str) -> str:
    if not reference:
        return text
    authors, year = re.split(r" \((\d{4})\)", reference)[:2]
    names = re.findall(r"([^\W\d][\w-]+), [^\W\d]\.", authors)
    return f"{text} ({f'{names[0]} et al.' if names[2:] else ' and '.join(names)} {year})"


def _methods(study: Study) -> list[str]:
    problem, design = study.problem, study.problem.design
    own, *others = (_cited(prior.phrase, prior.reference) for prior in _kinds(study))
    values = ", ".join(setting(each, each.current) for each in study.scope.hyperparameters)
    rest = dict.fromkeys(kind_name(o) for point in study.tried for o in point.others if "prior" not in o.changes)
    fits = len({_on_coefficients(point) for point in study.tried})
    sentences = [
        f"{design.family.regression} regression of {design.response} on {counted(len(design.terms), 'candidate term')} "
        f"({design.n_rows:,} rows) was analysed by Bayesian variable selection, in {_program()}.",
        *response_facts(design),
        f"Starting from {own} with {problem.analysis.model_prior.phrase} on models{f' ({values})' if values else ''}, "
        f"we recomputed the posterior inclusion probabilities under {len(study.tried):,} priors, made from {fits:,} "
        f"priors on coefficients. Of these, {len(study.joint):,} filled the ranges jointly (quasi-randomly), and "
        "the rest varied one or two settings at a time.",
    ]
    if others or rest:
        sentences.append(f"The other kinds of prior were {joined([*others, *rest])}.")
    if _has_glm_g_priors(study):
        sentences.append(f"{_cited('The g-priors rested on the observed information of each model', _GLM_G_PRIORS)}.")
    tried: dict[tuple[str, str], tuple[Hyperparameter, list[float]]] = {}
    for each, value in (pair for point in study.tried for pair in point.settings):
        tried.setdefault((each.key, each.title), (each, [each.current]))[1].append(value)
    if tried:
        sentences.append(f"We varied {joined(_range(*pair) for pair in tried.values())}.")
    sentences += [f"We left out {counted(len(points), 'prior')} {why}." for why, points in study.left_out.items()]
    worst, stuck = max(float(cell.errors.max()) for cell in study.cells), sum(cell.stuck for cell in study.cells)
    how = (
        _cited("MCMC, with draws pooled over priors on models", _POOLING)
        if _is_sampled(study)
        else "importance sampling"
    )
    sentences.append(
        f"Probabilities were estimated by {how}, with Monte Carlo standard errors of at most {max(worst, 0.001):.3f}."
        if worst
        else "All probabilities were computed exactly, by enumerating the models."
    )
    return sentences + [f"The chains did not mix under {stuck:,} of the priors, whose results are unreliable."] * bool(
        stuck
    )


def _on_coefficients(point: Point) -> str:
    return repr([item for item in point.changes.items() if not item[0].startswith("model_prior")])


def _program() -> str:
    try:
        return f"varsel {version('varsel')}"
    except PackageNotFoundError:
        return "varsel"


def _range(each: Hyperparameter, values: list[float]) -> str:
    meaning = re.sub(r", (.+)", r" (\1)", each.title)
    given = "".join(
        f" (with λ = {number(value)}, an estimate of the residual variance)" for value in each.also.values()
    )
    span = f"from {number(min(values))} to {number(max(values))} {each.units}".strip()
    return f"the {'typical ' * each.is_several}{meaning[0].lower()}{meaning[1:]} {span}{given}"


def _results(table: pd.DataFrame, prefix: str) -> list[str]:
    table = verdicts.in_order(table).rename(index=lambda name: prefix + name)
    sentences = (
        [] if prefix or verdicts.ALWAYS_IN in set(table["grade"]) else ["No term was above 0.5 under every prior."]
    )
    for grade, rows in table.groupby("grade", sort=False):
        names = joined(rows.index)
        each = joined(
            f"{row.Index} ({share(row.share_in)} of priors; {chance(row.lowest)} to {chance(row.highest)})"
            for row in rows.itertuples()
        )
        out = f"the other {len(rows):,} terms" if len(rows) > _MOST_NAMED_OUT else names
        sentences.append(
            {
                verdicts.ALWAYS_IN: f"The probability was above 0.5 under every prior for {names} "
                f"(lowest {chance(rows['lowest'].min())}).",
                verdicts.NEARLY_IN: f"It was above 0.5 under nearly all priors for {each}.",
                verdicts.UNSETTLED: f"Whether it was above 0.5 depended on the prior for {each}.",
                verdicts.NEARLY_OUT: f"It was seldom above 0.5 for {each}.",
                verdicts.ALWAYS_OUT: f"It stayed below 0.5 for {out} (highest {chance(rows['highest'].max())}).",
                verdicts.FIXED: f"The prior held {names} fixed.",
            }[str(grade)]
        )
    return sentences


def _bounds(study: Study) -> list[str]:
    factor = study.odds_factor
    bounds, names = study.reference.bounds, np.array(study.problem.design.names, dtype=object)
    staying = (bounds.at(factor)[:, 0] > 0.5) & (study.verdicts["verdict"] != verdicts.HELD).to_numpy()
    which = (
        "each term's prior odds"
        if bounds.exact
        else "each term's prior odds, and those of the terms most related to it,"
    )
    opening = _cited(f"Letting {which} be off by up to a factor of {factor:g} in either direction", _BOUNDS)
    return [
        f"{opening}, {joined(names[staying]) or 'no term'} stayed above 0.5 under the starting prior on coefficients."
    ]
