"""The Methods section, generated from the analysis so that it describes the model that was fitted."""

from collections.abc import Iterator, Mapping
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, counted, in_words, shortened
from varsel_engine.design import NO_SURVEY, response_facts
from varsel_engine.problem import Problem
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.sensitivity import Study
from varsel_engine.studies.sensitivity.verdicts import NEARLY_ALL
from varsel_engine.studies.write_up.citations import CONFOUNDERS, citation
from varsel_engine.studies.write_up.length import first_that_fits, named

_IN_RESPONSE_FACTS = (
    *("status", "entry", "exposure", "weights", "variance", "frequencies", "order", "cluster", "time_order"),
    *("missing", "select_intercept"),
)
"""The keys that `response_facts` puts into sentences."""
_IN_SENTENCES = (
    *("formula", "family", "link", "event", "focus", "controls", "always", "omit_rows", "prior", "model_prior"),
    "seed",
)
_NO_EFFECT_ON_A_STUDY = ("version", "data", "sample", "method", "draws", "chains", "pseudoprior", "sweep")
_WORDS = {
    "requires": "required terms",
    "reference": "reference levels",
    "merge": "merged levels",
    "blanks": "blank cells",
    "reading": "data read with",
    "noise": "noise prior",
    "intraclass": "intraclass prior",
    "intercept_sd": "intercept's prior sd",
    "study": "priors tried",
    "tau": "τ",
    "nu": "ν",
    "lambda": "λ",
}
_PROPER_NAMES = ("Poisson", "Weibull", "Student", "Cox")


def methods_text(found: Conclusions) -> str:
    """In under 150 words. A setting without a sentence of its own is listed by its key, so none goes unstated."""
    return first_that_fits(_drafts(found), "The analysis file has the other settings.")


def _drafts(found: Conclusions) -> Iterator[list[str]]:
    problem = found.study.problem
    facts = [fact for fact in response_facts(problem.design) if fact != NO_SURVEY]
    for most, with_rule, with_facts in ((12, 1, 1), (4, 1, 1), (4, 0, 1), (4, 0, 0), (2, 0, 0)):
        stated = _IN_SENTENCES + (_IN_RESPONSE_FACTS if with_facts else ())
        yield [
            _model(problem, most, names_candidates=bool(with_rule)),
            f"We used {rows_used(problem, most)}.",
            *(facts if with_facts else []),
            _held(problem, most),
            _starting_prior(problem, most),
            _other_settings(problem.analysis, stated, most),
            _study(found, names_best=bool(with_rule)),
            _RULE * (with_rule and problem.design.focus is None),
            _computation(
                [found.study, *(version.study for version in found.voters if version is not found.versions[0])]
            ),
        ]


_RULE = (
    f"A term was supported if its inclusion probability exceeded 0.5 under {NEARLY_ALL:.0%} of the priors in every "
    "plausible version, and the data raised its odds."
)


def _model(problem: Problem, most: int, names_candidates: bool) -> str:
    design = problem.design
    family = design.family.regression
    family = family if family.startswith(_PROPER_NAMES) else family[:1].lower() + family[1:]
    event = "" if design.event is None else f" (event: {shortened(design.event, 40)})"
    names = f" ({named(design.names, most)})" if names_candidates else ""
    article = "an" if family[0] in "aeiou" else "a"
    return (
        f"We applied Bayesian variable selection ({_program()}) to {counted(len(design.terms), 'candidate term')}"
        f"{names} in {article} {family} regression of {shortened(design.response, 60)}{event}."
    )


def rows_used(problem: Problem, most: int = 6) -> str:
    """Such as "276 of 418 rows, leaving out 142 incomplete or excluded ones"."""
    design, omitted = problem.design, problem.analysis.omit_rows
    if design.unobserved:
        return f"the correlations of {design.n_rows:,} rows"
    used = len(np.unique(design.rows.positions))
    cases = f" ({design.n_rows:,} cases)" if design.reserved.frequencies else ""
    if used == design.table_rows:
        return f"all {counted(used, 'row')}{cases}"
    others = design.table_rows - used - len(omitted)
    reasons = [f"row{'s' * (len(omitted) > 1)} {named(omitted, most)}"] * bool(omitted)
    reasons += [f"{others:,} with missing or excluded values"] * (others > 0)
    return f"{used:,} of {design.table_rows:,} rows{cases}, leaving out {' and '.join(reasons)}"


def _held(problem: Problem, most: int) -> str:
    design, sentences = problem.design, []
    if design.focus:
        sentences.append(
            f"The effect of interest was that of {shortened(design.focus.name, 40)}; confounders were selected for it "
            f"as well as for the response ({citation(CONFOUNDERS)})."
        )
    controls = [term.name for term in design.controls if term is not design.focus]
    always = [name for name in problem.analysis.always if name != problem.analysis.focus]
    parts = [f"{named(controls, most)} (flat prior)"] * bool(controls) + [named(always, most)] * bool(always)
    return " ".join(sentences + [f"Every model included {', and '.join(parts)}."] * bool(parts))


def _starting_prior(problem: Problem, most: int) -> str:
    prior, on_models = problem.prior, problem.analysis.model_prior
    return (
        f"We started from {prior.phrase}{_in_brackets(prior, most)} and {on_models.phrase} on "
        f"models{_in_brackets(on_models, most)}."
    )


def _in_brackets(part: Any, most: int) -> str:
    """The prior's numbers, and those of its other settings that are not the defaults of its kind."""
    settings, usual = part.to_dict(), _defaults(part)
    shown = {
        key: value
        for key, value in settings.items()
        if key not in ("kind", "centred") and (value != usual.get(key) or (isinstance(value, float) and value))
    }
    return f" ({_value(shown, most)})" if shown else ""


def _defaults(part: Any) -> dict[str, Any]:
    try:
        return dict(type(part)().to_dict())
    except VarselError:
        return {}


def _other_settings(analysis: Analysis, stated: tuple[str, ...], most: int) -> str:
    usual = Analysis(analysis.formula).to_dict()
    parts = [
        f"{_key(key)}: {_value(value, most)}"
        for key, value in analysis.to_dict().items()
        if key not in (*stated, *_NO_EFFECT_ON_A_STUDY) and value != usual.get(key)
    ]
    return f"Other settings were {'; '.join(parts)}." if parts else ""


def _key(key: str) -> str:
    return _WORDS.get(key, key.replace("_", " "))


def _value(value: Any, most: int, top: bool = True) -> str:
    if isinstance(value, Mapping):
        names = {key: "otherwise" if key == "*" else _key(key) if top else shortened(key, 30) for key in value}
        if not top and len(value) > max(most // 2, 2):
            numbers = [item for item in value.values() if isinstance(item, int | float)]
            return f"{min(numbers):.3g}–{max(numbers):.3g} by term" if numbers else f"set for {len(value):,} columns"
        text = ", ".join(
            f"{names[key]}{' = ' if top else ' '}{_value(item, most, False)}" for key, item in value.items()
        )
        return text if top else f"[{text}]"
    if isinstance(value, list | tuple):
        is_matrix = bool(value) and isinstance(value[0], list | tuple)
        return "a given matrix" if is_matrix else named((_value(item, most, False) for item in value), most)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else shortened(str(value), 40)


def _study(found: Conclusions, names_best: bool) -> str:
    counts = [len(version.study.tried) for version in found.voters]
    priors = counted(max(counts), "prior") if len(set(counts)) == 1 else f"{min(counts):,} to {max(counts):,} priors"
    steps = [f"repeated the analysis under {priors} (see table)"]
    steps += [f"checked {counted(len(found.checks), 'assumption')}"] * bool(found.checks)
    if variants := found.versions[1:]:
        names = "; ".join(version.name[0].lower() + version.name[1:] for version in variants if version.has_vote)
        steps.append(
            f"fitted {counted(len(variants), 'other version')} of the model"
            + f" ({names})" * bool(names and names_best)
        )
    return f"We {in_words(steps)}."


def _computation(studies: list[Study]) -> str:
    cells = [cell for study in studies for cell in study.cells]
    worst, seed = max(float(cell.errors.max()) for cell in cells), studies[0].problem.analysis.seed
    sampled, stuck = sum(cell.method != "exact" for cell in cells), sum(cell.stuck for cell in cells)
    if not (worst or sampled):
        return f"Probabilities were computed by enumerating the models, and intervals by simulation (seed {seed})."
    how = "MCMC" if sampled == len(cells) else "enumeration or MCMC" if sampled else "importance sampling"
    mixing = f"; the chains did not mix under {counted(stuck, 'prior')}" if stuck else ""
    return f"Probabilities came from {how} (seed {seed}; standard errors at most {max(worst, 0.001):.3f}){mixing}."


def _program() -> str:
    try:
        return f"varsel {version('varsel')}"
    except PackageNotFoundError:
        return "varsel"
