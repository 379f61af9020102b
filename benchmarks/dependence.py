"""Clusters and time order: speed beside its targets on two cores, and accuracy. python benchmarks/dependence.py [WORD]

Times run from a table in memory, without imports and compiling. The comparison needs Rscript and the package lme4.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import runpy
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
import pandas as pd
from machine import stolen_time
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import kstest

from varsel_engine import assess, fit

FORMULA = "y ~ . - time"
KINDS = {
    "clusters": (500, 20, 15, {"cluster": "unit"}),
    "panel": (500, 20, 15, {"cluster": "unit", "time_order": "time"}),
    "logistic": (200, 10, 12, {"cluster": "unit", "family": "binomial"}),
}
"""The number of clusters, the rows in each, the number of terms, and the settings."""


def simulated(kind: str, clusters: int, size: int, terms: int, seed: int = 1) -> pd.DataFrame:
    """Half of the errors' variance is between clusters. x0 to x2 are real. Every third column is of clusters."""
    rng, unit = np.random.default_rng(seed), np.arange(clusters * size) // size
    x, phi = rng.standard_normal((len(unit), terms)), 0.7 * (kind == "panel")
    x[:, 2::3] = rng.standard_normal((clusters, terms))[unit, 2::3]
    shocks = rng.standard_normal((clusters, size)) * np.append(1, np.full(size - 1, np.sqrt(1 - phi**2)))
    eta = x[:, :3] @ [0.4, 0.15, 0.4] + rng.standard_normal(clusters)[unit]
    y = (
        1.0 * (rng.random(len(unit)) < expit(eta))
        if kind == "logistic"
        else eta + lfilter([1], [1, -phi], shocks).ravel()
    )
    return pd.DataFrame(x).add_prefix("x").assign(unit=unit, time=np.arange(len(unit)) % size, y=y)


def timed(call, kind: str, times_the_rows: int = 1, **extra):
    """The result, and its wall and CPU seconds."""
    clusters, size, terms, settings = KINDS[kind]
    call(simulated(kind, 20, 5, 3), FORMULA, **settings, **extra)
    table = simulated(kind, clusters * times_the_rows, size, terms)
    wall, cpu = perf_counter(), process_time()
    found = call(table, FORMULA, **settings, **extra)
    return found, perf_counter() - wall, process_time() - cpu


def speed(call, kind: str, **extra) -> str:
    found, wall, cpu = timed(call, kind, **extra)
    errors = (found.terms if call is assess else found.inclusion)["mcse"]
    text, began = f"{wall:.2f} s ({cpu:.2f} s of CPU), errors to {errors.max():.3f}", process_time()
    if call is fit and len(found.coefficients):
        text += f"; the coefficients take {process_time() - began:.2f} s of CPU more"
    return text


def growth(kind: str) -> str:
    method = "auto" if kind == "logistic" else "exact"
    seconds, peaks = [timed(fit, kind, times, method=method)[2] for times in (1, 10)], []
    for times in (1, 10):
        tracemalloc.start()
        timed(fit, kind, times, method=method)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    return f"{seconds[0]:.2f} to {seconds[1]:.2f} s of CPU, and {peaks[0]:.0f} to {peaks[1]:.0f} MB"


def against_lme4(kind: str, fits: int = 12) -> str:
    """lme4 needs one fit for each model. Its time for all of them is extrapolated from a random few."""
    clusters, size, terms, settings = KINDS[kind]
    with tempfile.TemporaryDirectory() as folder:
        simulated(kind, clusters, size, terms).to_csv(path := Path(folder, "table.csv"), index=False)
        command = [
            "Rscript",
            Path(__file__).parent / "r" / "lme4.R",
            path,
            settings.get("family", "gaussian"),
            str(fits),
        ]
        one = float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    cpu = timed(fit, kind, prior="bic", method="exact")[2]
    return f"lme4 takes {one:.3f} s a model and varsel {cpu:.2f} s for all {2**terms:,}: {one * 2**terms / cpu:,.0f}×"


def accuracy(kind: str, tables: int = 60) -> str:
    """30 clusters of 10 rows and nine terms, under the default prior."""
    settings, beta, rows = KINDS[kind][3], np.array([0.4, 0.15, 0.4, 0, 0, 0, 0, 0, 0]), []
    for seed in range(tables):
        table = simulated(kind, 30, 10, 9, seed)
        for way, given in (("allowed for", settings), ("ignored", {})):
            found = fit(table, f"{FORMULA} - unit", **given)
            chance, ends = found.estimate.inclusion, found.coefficients.loc[found.inclusion.index]
            covered = ((ends["lower"] <= beta) & (beta <= ends["upper"])).to_numpy()
            rows.append((way, np.mean(chance[[5, 8]] > 0.5), np.mean(chance[[5, 8]] > 0.9), covered[[5, 8]].mean()))
    columns = ["dependence", "noise of clusters above 0.5", "above 0.9", "its interval holds 0"]
    return "\n" + pd.DataFrame(rows, columns=columns).groupby("dependence").mean().round(3).to_string()


def calibration(structure: str, worlds: int = 150) -> str:
    """The test suite's simulation-based calibration, on many more tables."""
    tests = runpy.run_path(str(Path(__file__).parents[1] / "tests/engine/dependence/test_calibration.py"))
    (is_real, chance), ranks, coverage = tests["calibration"](tests["STRUCTURES"][structure], worlds)
    return (
        f"{is_real.sum():.0f} real terms where {chance.sum():.0f} were expected; uniform ranks with "
        f"p = {kstest(ranks, 'uniform').pvalue:.2f}; 95% intervals cover {coverage.round(3).to_dict()}"
    )


JOBS = {
    "speed, clusters, 10,000 × 15, one exact fit (1 s)": partial(speed, fit, "clusters", method="exact"),
    "speed, clusters, the verdict (10 s)": partial(speed, assess, "clusters"),
    "speed, panel, 10,000 × 15, one exact fit (3 s)": partial(speed, fit, "panel", method="exact"),
    "speed, panel, the verdict (30 s)": partial(speed, assess, "panel"),
    "speed, logistic, 2,000 × 12, one fit to ±0.02 (3 s)": partial(speed, fit, "logistic"),
    "speed, logistic, the verdict (20 s)": partial(speed, assess, "logistic"),
    **{f"growth, {kind}, ten times the rows (10×)": partial(growth, kind) for kind in KINDS},
    **{f"lme4, {kind}": partial(against_lme4, kind) for kind in ("clusters", "logistic")},
    **{f"accuracy, {kind}": partial(accuracy, kind) for kind in ("clusters", "panel")},
    **{f"calibration, {kind}": partial(calibration, kind) for kind in (*KINDS, "series")},
}

if __name__ == "__main__":
    with stolen_time():
        for title, job in JOBS.items():
            if all(word in title for word in sys.argv[1:]):
                print(f"{title}: {job()}", flush=True)
