"""varsel against JAGS and BMS, on the same data and prior, one core each, over several data sets.

    python benchmarks/peers.py [--tables N] [--seeds N] [--only WORD]

Needs Debian's jags, r-cran-rjags and r-cran-bms. Efficiency is 1 / (mean squared error of the inclusion probabilities
× CPU seconds), with warm-up and without compiling. Exits 1 if the answers disagree.
"""

import os

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "VARSEL_THREADS": "1"}

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varsel_engine import GPrior, Noise, NormalMixture, SpikeSlab, fit, simulated
from varsel_engine.api import problem_of
from varsel_engine.design.working_units import scales
from varsel_engine.likelihoods.fit import full_fit
from varsel_ui.samples import load_sample

HERE = Path(__file__).parent
# What JAGS's dnorm(0, 1e-6) and dgamma(0.001, 0.001) say.
AS_JAGS = {"intercept_sd": 1000, "noise": Noise(0.002, 1)}
OUR_SEEDS_FOR_EACH = 4
"""Our runs are cheap, and a spread from a few of them is too rough to judge a bias by."""


class Workload(NamedTuple):
    name: str
    tables: Callable[[int], pd.DataFrame]
    """By number, from 1."""
    settings: dict[str, Any]
    method: str
    script: str
    peer_method: str
    peer_iterations: int
    target: int


class Runs(NamedTuple):
    seconds: np.ndarray
    inclusion: np.ndarray


def centred(table: pd.DataFrame) -> pd.DataFrame:
    """JAGS mixes far better with centred predictors."""
    return (table.drop(columns="y") - table.drop(columns="y").mean()).assign(y=table["y"])


def sixty(number: int) -> pd.DataFrame:
    return centred(simulated.sixty(number).table)


def binary(number: int) -> pd.DataFrame:
    """Pima, and then simulated tables of about its shape."""
    table = load_sample("pima").rename(columns={"diabetes": "y"})
    if number > 1:
        table = simulated.wide(number, n=500, noise=10, p=10).table.iloc[:, [0, 1, 2, 3, 4, 5, 6, 10]]
        table = table.assign(y=table["y"] > 0)
    return centred(table.assign(y=pd.factorize(table["y"], sort=True)[0]))


def twenty(number: int) -> pd.DataFrame:
    """Ever noisier, since a posterior that is spread over more models takes longer to add up."""
    return simulated.wide(number, n=200, noise=1.5 * number**2, p=20).table


MIXTURE, SLAB = {"prior": NormalMixture(0.1, 100)} | AS_JAGS, {"prior": SpikeSlab(4, "raw")} | AS_JAGS
LOGISTIC = {"prior": SpikeSlab(2), "family": "binomial", "intercept_sd": 1000}
WORKLOADS = [
    Workload("sixty, mixture, ssvs", sixty, MIXTURE, "ssvs", "jags.R", "ssvs", 4000, 60),
    Workload("sixty, mixture, collapsed", sixty, MIXTURE, "collapsed", "jags.R", "ssvs", 4000, 200),
    Workload("sixty, slab, collapsed", sixty, SLAB, "collapsed", "jags.R", "kuo_mallick", 2000, 200),
    Workload("sixty, g = n, collapsed", sixty, {"prior": GPrior()}, "collapsed", "bms.R", "bd", 60_000, 500),
    Workload("logistic, gvs", binary, LOGISTIC, "gvs", "jags.R", "gvs", 4000, 10),
    Workload("all 2²⁰ models, g = n", twenty, {"prior": GPrior()}, "exact", "bms.R", "enumerate", 0, 700),
]


def run_ours(work: Workload, table: pd.DataFrame, seeds: int) -> Runs:
    fit(table, "y ~ .", method=work.method, draws=1, **work.settings)
    seconds, inclusion = [], []
    for seed in range(seeds):
        began = time.process_time()
        posterior = fit(table, "y ~ .", method=work.method, seed=seed, **work.settings)
        if work.method == "exact":
            # BMS also gives the coefficients' means and standard deviations, though no intervals.
            assert posterior.moments is not None
        inclusion.append(posterior.estimate.inclusion)
        seconds.append(time.process_time() - began)
    return Runs(np.array(seconds), np.array(inclusion))


def run_peer(work: Workload, table: pd.DataFrame, seeds: int) -> Runs:
    problem = problem_of(table, "y ~ .", **work.settings)
    columns = dict(list(full_fit(problem.design)._asdict().items())[:2])
    if hasattr(problem.prior, "columns"):
        prior, unit = problem.prior.columns(problem.design), scales(problem.design).coefficient_unit
        columns |= {"spike": prior.spike * unit, "slab": prior.slab * unit}
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(data := Path(folder, "data.csv"), index=False)
        pd.DataFrame(columns).to_csv(priors := Path(folder, "scales.csv"), index=False)
        command = ["Rscript", HERE / "r" / work.script, work.peer_method, data, priors, work.peer_iterations, seeds]
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{work.script} failed:\n{done.stderr}")
    values = np.array([line.split() for line in done.stdout.splitlines() if line[:1].isdigit()], dtype=float)
    return Runs(values[:, 0], values[:, 1:])


def efficiency(runs: Runs, truth: np.ndarray) -> float:
    return 1 / (((runs.inclusion - truth) ** 2).mean() * runs.seconds.mean())


def unbiased(runs: Runs, truth: np.ndarray) -> bool:
    """The mean over seeds is as close to the truth as the spread between seeds allows, give or take a factor."""
    allowed = runs.inclusion.var(axis=0, ddof=1).mean() / len(runs.seconds)
    return bool(((runs.inclusion.mean(axis=0) - truth) ** 2).mean() < 5 * allowed + 0.001**2)


_KNOWN: dict[tuple[str, int], tuple[np.ndarray, Runs]] = {}
"""Workloads that differ only in our method share the truth and the peer's runs."""


def compare(work: Workload, number: int, seeds: int) -> tuple[float, bool]:
    """How many times as efficient varsel is on one table, and whether the answers agree."""
    table = work.tables(number)
    if work.method == "exact":
        theirs, ours = run_peer(work, table, 1), run_ours(work, table, seeds)
        print(f"  table {number}: {np.median(ours.seconds):.3f} s against {theirs.seconds[0]:.0f} s", flush=True)
        return theirs.seconds[0] / np.median(ours.seconds), np.abs(ours.inclusion - theirs.inclusion).max() < 1e-6
    if (key := (work.peer_method, number)) not in _KNOWN:
        # Not `exact`, whose simulated evidence for a logistic model is less precise than the runs to be judged.
        truth = fit(table, "y ~ .", seed=10**6, method="collapsed", draws=200_000, **work.settings).estimate.inclusion
        _KNOWN[key] = truth, run_peer(work, table, seeds)
    ours, (truth, theirs) = run_ours(work, table, OUR_SEEDS_FOR_EACH * seeds), _KNOWN[key]
    mine, peer = efficiency(ours, truth), efficiency(theirs, truth)
    print(f"  table {number}: {mine:,.0f} against {peer:,.0f}", flush=True)
    return mine / peer, unbiased(ours, truth) and unbiased(theirs, truth)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tables", type=int, default=4)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--only", default="", metavar="WORD", help="only the workloads whose name holds this")
    flags, all_agree = parser.parse_args(), True
    for work in (work for work in WORKLOADS if flags.only in work.name):
        ratios, agree = np.array([compare(work, table + 1, flags.seeds) for table in range(flags.tables)]).T
        print(
            f"{work.name:28}{np.exp(np.log(ratios).mean()):>9,.0f}× ({ratios.min():,.0f} to {ratios.max():,.0f})"
            f"  target {work.target:,}×  {'answers agree' if agree.all() else 'ANSWERS DISAGREE'}",
            flush=True,
        )
        all_agree &= agree.all()
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
