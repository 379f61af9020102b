"""An analysis: the one frozen value that the controls, the file, the command line and the API all express."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any, Self

import numpy as np

from varsel_engine.base import FrozenMap, VarselError, checked, limits, listed, settings
from varsel_engine.design import Reserved, number_text
from varsel_engine.design.formula.settings import HIGHER_CODE, split_settings
from varsel_engine.design.values.columns import Merges
from varsel_engine.families import FAMILIES, LINKS
from varsel_engine.models import MODEL_PRIORS, ModelPrior, UnstatedModelPrior
from varsel_engine.priors import PRIORS, Noise, Prior, Pseudoprior
from varsel_engine.priors.intraclass import Intraclass
from varsel_engine.priors.study_settings import StudySettings
from varsel_engine.table import ReadOptions

FORMAT_VERSION = 1
_SWEEPABLE = ("prior", "model_prior", "noise", "intercept_sd", "intraclass")


def _formula(key: str, value: object) -> str:
    if not (formula := settings.text(key, value)).strip():
        raise VarselError("The analysis needs a formula, such as 'y ~ .' for y against every other column.")
    return formula


def _part(key: str, value: object, kind: Any) -> Any:
    return value if isinstance(value, kind) else kind.from_dict(settings.mapping(key, value))


def _by_name(key: str, value: object, check: Callable[[str, object], Any]) -> FrozenMap[Any]:
    items = settings.mapping(key, value).items()
    return FrozenMap({name: check(f"{key} of {listed([name])}", item) for name, item in items})


def _level(key: str, value: object) -> str:
    """A number or a truth value is named as it is among a column's levels."""
    if isinstance(value, bool | np.bool_):
        return str(value)
    return number_text(settings.number(key, value)) if isinstance(value, Real) else settings.text(key, value)


def _levels(key: str, value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return tuple(dict.fromkeys(_level(key, item) for item in items))


def _row_labels(key: str, value: object) -> tuple[int | str, ...]:
    items = [value] if isinstance(value, str | Real) else settings.sequence(key, value, "a list of row numbers")
    entry = f"each entry of {key}"
    labels = (item if isinstance(item, str) else settings.whole_number(entry, item, -(2**63), 2**63) for item in items)
    return tuple(dict.fromkeys(labels))


def _merges(key: str, value: object) -> FrozenMap[tuple[str, ...]]:
    groups = _by_name(key, value, _levels)
    counts = Counter(level for members in groups.values() for level in members)
    if twice := [level for level, count in counts.items() if count > 1]:
        raise VarselError(f"{key} puts {listed(twice)} into two new levels. Keep it in one.")
    return groups


def _sweep(key: str, value: object) -> FrozenMap[tuple[Any, ...]]:
    axes = {}
    for path, values in settings.mapping(key, value).items():
        if path.partition(".")[0] not in _SWEEPABLE:
            raise VarselError(f"sweep cannot vary {listed([path])}. It varies settings of {listed(_SWEEPABLE)}.")
        axes[path] = settings.sequence(f"sweep of {listed([path])}", values, "a list of values")
        if not axes[path]:
            raise settings.refuse(f"sweep of {listed([path])}", values, "a list of at least one value")
    cells = math.prod(map(len, axes.values()))
    if cells > limits.MAX_SWEEP_CELLS:
        raise VarselError(f"sweep has more than the limit of {limits.MAX_SWEEP_CELLS:,} cells. List fewer values.")
    return FrozenMap({path: _frozen(values) for path, values in axes.items()})


def _frozen(value: Any, depth: int = 0) -> Any:
    if depth > 5:
        raise VarselError("A value in sweep is nested too deeply. List the values that the setting itself takes.")
    if isinstance(value, Mapping):
        return FrozenMap({key: _frozen(item, depth + 1) for key, item in value.items()})
    if isinstance(value, list | tuple | range):
        return tuple(_frozen(item, depth + 1) for item in value)
    return value


@dataclass(frozen=True)
class Analysis(settings.Settings):
    """Everything but the table. Each field is a key of the analysis file, and also accepts that key's JSON form.

    formula: such as "y ~ a + log(b) + a:c". A dot stands for every other column.
    family: "gaussian", "binomial", "poisson", "negative_binomial", "ordinal", "multinomial", "gamma", "cox",
        "weibull", "exponential" or "student_t".
        By default the first that suits the settings below, or binomial for two values, or else Gaussian.
    degrees_of_freedom: for "student_t", which otherwise has 4.
    link, order: "logit" or "probit", for the binomial; the levels of an ordinal response, from low to high.
    exposure, status: a column of times at risk, for rates; a column that is 1 for a complete time and 0 if censored.
    entry: for "cox", a column of the times after which rows were at risk, as with delayed entry or start-and-stop rows.
    event: the levels, of a binomial response or of the status, that count as the event.
    weights, frequencies: a column of precisions w, for variances σ²/w; a column of how many rows each stands for.
    cluster, intraclass: a column whose values share a random intercept, also written "(1 | school)" in the formula;
        and the beta prior on the share of the variance that lies between clusters, as in {"a": 1, "b": 9}.
    time_order: a column of times or dates along which errors are correlated, within any clusters; or "file_order".
    omit_rows: rows to leave out, by their labels in the table. The rows of a file are numbered from 1.
    variance: the terms, or "(fitted)", on which the errors' variance depends. Weights are then estimated from the data.
    missing: "drop" the rows that lack a predictor, or "impute" the gaps.
    blanks: by column, "zero" if its blank cells mean 0, or "unknown" to impute them even for an unasked question.
    reference, merge: by column, the level that others are compared with; and new levels, each with those it replaces.
    prior, model_prior: on coefficients, and on which terms are in. The defaults adapt to the data.
    noise, intercept_sd: the `Noise` prior; and the sd of a normal prior for the intercept, which is otherwise flat.
    select_intercept: makes the intercept a candidate, named "Intercept", in the Gaussian family.
    always, controls: terms that are in every model, with their usual prior or with a flat one.
    focus: the one term whose effect is the question. It is a control, and terms that predict it are kept in.
    requires, heredity: by term, those without which it may not enter; and whether interactions need their parts.
    method, draws, chains, seed: "auto", "exact" or a sampler's name; and how a sampler runs, with draws per chain.
    pseudoprior: a `Pseudoprior` for "gvs" and "carlin_chib", which otherwise fit their own.
    sweep: values by key, for `sweep` and the command.
    study: which priors `assess` tries, as in {"reach": "near", "odds_factor": 2, "leave_out": ["bic"]}.
    data, sample, reading: a path, or a sample's name; and `read_table`'s options. `fit` reads no file.

    >>> Analysis("y ~ .", prior="g_prior").with_settings({"prior.g": 50}).prior
    GPrior(g=50.0)
    """

    formula: str = checked("", _formula)
    family: str | None = checked(None, settings.choice, FAMILIES)
    exposure: str | None = checked(None, settings.text)
    prior: Prior | None = checked(None, settings.one_kind, PRIORS)
    noise: Noise = checked(Noise(), _part, Noise)
    intercept_sd: float | None = checked(None, settings.number, 0)
    model_prior: ModelPrior = checked(UnstatedModelPrior(), settings.one_kind, MODEL_PRIORS)
    always: Sequence[str] = checked((), settings.names)
    controls: Sequence[str] = checked((), settings.names)
    requires: Mapping[str, Sequence[str]] = checked(FrozenMap(), _by_name, settings.names)
    heredity: bool = checked(True, settings.flag)
    method: str = checked("auto", settings.text)
    draws: int | None = checked(None, settings.whole_number, 1, limits.MAX_DRAWS)
    chains: int = checked(4, settings.whole_number, 1, limits.MAX_CHAINS)
    seed: int = checked(1, settings.whole_number, 0, 2**63 - 1)
    sweep: Mapping[str, Sequence[Any]] = checked(FrozenMap(), _sweep)
    data: str | None = checked(None, settings.text)
    sample: str | None = checked(None, settings.text)
    reading: ReadOptions = checked(ReadOptions(), _part, ReadOptions)
    event: Sequence[str] = checked((), _levels)
    reference: Mapping[str, str] = checked(FrozenMap(), _by_name, _level)
    merge: Merges = checked(FrozenMap(), _by_name, _merges)
    link: str | None = checked(None, settings.choice, LINKS)
    order: Sequence[str] = checked((), _levels)
    status: str | None = checked(None, settings.text)
    weights: str | None = checked(None, settings.text)
    frequencies: str | None = checked(None, settings.text)
    missing: str = checked("drop", settings.choice, ("drop", "impute"))
    pseudoprior: Pseudoprior | None = checked(None, _part, Pseudoprior)
    select_intercept: bool = checked(False, settings.flag)
    study: StudySettings = checked(StudySettings(), _part, StudySettings)
    blanks: Mapping[str, str] = checked(FrozenMap(), _by_name, partial(settings.choice, choices=("zero", "unknown")))
    cluster: str | None = checked(None, settings.text)
    time_order: str | None = checked(None, settings.text)
    entry: str | None = checked(None, settings.text)
    intraclass: Intraclass = checked(Intraclass(), _part, Intraclass)
    focus: str | None = checked(None, settings.text)
    degrees_of_freedom: float | None = checked(None, settings.number, least=1.5, most=1000)
    omit_rows: Sequence[int | str] = checked((), _row_labels)
    variance: Sequence[str] = checked((), settings.names)
    _states_model_prior: bool = field(init=False, repr=False)
    """Keeps an unstated model prior apart from p = 0.5, to which it is equal."""

    def __post_init__(self) -> None:
        self._check_fields(self._checks())
        if changes := _from_formula(vars(self), self.family):
            vars(self).update(changes)
            self._check_fields(changes)

    def _check_fields(self, names: Iterable[str]) -> None:
        for name in names:
            self._check(name, self._checks()[name])
        object.__setattr__(self, "_states_model_prior", not isinstance(self.model_prior, UnstatedModelPrior))

    @property
    def reserved(self) -> Reserved:
        return Reserved(*(getattr(self, key) for key in Reserved._fields))

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """A copy with settings changed by their keys in the file, as in {"prior.c": 10, "noise.nu": 3}."""
        values = {name: getattr(self, name) for name in self._checks()}
        changes = {**changes, **_from_formula(changes, changes.get("family", self.family))}
        # Whole parts go first, so that "prior" and "prior.c" combine in either order.
        for path, value in sorted(changes.items(), key=lambda change: ("." in change[0], change[0] != "prior.kind")):
            part, _, key = path.partition(".")
            values[part] = _with_key(part, values.get(part), key, value) if key else value
        if len(values) > len(self._checks()):
            return self.from_dict(values)
        # A study makes hundreds of copies, so only what has changed is checked again.
        changed, copied = [name for name in self._checks() if values[name] is not getattr(self, name)], copy(self)
        vars(copied).update(values)
        copied._check_fields(changed)
        return copied

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        if not self._states_model_prior:
            del document["model_prior"]
        for key in ("missing", "select_intercept", "intraclass"):
            if getattr(self, key) == getattr(Analysis, key):
                del document[key]
        return {"version": FORMAT_VERSION} | {key: value for key, value in document.items() if value not in ([], {})}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n"

    @classmethod
    def from_dict(cls, document: object) -> Self:
        given = dict(settings.mapping("The analysis", document))
        version = settings.whole_number("version", given.pop("version", FORMAT_VERSION), 1, 10**9)
        if version > FORMAT_VERSION:
            raise VarselError(
                f"This analysis has format version {version}, and this varsel reads up to version {FORMAT_VERSION}. "
                "Update varsel to open it."
            )
        return super().from_dict(given)

    @classmethod
    def from_json(cls, document: str | bytes) -> Self:
        if len(document) > limits.MAX_ANALYSIS_BYTES:
            megabytes = limits.MAX_ANALYSIS_BYTES >> 20
            raise VarselError(
                f"An analysis file holds settings only, in at most {megabytes} MB. Is this the data file?"
            )
        try:
            parsed = json.loads(document.removeprefix("\ufeff") if isinstance(document, str) else document)
        except json.JSONDecodeError as error:
            raise VarselError(f"The analysis is not valid JSON: {error}. Mend that line, or save it again.") from None
        except (ValueError, RecursionError):
            raise VarselError("The analysis is not readable JSON. Choose the .json file that varsel saved.") from None
        return cls.from_dict(parsed)


def _from_formula(stated: Mapping[str, Any], family: str | None) -> dict[str, Any]:
    """The changes that move Surv(), offset() and (1 | group) out of a stated formula and into their own keys."""
    formula, found = split_settings(stated.get("formula", ""))
    if formula == stated.get("formula", ""):
        return {}
    if family:
        found.pop("family", None)
    if stated.get("event") and found.get("event") == (HIGHER_CODE,):
        del found["event"]
    for key, value in found.items():
        if stated.get(key) and Analysis._checks()[key](key, stated[key]) != value:
            raise VarselError(f"The formula and the setting '{key}' disagree. Give it in one place only.")
    return {"formula": formula, **found}


def _with_key(part: str, current: Any, key: str, value: Any) -> dict[str, Any]:
    document = {"kind": current} if isinstance(current, str) else settings.plain(current) or {}
    if not isinstance(document, dict):
        raise VarselError(f"{listed([part])} has no setting {listed([key])}. Set {listed([part])} itself.")
    if key == "kind" and document.get("kind") != value:
        return {"kind": value}
    if part == "model_prior" and key in ("p", "expected_size"):
        document = {name: item for name, item in document.items() if name not in ("p", "expected_size")}
    return document | {key: value}
