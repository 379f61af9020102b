"""Where chains begin. They start far apart, so that a sampler which cannot move shows as disagreement between them."""

import numpy as np

from varsel_engine.base import Flags
from varsel_engine.design import by_column
from varsel_engine.problem import Problem
from varsel_engine.targets.overlap import is_allowed


def dispersed_model(problem: Problem, chain: int, rng: np.random.Generator, most_terms: int | None = None) -> Flags:
    """The first chain starts with every term in, the second with none, and the others at random."""
    design, entered, most_columns = problem.design, problem.space.forced.copy(), problem.target.most_columns

    def admit(term: int) -> bool:
        entered[term] = True
        if most_columns is not None:
            entered[term] = by_column(design, entered).sum() <= most_columns and is_allowed(design, entered)
        return bool(entered[term])

    movable = rng.permutation(problem.space.rules.movable)[:most_terms]
    share = (1.0, 0.0)[chain] if chain < 2 else 0.5
    return problem.space.model_from(movable[rng.random(len(movable)) < share], admit)


def unsupported_sizes(problem: Problem, swaps: bool = False) -> str | None:
    """Why the allowed sizes defeat a sampler that moves one term at a time, and perhaps also swaps two."""
    sizes = problem.space.sizes
    if (np.diff(sizes) > 1).any():
        return "it changes the model's size by one at a time, and model_prior gives some sizes in between no weight"
    if len(sizes) == 1 and problem.space.log_count > 1e-9 and not swaps:
        return "it changes one term at a time, and model_prior allows only one model size"
    return None
