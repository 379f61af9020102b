"""How fast the other families are, beside their targets on two cores: python benchmarks/families.py [WORD]

Times run from a table in memory, without imports and compiling. Each job is run on three simulated tables.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import sys
from functools import partial
from time import perf_counter, process_time
from typing import Any

import numpy as np
import pandas as pd
from machine import stolen_time

from varsel_engine import assess, fit
from varsel_engine.families import FAMILIES, LINKS

ANCILLARY = {"negative_binomial": [0.0], "gamma": [0.7], "weibull": [0.4], "ordinal": [0.0, 0.2, 0.0]}


def simulated(name: str, rows: int, effects: list[float], terms: int, seed: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Neighbouring predictors have the correlation 0.5, and about a third of any times are censored."""
    drawn_as = "weibull" if name == "cox" else name
    rng, family = np.random.default_rng(seed), LINKS.get(name) or FAMILIES[drawn_as]
    x = rng.standard_normal((rows, terms))
    for column in range(1, terms):
        x[:, column] = 0.5 * x[:, column - 1] + 0.75**0.5 * x[:, column]
    eta = x[:, np.arange(len(effects)) * (terms // len(effects))] @ effects + 1.5 * family.has_order
    if family.is_nominal:
        family, eta = family.with_levels("abc"), np.array([eta, x[:, 1] / 4])
    table = pd.DataFrame(x).add_prefix("x").copy().assign(y=family.draw(eta, rng, ANCILLARY.get(drawn_as, ())))
    if family.is_time:
        limit = rng.exponential(2, rows)
        return table.assign(y=np.minimum(table["y"], limit), ended=table["y"] < limit), {
            "family": name,
            "status": "ended",
        }
    return table, {"link": name} if name in LINKS else {"family": name}


def timed(name: str, rows: int, effects: list[float], terms: int, **settings: Any) -> str:
    table, own = simulated(name, 100, effects[:2], 4, 0)
    fit(table, "y ~ .", **own, **{"method": "collapsed"} | settings)
    lines = []
    for seed in (1, 2, 3):
        table, own = simulated(name, rows, effects, terms, seed)
        wall, cpu = perf_counter(), process_time()
        found = fit(table, "y ~ .", **own, **settings)
        clocks = f"{perf_counter() - wall:.2f} s ({process_time() - cpu:.1f} of CPU)"
        lines.append(f"{clocks}, ±{found.inclusion['mcse'].max():.3f}, {len(found.median_model)} in")
    return f"{found.method}; {'; '.join(lines)}"


def verdict(name: str) -> str:
    table, own = simulated(name, 100, GRADED[:2], 4, 0)
    assess(table, "y ~ .", **own)
    table, own = simulated(name, 1000, GRADED, 20, 1)
    wall, cpu = perf_counter(), process_time()
    assess(table, "y ~ .", **own).to_dict()
    return f"{perf_counter() - wall:.1f} s ({process_time() - cpu:.1f} of CPU)"


def growth_with_rows() -> str:
    lines = []
    for rows in (1_000, 10_000, 100_000):
        table, own = simulated("cox", rows, GRADED, 8, 1)
        fit(table.head(100), "y ~ .", **own, prior="bic", method="exact")
        cpu = process_time()
        fit(table, "y ~ .", **own, prior="bic", method="exact")
        lines.append(f"{rows:,} rows {process_time() - cpu:.2f} s of CPU")
    return "; ".join(lines)


def very_wide() -> str:
    """Run it alone, since the memory is the peak of the whole process."""
    found = timed("logit", 100, [2.0, -2.0, 1.5], 10_000)
    return f"{found}; {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB"


GRADED, CLEAR = [0.5, -0.3, 0.2, 0.12, -0.08], [1.0, -1.0, 0.8, 0.7, -0.6]
JOBS = {
    "wide logistic, 500 × 1,000 (10 s)": partial(timed, "logit", 500, CLEAR, 1000),
    **{
        f"wide logistic, 500 × 1,000, {prior} (10 s)": partial(timed, "logit", 500, CLEAR, 1000, prior=prior)
        for prior in ("spike_slab", "robust")
    },
    **{
        f"all 2^15 logistic models, {prior} (2 s)": partial(
            timed, "logit", 1000, GRADED, 15, prior=prior, method="exact"
        )
        for prior in ("robust", "bic")
    },
    **{
        f"{name}, 1,000 × 20, {prior or 'default'} (3 s)": partial(timed, name, 1000, GRADED, 20, prior=prior)
        for name in ("probit", *ANCILLARY, "cox", "multinomial")
        for prior in (None, "robust")
    },
    **{f"{name}, 1,000 × 20, the verdict (20 s)": partial(verdict, name) for name in ("cox", "multinomial")},
    "cox, all 2^8 models as the rows grow (n log n)": growth_with_rows,
    "very wide logistic, 100 × 10,000 (30 s, 1 GB)": very_wide,
}

if __name__ == "__main__":
    with stolen_time():
        for title, job in JOBS.items():
            if all(word in title for word in sys.argv[1:]):
                print(f"{title}: {job()}", flush=True)
