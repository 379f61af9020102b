"""The time that effects add to a study, and how often a focus's interval is right: python benchmarks/effects.py"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from time import process_time

import numpy as np

from varsel_engine import Bernoulli, fit, simulated
from varsel_engine.api import problem_of
from varsel_engine.studies.sensitivity import Scope, scope_of, study
from varsel_engine.studies.sensitivity.cell import Budget
from varsel_ui.samples import load_sample, sample_analysis

TABLES = 200
WAYS = {
    "as a control": {"controls": ["treatment"]},
    "as the focus": {"focus": "treatment"},
    "adjusted for every column": {"controls": ["treatment"], "model_prior": Bernoulli(1.0), "prior": "bic"},
}


class WithoutEffects(Scope):
    @property
    def budget(self) -> Budget:
        return super().budget._replace(effects=False)


def time_ratio(sample: str) -> float:
    """The least CPU time of three studies with effects, over that of three without."""
    seconds: dict[type, list[float]] = {Scope: [], WithoutEffects: []}
    for kind in [*seconds] * 3:
        problem, began = problem_of(load_sample(sample), sample_analysis(sample)), process_time()
        study(problem, kind(*scope_of(problem)))
        seconds[kind].append(process_time() - began)
    return min(seconds[Scope]) / min(seconds[WithoutEffects])


def coverage(settings: dict[str, object]) -> str:
    fits = (fit(simulated.confounded(seed).table, "y ~ .", **settings) for seed in range(TABLES))
    mean, lower, upper = np.array([each.coefficients.loc["treatment", ["mean", "lower", "upper"]] for each in fits]).T
    return f"{np.mean((lower < 0) & (upper > 0)):.1%} cover, bias {mean.mean():.2f}, width {np.mean(upper - lower):.2f}"


if __name__ == "__main__":
    for way, settings in WAYS.items():
        print(f"The treatment {way}: {coverage(settings)}", flush=True)
    for sample in ("hald", "diabetes", "us_crime", "pima", "growth"):
        print(f"{sample}: the effects multiply a study's time by {time_ratio(sample):.2f} (at most 1.5)", flush=True)
