"""How fast verdicts and maps are, beside their targets on two cores: python benchmarks/sensitivity.py [WORD]

Times run from a table in memory, without imports and compiling.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from functools import partial
from time import perf_counter, process_time
from timeit import repeat
from typing import Any

import numpy as np
import pandas as pd
from machine import stolen_time
from scipy.special import expit
from verdicts import FAULTS, broken_table

from varsel_engine import Analysis, assess, simulated, sweep
from varsel_engine.api import problem_of
from varsel_engine.studies.conclusions import stream_conclusions
from varsel_engine.studies.sensitivity import study
from varsel_ui.samples import load_sample, sample_analysis


def timed_map(sample: str, over: dict[str, Any], **settings: Any) -> str:
    table, analysis = load_sample(sample), sample_analysis(sample).with_settings({"method": "auto", **settings})
    sweep(table, analysis, {key: values[:1] for key, values in over.items()})
    wall, cpu = perf_counter(), process_time()
    error = sweep(table, analysis, over).mcse.max(axis=None)
    return f"{perf_counter() - wall:.2f} s ({process_time() - cpu:.2f} s of CPU), errors to {error:.3f}"


def timed_study(table: pd.DataFrame, analysis: Analysis) -> str:
    """The whole assessment: the checks, and the priors and effects of every version of the model."""
    # The first run loads the kernels of every kind of prior.
    for _ in range(2):
        wall, cpu = perf_counter(), process_time()
        snapshots = filter(None, stream_conclusions(table, problem_of(table, analysis)))
        moments, found = zip(*((perf_counter() - wall, each) for each in snapshots), strict=True)
    errors = [cell.mcse.max() for cell in found[-1].study.cells]
    return (
        f"first picture {moments[0]:.2f} s; {len(errors)} priors and {len(found[-1].versions)} versions in "
        f"{moments[-1]:.1f} s ({process_time() - cpu:.1f} s of CPU), errors to {max(errors):.3f} (median "
        f"{np.median(errors):.3f}); longest pause {np.diff(moments).max():.1f} s"
    )


def cost_of_checks(fault: str) -> str:
    """The least of three times for a whole assessment, over that for the study of priors alone."""
    table = broken_table(fault, np.random.default_rng(1), rows=300)
    analysis = assess(table, "y").analysis
    calls = partial(assess, table, analysis), lambda: study(problem_of(table, analysis))
    whole, alone = (min(repeat(call, number=1, repeat=3)) for call in calls)
    return f"{whole / alone:.2f} times ({whole:.2f} s)"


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
    "verdict, linear, 15 terms (1 s)": partial(sample_study, "us_crime"),
    "verdict, linear, 60 terms (5 s)": partial(sample_study, "sixty"),
    "verdict, logistic, Pima (3 s)": partial(sample_study, "pima"),
    "verdict, logistic, 600 × 30 (10 s)": partial(logistic_study, 600, 30),
    "verdict, logistic, 10,000 × 50 (20 s)": partial(logistic_study, 10_000, 50),
    "verdict, logistic, 500 × 120 (15 s)": weak_logistic_study,
    "verdict, gamma with gaps, 14 × 4 (2 s)": tiny_gamma_study,
    "verdict, linear, 401 terms": partial(sample_study, "gasoline"),
    "verdict, linear, 2,000 terms": partial(sample_study, "wide"),
    "15 × 15 (τ, c) map, 60 terms (3 s)": partial(timed_map, "sixty", PRESETS),
    "30 × 30 exact (τ, c) map, 15 terms (2 s)": partial(timed_map, "us_crime", TAU_AND_C),
    "50 × 50 exact (g, p) map, 15 terms (1 s)": partial(timed_map, "us_crime", G_AND_P, prior="g_prior"),
    "checks, sound data (1.3 times)": partial(cost_of_checks, ""),
    **{f"checks, {fault} (5 times)": partial(cost_of_checks, fault) for fault in FAULTS},
}

if __name__ == "__main__":
    with stolen_time():
        for title, job in JOBS.items():
            if all(word in title for word in sys.argv[1:]):
                print(f"{title}: {job()}", flush=True)
