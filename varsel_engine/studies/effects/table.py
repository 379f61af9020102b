"""The table of effects: each one's estimate and interval, and its range over the priors and the versions."""

import numpy as np
import pandas as pd

from varsel_engine.base import Floats
from varsel_engine.design import Design, Term, per_design
from varsel_engine.posterior import effect_scale, effect_terms
from varsel_engine.studies.conclusions import Conclusions, Version
from varsel_engine.studies.sensitivity import Study

POINTS = ("mean", "lower", "upper", "lowest", "highest")
"""The columns that hold coefficients. `ON_SCALE` has the same five on the scale of the effect."""
ON_SCALE = ("effect", "effect_lower", "effect_upper", "effect_lowest", "effect_highest")
RAISES, LOWERS, MIXED = "raises", "lowers", "mixed"
FOCUS, HELD = "focus", "held"
_PLAIN_SPREADS = (0.2, 7.0)
_ORDER = (FOCUS, "supported", "undecided", HELD, "unsupported")


def means_by_prior(study: Study) -> Floats:
    """Priors by scales by effects, with the scales as in `CellEffects`."""
    return np.array([cell.effects.mean for cell in study.cells if cell.effects])


def effect_table(study: Study) -> pd.DataFrame:
    """A row for each coefficient of a control or a candidate, given that its term is in. NaN where that is too rare.

    `mean`, `lower` and `upper` are under the study's own prior. `lowest` and `highest` are the extremes of the mean
    over all priors, and `mcse` is its largest Monte Carlo error. All numbers are per unit, but text gives an effect per
    `text_unit`.
    """
    design, own = study.problem.design, study.current.effects
    assert own is not None
    assert own.interval is not None
    terms, means = effect_terms(design), means_by_prior(study)
    points = np.array([own.mean, *own.interval, np.fmin.reduce(means), np.fmax.reduce(means)])
    errors = np.fmax.reduce([cell.effects.mcse[0] for cell in study.cells if cell.effects])
    chances = dict(zip(design.names, study.current.inclusion, strict=True))
    columns = {
        "term": [term.name for term in terms.values()],
        "probability": [chances.get(term.name, 1.0) for term in terms.values()],
        **dict(zip(POINTS, points[:, 0], strict=True)),
        "mcse": errors,
        "text_unit": text_units(design),
        **dict(zip(ON_SCALE, effect_scale(design).shown(points[:, -1]), strict=True)),
    }
    return pd.DataFrame(columns, pd.Index(list(terms), name="coefficient"))


def leading_version(found: Conclusions) -> Version:
    """The version whose effects are reported: the user's own, unless the data reject it."""
    own = found.versions[0]
    return own if own.has_vote else found.best


def with_versions(found: Conclusions, version: Version) -> pd.DataFrame:
    """The version's `effect_table`, with what the other versions that have a vote add to it.

    `overall_lowest` and `overall_highest` span the effect over the priors of all those on the same scale. `direction`
    is "raises" or "lowers" if every prior of every one of them agrees on the sign, and otherwise "mixed".
    """
    table, design = effect_table(version.study), version.study.problem.design
    on_scale, signs = [table[["effect_lowest", "effect_highest"]]], [table[["lowest", "highest"]]]
    # A longer time means a lower hazard, so the direction is that of the effect and not of the coefficient.
    orientation = _orientation(design)
    for other in found.versions:
        if other is not version and other.has_vote:
            theirs = comparable_effects(other.study, design).reindex(table.index)
            turn = orientation * _orientation(other.study.problem.design) if _both_times(other, version) else 1
            signs.append(turn * theirs[["lowest", "highest"]])
            if has_same_scale(other, version):
                on_scale.append(theirs[["effect_lowest", "effect_highest"]])
    effects, signed = pd.concat(on_scale, axis=1), orientation * pd.concat(signs, axis=1)
    cases = [signed.min(axis=1) > 0, signed.max(axis=1) < 0, signed.notna().any(axis=1)]
    return table.assign(
        overall_lowest=effects.min(axis=1),
        overall_highest=effects.max(axis=1),
        direction=np.select(cases, [RAISES, LOWERS, MIXED], ""),
    )


def reported_effects(found: Conclusions) -> pd.DataFrame:
    """The leading version's effects, in the order in which a report gives them: the focus, the supported terms, the
    undecided ones, those in every model, and the unsupported ones.

    It adds to `with_versions` each row's `conclusion` and `because`; the `probability_lowest` and
    `probability_highest` over the priors of all versions with a vote; whether it is `curved`, that is, a part of a
    curve, which means nothing alone; and whether its term `has_curve`.
    """
    version = leading_version(found)
    table, design = with_versions(found, version), version.study.problem.design
    terms, names = effect_terms(design), table["term"]
    # A curve that only the version has shares the conclusion of the term that it bends.
    judged = pd.Series(
        [
            (term.requires or (term.name,))[0] if term.name not in found.terms.index else term.name
            for term in terms.values()
        ],
        table.index,
    )
    conclusion = (
        judged.map(found.terms["conclusion"]).fillna(HELD).mask(names == (design.focus and design.focus.name), FOCUS)
    )
    verdicts = pd.concat([each.study.verdicts for each in found.voters or [version]]).groupby(level=0)
    bent = {name for term in design.terms if term.curved for name in term.requires}
    table = table.assign(
        conclusion=conclusion,
        because=judged.map(found.terms["because"]).fillna(""),
        probability_lowest=names.map(verdicts["lowest"].min()).fillna(1.0),
        probability_highest=names.map(verdicts["highest"].max()).fillna(1.0),
        curved=[term.curved for term in terms.values()],
        has_curve=names.isin(bent),
    )
    places = {name: place for place, name in enumerate(dict.fromkeys(judged))}
    strength = (table["probability"] + table["probability_lowest"]).groupby(judged).transform("max").round(2)
    return table.iloc[np.lexsort((judged.map(places), -strength, conclusion.map(_ORDER.index)))]


def _both_times(one: Version, other: Version) -> bool:
    return all(version.study.problem.design.family.is_time for version in (one, other))


def _orientation(design: Design) -> int:
    return -1 if effect_scale(design).is_reversed else 1


def has_same_scale(one: Version, other: Version) -> bool:
    first, second = (effect_scale(version.study.problem.design) for version in (one, other))
    return first.name == second.name and ((one.same_scale and other.same_scale) or first == second)


def comparable_effects(study: Study, design: Design) -> pd.DataFrame:
    """The study's effects, without those whose meaning a further term changes, as spline(x) changes that of x."""
    table, own = effect_table(study), study.problem.design
    added = set(own.names) ^ set(design.names)
    changed = {
        name for term in (*own.terms, *design.terms) if term.name in added for name in term.lower_order + term.requires
    }
    return table[~table["term"].isin(changed)]


@per_design
def text_units(design: Design) -> Floats:
    """By effect, the change of its column for which text and charts state it.

    It is 1, unless the column's spread is far from that. It is then the nearest power of ten, as in "per 10 years",
    which keeps the figures readable and lets effects in different units share an axis.
    """
    units = {term.name: _unit(term, design.rows.controls) for term in design.controls}
    units |= {term.name: _unit(term, design.rows.x) for term in design.terms}
    return np.array([units[term.name] for term in effect_terms(design).values()])


def _unit(term: Term, matrix: Floats) -> float:
    if term.recoded or not term.factors:
        return 1.0
    values = matrix[:, term.columns.start]
    spread = float(np.ptp(values) if two_values(values) else values.std())
    return 1.0 if _PLAIN_SPREADS[0] <= spread < _PLAIN_SPREADS[1] or not spread else 10.0 ** round(np.log10(spread))


def two_values(values: Floats) -> tuple[float, float] | None:
    low, high = float(values.min()), float(values.max())
    return (low, high) if ((values == low) | (values == high)).all() else None
