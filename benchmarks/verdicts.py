"""How often "supported" is wrong, and how often it finds an effect: python benchmarks/verdicts.py [kept|broken] [N]

With the assumptions kept, each of N = 120 tables has 15 normal predictors, of which 5 have effects of 1 to 8 standard
errors. Half of the tables have 80 rows and half 300. Neighbouring predictors are correlated at 0.5 or 0.8, or all of
them at 0.5. With an assumption broken, N = 15 tables of each kind have 200 rows, 3 clear effects and 5 noise terms.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from itertools import cycle, islice, product

import numpy as np
import pandas as pd

from varsel_engine import assess
from varsel_engine.studies.sensitivity.verdicts import ALWAYS_IN, NEARLY_IN

TERMS, EFFECTS, CLEAR = 15, 5, 5
FAULTS = (
    "a mistyped response",
    "heavy tails",
    "unequal variance",
    "a skewed amount",
    "one huge count",
    "a curved effect",
    "clusters",
    "a time series",
)
_APART = np.abs(np.subtract.outer(range(TERMS), range(TERMS)))
CORRELATIONS = (0.5**_APART, 0.8**_APART, np.where(_APART, 0.5, 1))


def stepwise(x: np.ndarray, y: np.ndarray, penalty: float) -> np.ndarray:
    """From the full model, in both directions, as R's `step`."""

    def criterion(model: np.ndarray) -> float:
        kept = np.column_stack([np.ones(len(y)), x[:, model]])
        residual = y - kept @ np.linalg.lstsq(kept, y, rcond=None)[0]
        return len(y) * np.log(residual @ residual) + penalty * model.sum()

    model = np.ones(x.shape[1], dtype=bool)
    while criterion(best := min(model ^ np.eye(len(model), dtype=bool), key=criterion)) < criterion(model):
        model = best
    return model


def one_table(seed: int, rows: int, correlation: np.ndarray) -> pd.DataFrame:
    """By term: its true effect in the full model's standard errors, and which rules call it in."""
    rng = np.random.default_rng(seed)
    x, effects = rng.multivariate_normal(np.zeros(TERMS), correlation, rows), np.zeros(TERMS)
    effects[rng.choice(TERMS, EFFECTS, replace=False)] = rng.uniform(1, 8, EFFECTS) * rng.choice([-1, 1], EFFECTS)
    errors = np.sqrt(np.diag(np.linalg.inv(np.cov(x.T) * (rows - 1))))
    y = x @ (effects * errors) + rng.normal(size=rows)
    terms = assess(pd.DataFrame(x).add_prefix("x").assign(y=y), "y ~ .").terms
    calls = {
        "supported": terms["conclusion"] == "supported",
        ALWAYS_IN: terms["grade"] == ALWAYS_IN,
        f"{NEARLY_IN} or every prior": terms["grade"].isin([ALWAYS_IN, NEARLY_IN]),
        "the default prior alone": terms["probability"] > 0.5,
        "stepwise by BIC": stepwise(x, y, np.log(rows)),
        "stepwise by AIC": stepwise(x, y, 2),
    }
    return pd.DataFrame(calls).set_index(np.abs(effects))


def kept(count: int = 120) -> None:
    designs = islice(cycle(product((80, 300), CORRELATIONS)), count)
    found = pd.concat([one_table(seed, *design) for seed, design in enumerate(designs)])
    noise, clear = found[found.index == 0], found[found.index > CLEAR]
    print(f"{len(found):,} terms: {len(noise):,} noise, and {len(clear):,} beyond {CLEAR} standard errors")
    for rule in found:
        print(
            f"{rule}: {found[rule].sum()} called in, of which {noise[rule].sum() / found[rule].sum():.1%} noise; "
            f"finds {clear[rule].mean():.1%} of the clear effects"
        )


def broken_table(fault: str, rng: np.random.Generator, rows: int = 200) -> pd.DataFrame:
    """x0 to x2 matter. The fault is tied to the noise terms, as it must be in order to mislead."""
    x, error, labels = rng.normal(size=(rows, 8)), rng.normal(size=rows), {}
    if fault in ("a mistyped response", "heavy tails", "unequal variance", "one huge count"):
        x[:, 3:] = rng.exponential(size=(rows, 5)) ** 1.5
    if fault == "a mistyped response":
        error[x[:, 3].argmax()] += 12
    elif fault == "heavy tails":
        error = 0.7 * rng.standard_t(2, rows)
    elif fault == "unequal variance":
        error *= 0.5 + 0.3 * x[:, 3] + 0.3 * x[:, 4]
    elif fault == "a curved effect":
        error += np.abs(x[:, 0]) ** 1.5
        x[:, 3] = x[:, 0] ** 2 + 1.5 * rng.normal(size=rows)
    elif fault == "clusters":
        group = np.arange(rows) // 8
        x[:, 3:], labels = rng.normal(size=(rows, 5))[group], {"clinic": group + 1}
        error += rng.normal(size=rows)[group]
    elif fault == "a time series":
        x[:, 3:], error = rng.normal(size=(rows, 5)).cumsum(axis=0), 0.7 * error + 0.4 * rng.normal(size=rows).cumsum()
    mean = x[:, :3] @ [0.7, 0.6, 0.5]
    y = np.exp(mean + error) if fault == "a skewed amount" else mean + error
    if fault == "one huge count":
        y = rng.poisson(np.exp(1.5 + mean / 2))
        y[x[:, 3].argmax()] = 200
    return pd.DataFrame(x).add_prefix("x").assign(y=y, **labels)


def broken(count: int = 15) -> None:
    print("| fault | noise in under nearly all priors | noise supported | real in under nearly all | real supported |")
    totals = np.zeros(4, dtype=int)
    for seed, fault in enumerate(FAULTS):
        rng = np.random.default_rng(seed)
        terms = pd.concat([assess(broken_table(fault, rng), "y").terms for _ in range(count)]).filter(like="x", axis=0)
        calls = terms["grade"].isin([ALWAYS_IN, NEARLY_IN]), terms["conclusion"] == "supported"
        is_real = terms.index.isin(["x0", "x1", "x2"])
        counts = [int(call[is_real == wanted].sum()) for wanted in (False, True) for call in calls]
        totals += counts
        print(f"| {fault} | {' | '.join(map(str, counts))} |", flush=True)
    print(f"| all | {' | '.join(map(str, totals))} |")
    print(f"Each fault has {5 * count} noise terms and {3 * count} real ones.")


if __name__ == "__main__":
    for part in [kept, broken] if len(sys.argv) < 2 else [{"kept": kept, "broken": broken}[sys.argv[1]]]:
        part(*map(int, sys.argv[2:]))
