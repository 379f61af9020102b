"""How fast studies and maps are, beside their targets on two cores: python benchmarks/sensitivity.py [WORD]

Times run from a table in memory, without imports and compiling.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from functools import partial
from time import perf_counter, process_time
from typing import Any

import numpy as np
import pandas as pd
from machine import stolen_time
from scipy.special import expit

from varsel_engine import Analysis, simulated, sweep
from varsel_engine.api import problem_of
from varsel_engine.studies.sensitivity import stream_study
from varsel_ui.samples import load_sample, sample_analysis


def timed_map(sample: str, over: dict[str, Any], **settings: Any) -> str:
    table, analysis = load_sample(sample), sample_analysis(sample).with_settings({"method": "auto", **settings})
    sweep(table, analysis, {key: values[:1] for key, values in over.items()})
    wall, cpu = perf_counter(), process_time()
    error = sweep(table, analysis, over).mcse.max(axis=None)
    return f"{perf_counter() - wall:.2f} s ({process_time() - cpu:.2f} s of CPU), errors to {error:.3f}"


def timed_study(table: pd.DataFrame, analysis: Analysis) -> str:
    # The first run loads the kernels of every kind of prior.
    for _ in range(2):
        wall, cpu = perf_counter(), process_time()
        moments = [(perf_counter() - wall, found) for found in stream_study(problem_of(table, analysis)) if found]
    (first, _), (last, found) = moments[0], moments[-1]
    return (
        f"first picture {first:.2f} s; {len(found.cells)} priors in {last:.1f} s ({process_time() - cpu:.1f} s of "
        f"CPU), errors to {found.verdicts['mcse'].max():.3f}"
    )


def sample_study(sample: str) -> str:
    return timed_study(load_sample(sample), sample_analysis(sample))


def logistic_study(rows: int, terms: int) -> str:
    table = simulated.wide(n=rows, p=terms).table
    table["y"] = np.random.default_rng(1).random(len(table)) < expit(table["y"] / 5)
    return timed_study(table, Analysis("y ~ .", "binomial"))


def weak_logistic_study() -> str:
    """Rival priors favour models of 2 to 119 terms, so that no one sample serves many of them."""
    rng = np.random.default_rng(0)
    x = np.sqrt(0.2) * rng.normal(size=(500, 1)) + np.sqrt(0.8) * rng.normal(size=(500, 120))
    y = rng.logistic(x[:, :4] @ [0.6, -0.4, 0.25, 0.1]) > 0
    return timed_study(pd.DataFrame(x).add_prefix("x").assign(y=y), Analysis("y ~ .", "binomial"))


def tiny_gamma_study() -> str:
    rng = np.random.default_rng(0)
    table = pd.DataFrame(x := rng.normal(size=(14, 4))).add_prefix("x").assign(y=rng.gamma(3, np.exp(x[:, 0] / 2) / 3))
    table.loc[[1, 5], "x0"] = table.loc[3, "x2"] = np.nan
    return timed_study(table, Analysis("y ~ .", "gamma", missing="impute"))


TAU_AND_C = {"prior.tau": np.geomspace(0.01, 1, 30), "prior.c": np.geomspace(10, 1000, 30)}
# The span of George & McCulloch's four settings.
PRESETS = {"prior.tau": np.geomspace(0.1, 1, 15), "prior.c": np.geomspace(5, 500, 15)}
G_AND_P = {"prior.g": np.geomspace(3, 3000, 50), "model_prior.p": np.linspace(0.02, 0.98, 50)}
JOBS = {
    "study, linear, 15 terms (1 s)": partial(sample_study, "us_crime"),
    "study, linear, 60 terms (5 s)": partial(sample_study, "sixty"),
    "study, logistic, Pima (3 s)": partial(sample_study, "pima"),
    "study, logistic, 600 × 30 (10 s)": partial(logistic_study, 600, 30),
    "study, logistic, 10,000 × 50 (20 s)": partial(logistic_study, 10_000, 50),
    "study, logistic, 500 × 120 (15 s)": weak_logistic_study,
    "study, gamma with gaps, 14 × 4 (2 s)": tiny_gamma_study,
    "study, linear, 401 terms": partial(sample_study, "gasoline"),
    "study, linear, 2,000 terms": partial(sample_study, "wide"),
    "15 × 15 (τ, c) map, 60 terms (3 s)": partial(timed_map, "sixty", PRESETS),
    "30 × 30 exact (τ, c) map, 15 terms (2 s)": partial(timed_map, "us_crime", TAU_AND_C),
    "50 × 50 exact (g, p) map, 15 terms (1 s)": partial(timed_map, "us_crime", G_AND_P, prior="g_prior"),
}

if __name__ == "__main__":
    with stolen_time():
        for title, job in JOBS.items():
            if all(word in title for word in sys.argv[1:]):
                print(f"{title}: {job()}", flush=True)
