"""The result of an analysis, as labelled tables."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.methods.estimate import Estimate, ModelList, Moments, Sample
from varsel_engine.posterior.agreement import Agreement, agreement
from varsel_engine.posterior.coefficients import coefficient_table
from varsel_engine.problem import Problem

_MODELS_IN_JSON = 100


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """A finished result, or a snapshot on the way to one. Each table is worked out when it is first asked for."""

    problem: Problem
    method: str
    """The method that ran, never "auto"."""
    estimate: Estimate
    progress: float
    seconds: float
    """Computing only, without start-up and compiling."""
    cpu_seconds: float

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

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Model-averaged, in the data's own units: `mean`, `sd`, and a 95% interval from `lower` to `upper`."""
        return coefficient_table(self.problem.design, self.sample, self.moments)

    @cached_property
    def agreement(self) -> Agreement:
        return agreement(self.estimate, self.problem.design.names, self.method)

    @property
    def warnings(self) -> list[str]:
        doubtful = self.agreement.status in ("imprecise", "stuck")
        return [
            *self.problem.warnings,
            *self.problem.space.implied.warnings,
            *self.estimate.warnings,
            *([self.agreement.message] if doubtful else []),
        ]

    @cached_property
    def model_list(self) -> ModelList:
        return self.estimate.models()

    @cached_property
    def sample(self) -> Sample:
        return self.estimate.sample()

    @cached_property
    def moments(self) -> Moments | None:
        return self.estimate.moments() if self.estimate.moments else None

    def to_dict(self) -> dict[str, Any]:
        """The result as `varsel run --json` prints it."""
        models, event = self.models.head(_MODELS_IN_JSON), self.problem.design.event
        return {
            "method": self.method,
            "rows": self.rows,
            "family": self.problem.design.family,
            **({} if event is None else {"event": event}),
            "inclusion": self.inclusion["probability"].to_dict(),
            "mcse": self.inclusion["mcse"].to_dict(),
            "prior_inclusion": self.inclusion["prior"].to_dict(),
            "models": [
                {"terms": list(terms), "probability": probability}
                for terms, probability in zip(models["terms"], models["probability"], strict=True)
            ],
            "coefficients": {
                name: {key: value if math.isfinite(value) else None for key, value in row.items()}
                for name, row in self.coefficients[["mean", "sd"]].to_dict("index").items()
            },
            "warnings": self.warnings,
            "seconds": self.seconds,
        }

    def __repr__(self) -> str:
        heading = f"Posterior by {self.method} on {self.rows:,} rows" + (
            "" if self.done else f", {self.progress:.0%} done"
        )
        notes = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([heading, self.inclusion.round(3).to_string(max_rows=60), *notes])
