"""The priors that a study tried, as a table."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import pandas as pd

from varsel_engine.base import Hyperparameter, capitalised, counted
from varsel_engine.studies.sensitivity import Study, number, symbol
from varsel_engine.studies.write_up.citations import (
    BOUNDS,
    GLM_G_PRIORS,
    POOLING,
    citation,
    kinds_tried,
    rests_on_information,
)

_COEFFICIENTS, _MODELS, _OTHER = "coefficients", "models", "other"


def prior_ranges(study: Study) -> pd.DataFrame:
    """A row for each kind of prior: what it is `on`, the number of `priors` that use it, the `ranges` of its settings,
    and its `source`. A last row has the settings that several kinds share, such as the prior on the noise."""
    own = {_COEFFICIENTS: study.problem.prior.phrase, _MODELS: study.problem.analysis.model_prior.phrase, _OTHER: ""}
    counts: Counter[tuple[str, str]] = Counter()
    values: dict[tuple[str, str], dict[str, tuple[Hyperparameter, list[float]]]] = defaultdict(dict)
    for point in study.tried:
        kinds, changed = dict(own), {key: value for other in point.others for key, value in other.changes.items()}
        kinds |= {
            part: changed[key].phrase for key in ("prior", "model_prior") if key in changed for part in [_part(key)]
        }
        choices = [other.name for other in point.others if "." in next(iter(other.changes))]
        kinds[_COEFFICIENTS] = ", with ".join([kinds[_COEFFICIENTS], *choices])
        counts.update((part, kinds[part]) for part in (_COEFFICIENTS, _MODELS))
        kept = [(each, each.current) for each in study.scope.hyperparameters if not point.others and not point.settings]
        for each, value in (*kept, *point.settings):
            part = _part(each.key)
            values[part, kinds[part]].setdefault(each.key, (each, []))[1].append(value)
    sources = {
        prior.phrase: [prior.reference, GLM_G_PRIORS * rests_on_information(study, prior)]
        for prior in kinds_tried(study)
    }
    keys = sorted(counts, key=lambda key: key[0]) + [(_OTHER, "")] * bool(values[_OTHER, ""])
    rows = [
        (
            _title(kind) or "Shared settings",
            "" if part == _OTHER else part,
            counts.get((part, kind)),
            "; ".join(_range(*pair) for pair in values[part, kind].values()),
            "; ".join(filter(None, map(citation, sources.get(kind, [])))),
        )
        for part, kind in keys
    ]
    return pd.DataFrame(rows, columns=["kind", "on", "priors", "ranges", "source"]).set_index("kind")


def prior_ranges_note(study: Study) -> str:
    notes = [
        f"Each of the {len(study.tried):,} priors pairs one prior on coefficients with one on models. Of them, "
        f"{len(study.joint):,} fill the ranges together, and the rest vary one or two settings of the starting prior.",
        *(f"Left out: {counted(len(points), 'prior')} {why}." for why, points in study.left_out.items()),
        f"Each term's prior odds were also varied by a factor of {study.odds_factor:g} ({citation(BOUNDS)}).",
    ]
    if any(cell.method != "exact" for cell in study.cells):
        notes.append(f"Sampled priors that differ only in model size share their draws ({citation(POOLING)}).")
    return " ".join(notes)


def _part(key: str) -> str:
    return {"prior": _COEFFICIENTS, "model_prior": _MODELS}.get(key.partition(".")[0], _OTHER)


def _title(phrase: str) -> str:
    bare = phrase.removeprefix("the ").removeprefix("a ")
    return bare if bare.startswith("g-") else capitalised(bare)


def _range(each: Hyperparameter, values: Iterable[float]) -> str:
    low, high = number(min(values)), number(max(values))
    span = f"= {low}" if low == high else f"from {low} to {high}"
    given = "".join(f" (λ = {number(value)})" for value in each.also.values())
    return f"{symbol(each).removeprefix('the ')} {span} {each.units}".strip() + given
