"""The result of a sweep, as labelled tables."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from varsel_engine.base import Floats, cached_property, settings
from varsel_engine.posterior import effect_terms
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity.cell import Budget, Cell, Outcome, doubts
from varsel_engine.studies.sensitivity.schedule import compute
from varsel_engine.studies.sensitivity.verdicts import verdict_table


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What `sweep` returns. Each table has a row for each combination of the settings, the first setting slowest.

    >>> sweep(load_sample("hald"), "heat ~ .", {"prior.c": [10, 100]}).verdicts.columns.tolist()
    ['verdict', 'lowest', 'highest', 'mcse']
    """

    problem: Problem
    over: Mapping[str, Sequence[Any]]
    outcomes: tuple[Outcome | None, ...]
    """Each cell's answer or error, or None if it has not been computed yet."""
    budget: Budget = Budget(2.0, 2.0, 10.0)  # noqa: RUF009 (a tuple)

    @property
    def progress(self) -> float:
        return sum(outcome is not None for outcome in self.outcomes) / len(self.outcomes)

    @cached_property
    def cells(self) -> dict[int, Cell]:
        """The cells that have an answer, by their positions in the grid."""
        return {position: cell for position, cell in enumerate(self.outcomes) if isinstance(cell, Cell)}

    @cached_property
    def inclusion(self) -> pd.DataFrame:
        """Each term's probability of being in."""
        return self._by_term([cell.inclusion for cell in self.cells.values()])

    @cached_property
    def mcse(self) -> pd.DataFrame:
        """The Monte Carlo errors of `inclusion`; 0 where exact."""
        return self._by_term([cell.mcse for cell in self.cells.values()])

    @cached_property
    def models(self) -> pd.DataFrame:
        """The most probable model's `terms` and `probability`, whether its lead is `clear`, and the `method` used."""
        names = self.problem.design.names
        rows = [
            (tuple(names[term] for term in cell.best), cell.best_probability, cell.best_is_clear, cell.method)
            for cell in self.cells.values()
        ]
        return pd.DataFrame(rows, self._index, ["terms", "probability", "clear", "method"])

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """By term: the `verdict` ("in", "out", "depends", "too close" or "held"), and the `lowest` and `highest`."""
        return verdict_table(self.problem, list(self.cells.values()))

    @cached_property
    def effects(self) -> pd.DataFrame:
        """Each coefficient's posterior mean, given that its term is in. NaN where that is too rare to say.

        Most sweeps have no use for these, so the priors are computed again when they are first asked for.
        """
        combinations = list(product(*self.over.values()))
        changes = {position: dict(zip(self.over, combinations[position], strict=True)) for position in self.cells}
        found = dict(chain.from_iterable(compute(self.problem, changes, self.budget._replace(effects=True))))
        labels = pd.Index(list(effect_terms(self.problem.design)), name="coefficient")
        means = {
            place: cell.effects.mean[0] for place, cell in found.items() if isinstance(cell, Cell) and cell.effects
        }
        return pd.DataFrame([means.get(place, np.full(len(labels), np.nan)) for place in changes], self._index, labels)

    @cached_property
    def why_no_evidence(self) -> str | None:
        """Why the priors' marginal likelihoods cannot be compared, or None if they can."""
        cells = self.cells.values()
        if any(cell.method != "exact" for cell in cells):
            return "The marginal likelihood needs every model worked out, and these priors were sampled."
        if not cells or any(cell.log_evidence is None for cell in cells):
            return "BIC, the intrinsic prior and very tangled requirements give no marginal likelihood to compare."
        if len({cell.improper for cell in cells}) > 1:
            return (
                "An improper prior (ν = 0, or a flat intercept) has an arbitrary constant, so its marginal likelihood "
                "cannot be compared with a proper one's. Start the range of ν above 0."
            )
        return None

    @cached_property
    def evidence(self) -> pd.DataFrame | None:
        """Each prior's `log_bayes_factor` against the best, and its posterior `weight` if all began equal.

        None where that comparison is not valid; see `why_no_evidence`.
        """
        if self.why_no_evidence:
            return None
        logs = np.array([cell.log_evidence for cell in self.cells.values()], dtype=float)
        return pd.DataFrame({"log_bayes_factor": logs - logs.max(), "weight": softmax(logs)}, self._index)

    @cached_property
    def averaged(self) -> pd.Series | None:
        """Inclusion, averaged over the priors with the weights of `evidence`."""
        if self.evidence is None:
            return None
        average = np.clip(self.evidence["weight"].to_numpy() @ self.inclusion.to_numpy(), 0, 1)
        return pd.Series(average, self.inclusion.columns, name="probability")

    @property
    def warnings(self) -> list[str]:
        return [*self.problem.warnings, *doubts(self.cells.values(), self.problem)]

    def to_list(self) -> list[dict[str, Any]]:
        """The `sweep` entries that `varsel run --json` prints."""
        names, combinations = self.problem.design.names, list(product(*map(_as_json, self.over.values())))
        return [
            {
                "at": dict(zip(self.over, combinations[position], strict=True)),
                "method": cell.method,
                "inclusion": dict(zip(names, cell.inclusion.tolist(), strict=True)),
                "mcse": dict(zip(names, cell.mcse.tolist(), strict=True)),
            }
            for position, cell in self.cells.items()
        ]

    @cached_property
    def _index(self) -> pd.Index:
        levels = [[_label(value) for value in _as_json(values)] for values in self.over.values()]
        index = pd.MultiIndex.from_product(levels, names=list(self.over))[list(self.cells)]
        return index if len(levels) > 1 else index.get_level_values(0)

    def _by_term(self, rows: list[Floats]) -> pd.DataFrame:
        names = pd.Index(self.problem.design.names, name="term")
        return pd.DataFrame(np.reshape(rows, (-1, len(names))), self._index, names)

    def __repr__(self) -> str:
        heading = f"Sweep of {len(self.cells):,} priors over {', '.join(self.over)}"
        notes = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([heading, self.verdicts.round(3).to_string(max_rows=60), *notes])


def _as_json(values: Sequence[Any]) -> list[Any]:
    return json.loads(json.dumps(settings.plain(tuple(values)), default=lambda number: number.item()))


def _label(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
