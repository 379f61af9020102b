"""The result of an analysis, as labelled tables."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import Caution, Ints, VarselError, cached_property, settings
from varsel_engine.design import Columns, Rows, placed
from varsel_engine.methods import METHODS
from varsel_engine.methods.estimate import Estimate, ModelList, Moments, Sample
from varsel_engine.models.per_term import positions
from varsel_engine.numerics.stopwatch import computing_time
from varsel_engine.posterior import joint
from varsel_engine.posterior.agreement import Agreement, agreement
from varsel_engine.posterior.bayes_factors import bayes_factor_table
from varsel_engine.posterior.classical import r_squared
from varsel_engine.posterior.coefficients import Draws, averaged, covariance_table, draws_of, if_included
from varsel_engine.posterior.correlations import correlation_facts, correlation_table
from varsel_engine.posterior.diagnostics import diagnostic_table, with_diagnostics
from varsel_engine.posterior.extrapolation import ExtrapolationWarning, extrapolation_warning
from varsel_engine.posterior.prediction import distinct_places, fitted_rows, observed, prediction_table
from varsel_engine.posterior.survival import hazard_fit, require_times, survival_curves, usual_times
from varsel_engine.problem import Problem
from varsel_engine.table import as_pandas
from varsel_engine.table.marks import needs_means, needs_rows, unobserved

Value = TypeVar("Value")
_MOST_JOINT_TERMS = 200
_MODELS_IN_JSON = 100


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """What `fit` returns, or a snapshot on the way to it. Each table is worked out when it is first asked for.

    Start with `inclusion`, `models`, `coefficients` and `warnings`.

    >>> fit(load_sample("hald"), "heat ~ .").inclusion.columns.tolist()
    ['probability', 'mcse', 'prior']
    """

    problem: Problem
    method: str
    """The method that ran, never "auto"."""
    estimate: Estimate
    progress: float
    method_seconds: float
    cpu_seconds: float
    """The method's, over all threads."""
    _table_seconds: list[float] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        """All computing so far, without start-up and compiling. It grows as further tables are asked for."""
        return self.problem.seconds + self.method_seconds + sum(self._table_seconds)

    def _timed(self, work: Callable[..., Value], *arguments: Any) -> Value:
        began, result = computing_time(), work(*arguments)
        self._table_seconds.append(computing_time() - began)
        return result

    @property
    def analysis(self) -> Analysis:
        return self.problem.analysis

    @property
    def done(self) -> bool:
        return self.progress >= 1

    @property
    def rows(self) -> int:
        return self.problem.design.n_rows

    @property
    def draws(self) -> int:
        """Kept per chain so far; 0 for `exact`."""
        return self.estimate.draws

    @cached_property
    def inclusion(self) -> pd.DataFrame:
        """By term: the `probability` of being in, its Monte Carlo error `mcse`, and the `prior` probability."""
        columns = {
            "probability": self.estimate.inclusion,
            "mcse": self.estimate.mcse,
            "prior": self.problem.space.implied.inclusion,
        }
        return pd.DataFrame(columns, index=pd.Index(self.problem.design.names, name="term"))

    @cached_property
    def models(self) -> pd.DataFrame:
        """The most probable models, best first: `terms`, their number `size`, `probability` and `mcse`."""
        names, found = np.array(self.problem.design.names, dtype=object), self.model_list
        columns = {
            "terms": [tuple(names[gamma]) for gamma in found.gamma],
            "size": found.gamma.sum(axis=1),
            "probability": found.probability,
            "mcse": found.mcse,
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(1, len(found.gamma) + 1, name="rank"))

    @cached_property
    def sizes(self) -> pd.DataFrame:
        """By number of terms, not counting those `always` in: the posterior `probability` and the `prior` one."""
        columns = {"probability": self.estimate.sizes, "prior": self.problem.space.implied.sizes}
        return pd.DataFrame(columns).rename_axis("size")

    def top_models(self, count: int = 10) -> pd.DataFrame:
        """`models` with each one's `r_squared`. A last row, "all others", brings the probabilities to 1."""
        table = self.models.head(settings.whole_number("count", count, 1, 10**9)).copy()
        table["r_squared"] = [r_squared(self.problem.design, gamma) for gamma in self.model_list.gamma[:count]]
        if self.model_list.visited <= len(table):
            return table
        rest = pd.DataFrame({"probability": max(1 - table["probability"].sum(), 0.0)}, index=["all others"])
        return pd.concat([table, rest]).astype({"size": "Int64"}).rename_axis("rank")

    @property
    def median_model(self) -> tuple[str, ...]:
        """The terms whose probability is at least a half."""
        return tuple(self.inclusion.index[self.estimate.inclusion >= 0.5])

    @cached_property
    def bayes_factors(self) -> pd.DataFrame:
        """By term: the `bayes_factor` for inclusion, a `bound` ("<" or ">") if it is only that, and the `evidence`."""
        return bayes_factor_table(self.inclusion)

    def joint_inclusion(self, terms: Sequence[str] | None = None) -> pd.DataFrame:
        """The probability that both of two terms are in. By default for all terms, or the 200 likeliest."""
        likeliest = np.sort(np.argsort(-self.estimate.inclusion, kind="stable")[:_MOST_JOINT_TERMS])
        chosen = likeliest if terms is None else self._positions(terms)
        names = self.inclusion.index[chosen]
        return pd.DataFrame(joint.both_in(self._weighted, chosen, chosen), index=names, columns=names.rename(None))

    def conditional_inclusion(self, term: str) -> pd.DataFrame:
        """By term: its probability `if_in` and `if_out`, as the given term is. NaN where that is too rare to say."""
        return pd.DataFrame(joint.conditional(self._weighted, self._positions([term])[0]), index=self.inclusion.index)

    @cached_property
    def stand_ins(self) -> pd.DataFrame:
        """Groups of `terms` that replace one another: the `probability` that at least one is in, `mcse` and `prior`."""
        return joint.stand_in_table(self.problem, self._weighted, self.estimate.inclusion, self.estimate.mcse)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Model-averaged, in the data's own units: `mean`, `sd`, and a 95% interval from `lower` to `upper`.

        Outside the Gaussian family, `ratio`, `ratio_lower` and `ratio_upper` are the exponentials of those, and
        times also have `hazard_ratio` with its ends. A dispersion, a shape and cut points are named in brackets.
        """
        return self._timed(averaged, self.problem.design, self.coefficient_draws, self.moments)

    @cached_property
    def coefficients_if_included(self) -> pd.DataFrame:
        """The table of `coefficients` over the models that hold each term. NaN where those are too rare to say."""
        # Without heredity, a centred product gives a coefficient to a lower-order term that is out.
        borrows = self.problem.design.is_centred and (self.problem.design.controls or not self.analysis.heredity)
        moments = self.moments if self.problem.prior.out_is_zero and not borrows else None
        return if_included(self.problem.design, self.coefficient_draws, moments)

    @cached_property
    def dependence(self) -> pd.DataFrame:
        """The "intraclass" and "serial" correlations: `mean`, and a 95% interval from `lower` to `upper`.

        It has a row only for what the analysis declares by `cluster` and `time_order`.
        """
        return correlation_table(self.problem.design, self.sample.parameters)

    @property
    def dependence_facts(self) -> list[str]:
        """`dependence` in sentences."""
        return correlation_facts(self.problem.design, self.dependence) if self.problem.design.dependence else []

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The posterior covariance of `coefficients`, within models and between them."""
        return self.covariance_of(np.arange(len(self.coefficient_draws.labels)))

    def covariance_of(self, chosen: Ints) -> pd.DataFrame:
        return self._timed(covariance_table, self.problem.design, self.coefficient_draws, self.moments, chosen)

    def predict(self, table: pd.DataFrame | None = None, level: float = 0.95) -> pd.DataFrame:
        """By row: the expected response `mean`, between `mean_lower` and `mean_upper`; a new one, `lower` to `upper`.

        A row with a missing cell gets NaN, unless the fit filled in gaps.
        A row of a fitted cluster gets that cluster's intercept, and a row with a time borrows from its neighbours.
        Without a table: the fitted rows, with `observed` and `residual`.
        An ordered response also has each level's probability, in columns such as "P(agree)". So has an unordered
        one, whose `mean` is the probability of its likeliest `level`. Under Cox's model, `mean` is the mean time up to
        the end of follow-up, and `lower` or `upper` is infinite if it lies beyond that end.
        """
        _check_level(level)
        if table is None:
            return self.fitted(level)
        rows = self._new_rows(table := as_pandas(table))
        found = self._predicted(rows, level, np.arange(len(rows.index)))
        return found.set_axis(rows.positions).reindex(range(len(table))).set_axis(table.index)

    def survival(
        self, table: pd.DataFrame | None = None, times: Sequence[float] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Model-averaged survival curves: the chance of outlasting a time, `mean`, between `lower` and `upper`.

        It is indexed by the table's row and the time. Without a table, it is the average curve of the fitted rows.
        times: by default up to 60 times of events. Rows with a missing cell are left out.
        """
        require_times(design := self.problem.design)
        _check_level(level)
        grid = usual_times(design) if times is None else np.unique(settings.numbers("times", list(np.ravel(times))))
        if table is None:
            return survival_curves(design, self.sample, fitted_rows(design), [np.arange(design.n_rows)], grid, level)[0]
        rows = self._new_rows(as_pandas(table))
        curves = survival_curves(design, self.sample, rows, list(np.arange(len(rows.index))[:, None]), grid, level)
        return pd.concat(curves, keys=list(rows.index), names=["row"])

    def _new_rows(self, table: pd.DataFrame) -> Rows:
        if unobserved(table):
            raise needs_rows("Predicting this table's rows", "Give a table of real cases to predict.")
        if not self.problem.design.has_means:
            raise needs_means("A prediction")
        rows = placed(self.problem.design, self.problem.design.encode(table), Columns(table, self.analysis.merge))
        if not len(rows.index):
            raise VarselError("No new row has every cell that the model uses. Fill in the gaps, or add some rows.")
        if far := extrapolation_warning(self.problem.design, rows):
            warnings.warn(far, ExtrapolationWarning, stacklevel=3)
        return rows

    def fitted(self, level: float, most: int | None = None) -> pd.DataFrame:
        """The first `most` of the fitted rows, as `predict` gives them."""
        design = self.problem.design
        if design.unobserved:
            raise needs_rows("A table of fitted values", "Give a table of real cases to predict.")
        chosen = distinct_places(design)[:most]
        found, seen = self._predicted(fitted_rows(design), level, chosen), observed(design)[chosen]
        if design.family.is_nominal:
            found = found.assign(observed=np.array(design.family.levels, dtype=object)[design.y[chosen].astype(int)])
            return found.assign(residual=(found["observed"] == found["level"]) - found["mean"])
        residual = np.where(design.event_observed[chosen], seen - found["mean"].to_numpy(), np.nan)
        found = found.assign(observed=seen, residual=residual)
        if design.family.is_time:
            found = found.assign(martingale_residual=hazard_fit(design, self.sample)[1][chosen])
        return found.assign(censored=design.event_observed[chosen] == 0) if design.reserved.status else found

    def _predicted(self, rows: Rows, level: float, chosen: Ints) -> pd.DataFrame:
        return prediction_table(self.problem.design, self.sample, self.moments, self.analysis.seed, rows, level, chosen)

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """`r_hat`, `ess` and `switches`, of indicators and coefficients (100 of each at most). Empty for `exact`."""
        return diagnostic_table(self.problem.design, self.estimate, self.sample, self.coefficient_draws)

    @cached_property
    def verdict(self) -> Agreement:
        """Whether to trust the run: `agreement`, which judges the probabilities, joined with `diagnostics`."""
        return with_diagnostics(self.agreement, self.diagnostics) if self.estimate.chains else self.agreement

    @cached_property
    def agreement(self) -> Agreement:
        stated = self.analysis.pseudoprior is not None and METHODS[self.method].takes_pseudoprior
        cautions = (*self.problem.warnings, *self.estimate.warnings)
        return agreement(self.estimate, self.problem.design.names, self.method, stated, cautions)

    @property
    def warnings(self) -> list[str]:
        return list(map(str, self.cautions))

    @property
    def cautions(self) -> list[Caution]:
        """The warnings, with their kinds and remedies."""
        return [
            *self.problem.warnings,
            *self.problem.space.implied.warnings,
            *self.estimate.warnings,
            *([self.agreement.message] if isinstance(self.agreement.message, Caution) else []),
        ]

    @cached_property
    def model_list(self) -> ModelList:
        return self._timed(self.estimate.models)

    @cached_property
    def sample(self) -> Sample:
        return self._timed(self.estimate.sample)

    @cached_property
    def moments(self) -> Moments | None:
        return self._timed(self.estimate.moments) if self.estimate.moments else None

    @cached_property
    def coefficient_draws(self) -> Draws:
        return self._timed(draws_of, self.problem.design, self.sample)

    @cached_property
    def _weighted(self) -> joint.Weighted:
        return joint.weighted_models(self.model_list, self.sample, self.moments and self.moments.joint_inclusion)

    def _positions(self, terms: Sequence[str]) -> Ints:
        return np.array(positions(self.problem.design, "terms", settings.names("terms", terms)), dtype=np.int64)

    def arviz_draws(self) -> dict[str, Any]:
        """The draws, as a dictionary `d` of "posterior", "coords" and "dims".

        ArviZ 1 reads it with `arviz.from_dict({"posterior": d["posterior"]}, coords=d["coords"], dims=d["dims"])`,
        and ArviZ 0.x with `arviz.from_dict(**d)`.
        """
        design, sample, draws = self.problem.design, self.sample, self.coefficient_draws
        variables: dict[str, np.ndarray] = {"beta": draws.values.copy(), "gamma": sample.gamma.astype(np.int8)}
        if not design.has_means:
            variables["beta"][:, 0] = np.nan
        if design.family.dispersion:
            variables["sigma"] = np.sqrt(sample.parameters.variance)
        return {
            "posterior": {name: each.reshape(sample.chains, -1, *each.shape[1:]) for name, each in variables.items()},
            "coords": {"coefficient": list(draws.labels), "term": design.names},
            "dims": {"beta": ["coefficient"], "gamma": ["term"]},
        }

    def to_dict(self) -> dict[str, Any]:
        """The result as `varsel run --json` prints it."""
        design, inclusion, models = self.problem.design, self.inclusion, self.models.head(_MODELS_IN_JSON)
        return {
            "method": self.method,
            "rows": design.n_rows,
            "family": design.family.name,
            **({} if design.event is None else {"event": design.event}),
            **({"order": list(design.family.levels)} if design.family.has_order else {}),
            **({"levels": list(design.family.levels)} if design.family.is_nominal else {}),
            **({"censored": int((design.event_observed == 0).sum())} if design.reserved.status else {}),
            "inclusion": inclusion["probability"].to_dict(),
            "mcse": inclusion["mcse"].to_dict(),
            "prior_inclusion": inclusion["prior"].to_dict(),
            "models": [
                {"terms": list(terms), "probability": probability}
                for terms, probability in zip(models["terms"], models["probability"], strict=True)
            ],
            "coefficients": {
                name: {key: value if math.isfinite(value) else None for key, value in row.items()}
                for name, row in self.coefficients[["mean", "sd"]].to_dict("index").items()
            },
            **({"dependence": self.dependence.to_dict("index")} if design.dependence else {}),
            "warnings": self.warnings,
            "seconds": self.seconds,
        }

    def __repr__(self) -> str:
        heading = f"Posterior by {self.method} on {self.rows:,} rows"
        heading += "" if self.done else f", {self.progress:.0%} done"
        notes = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([heading, self.inclusion.round(3).to_string(max_rows=60), *self.dependence_facts, *notes])


def _check_level(level: float) -> None:
    if not 0 < settings.number("level", level) < 1:
        raise settings.refuse("level", level, "between 0 and 1, such as 0.95")
